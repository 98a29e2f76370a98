// Each exchange goes straight to a Service, and through both proxies. Both ends must see the same, but for the
// differences in INTENDED, each of which is in docs/reference/proxies.md.
import { describe, test } from "vitest";
import { startClient, startService } from "../support/ends.ts";
import { connected, createWorld, eventually } from "../support/world.ts";
import { EXCHANGES } from "./exchanges.ts";

const VERSIONS = ["1.0", "1.1", "2"];

const world = await createWorld();
const fsc = { transactionLog: false };
const [provider, consumer] = [await world.peer({ inway: true, fsc }), await world.peer({ outway: true, fsc })];

/** By path: who waits for that call to arrive, and how often it has. */
const awaited = new Map();
const services = {};
for (const version of VERSIONS) {
  const { port, close } = await startService(version, (path, end) => awaited.get(path.split("/")[1])(end));
  const url = `http://127.0.0.1:${port}`;
  const { grantHash } = await connected(consumer, provider, `http${version}`, url, { isHttp2: version === "2" });
  services[version] = { port, grantHash };
  world.atEnd(close);
}

let count = 0;

/** Runs an exchange's scripts, and returns a way to ask what both ends have seen so far. */
async function run(exchange, version, port, headers, onEnd) {
  const id = String(++count);
  const arrivals = [];
  const arrived = new Promise((resolve) => awaited.set(id, (end) => resolve(end, arrivals.push(end))));
  const { request } = exchange;
  const path = `/${id}${request.path ?? "/"}`;
  const client = await startClient(version, port, { ...request, path, headers: { ...request.headers, ...headers } });
  onEnd(client.dispose);
  if (exchange.both) await exchange.both({ client, service: await arrived });
  else await Promise.all([exchange.client(client), arrived.then(exchange.service)]);
  return () => {
    const service = arrivals[0].seen();
    return {
      client: client.seen(),
      service: { ...service, path: service.path.replace(id, ""), times: arrivals.length },
    };
  };
}

const without = (fields, pattern) =>
  Object.fromEntries(Object.entries(fields ?? {}).filter(([name]) => !pattern.test(name)));

const NO_ANSWER = { status: undefined, headers: {}, body: "", ending: "cut" };

/** Each changes what either run saw, so that a difference which is meant no longer shows. */
const INTENDED = {
  "headers of one hop, and FSC's own"({ client, service }) {
    for (const end of [client, service]) {
      end.headers = without(
        end.headers,
        /^(connection|keep-alive|transfer-encoding|te|host|date|peerway-caller|fsc-(?!error).*)$/,
      );
      end.trailers = without(end.trailers, /^$/);
    }
  },
  "a length of nothing is stated or left out as the next hop needs"({ client, service }) {
    if (service.headers["content-length"] === "0") delete service.headers["content-length"];
    if ([204, 205].includes(client.status)) delete client.headers["content-length"];
  },
  "where there is no answer, the Inway gives a 502 that names the Service"({ client }) {
    if (client.headers["fsc-error-code"] !== "ERROR_CODE_SERVICE_UNREACHABLE") return;
    if (client.status !== 502 || !/The Service 'http.*' (closed the connection|broke off)/.test(client.text)) return;
    Object.assign(client, NO_ANSWER);
  },
  "a request that ends before its body does gets a 400"({ client }, { exchange }) {
    if (exchange.fault !== "half-close" || !/^\{"message":"The request is not valid.*EOF/.test(client.text)) return;
    if (client.status === 400) Object.assign(client, NO_ANSWER);
  },
  "HTTP/1.0 has no interim replies"({ client }, { clientVersion }) {
    if (clientVersion === "1.0") client.interim = [];
  },
  "an upload that the Service has declined goes no further"({ service }, { exchange }) {
    if (exchange.isDeclined && service.ending === "open") service.ending = "cut";
  },
  "HTTP/2 cannot pass on a half-close"({ service }, { exchange, serviceVersion }) {
    if (exchange.fault === "half-close" && serviceVersion === "2") delete service.left;
  },
};

function compared(seen, context) {
  const { client, service } = seen;
  for (const adjust of Object.values(INTENDED)) adjust(seen, context);
  for (const end of [client, service]) delete end.text;
  // The end that fails on purpose has nothing to tell about how things went on.
  const { fault, about } = context.exchange;
  if (fault === "close" || fault === "reset" || (fault === "half-close" && about === "service")) {
    Object.assign(seen[about], { ending: "by choice", left: undefined });
  }
  return seen;
}

describe.each(VERSIONS.flatMap((client) => VERSIONS.map((service) => [client, service])))(
  "a client on HTTP/%s and a Service on HTTP/%s",
  (clientVersion, serviceVersion) => {
    const possible = EXCHANGES.filter(
      ({ about, needs = VERSIONS, isForModernClients }) =>
        needs.includes(about === "client" ? clientVersion : serviceVersion) &&
        !(isForModernClients && clientVersion === "1.0"),
    );

    const check = async (exchange, expect, onTestFinished) => {
      // HTTP/1 cannot call HTTP/2 directly. The end that the exchange is not about then takes the other's version.
      const nearest = (version) => (version === "2" ? "2" : "1.1");
      const isMixed = nearest(clientVersion) !== nearest(serviceVersion);
      const [directClient, directService] = !isMixed
        ? [clientVersion, serviceVersion]
        : exchange.about === "client"
          ? [clientVersion, nearest(clientVersion)]
          : [nearest(serviceVersion), serviceVersion];
      const { grantHash } = services[serviceVersion];
      const runs = await Promise.all([
        run(exchange, directClient, services[directService].port, {}, onTestFinished),
        run(exchange, clientVersion, consumer.ports.outway, { "fsc-grant-hash": grantHash }, onTestFinished),
      ]);
      const compare = () => {
        const [direct, proxied] = runs.map((seen) => compared(seen(), { exchange, clientVersion, serviceVersion }));
        expect(proxied).toEqual(direct);
        if (!exchange.fault) expect(proxied.client.ending).toBe("whole");
      };
      await eventually(compare, 20_000);
    };

    // A Service that ends a connection which other calls may be on would end those too.
    const isAlone = ({ about, fault, isLate }) =>
      about === "service" && fault && fault !== "stop" && (isLate || serviceVersion === "2");
    for (const exchange of possible.toSorted((one, other) => !!isAlone(one) - !!isAlone(other))) {
      test(exchange.name, { concurrent: !isAlone(exchange) }, ({ expect, onTestFinished }) =>
        check(exchange, expect, onTestFinished),
      );
    }
  },
);
