import { readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { DynamoDBClient, paginateScan } from "@aws-sdk/client-dynamodb";
import { afterAll, afterEach, expect, onTestFinished, vi } from "vitest";
import { Admin } from "../../cli/admin.ts";
import { hashInPath } from "../../cli/fsc/waiting.ts";
import { createHandler as createDelivery } from "../../functions/fsc/delivery/index.ts";
import { createPeer } from "../../functions/fsc/peer.ts";
import { startLocalAws } from "../../infra/local/aws/endpoint.ts";
import { asRole, startFunctions } from "../../infra/local/functions.ts";
import { httpsUrl, httpUrl, preparePeer } from "../../infra/local/peer.ts";
import { TestPki } from "../../infra/local/pki.ts";
import { portsFrom } from "../../infra/local/ports.ts";
import { startInway } from "../../proxy/inway/inway.ts";
import { startOutway } from "../../proxy/outway/outway.ts";
import { parseContract } from "../../shared/fsc/contract/parse.ts";
import { clientConfig } from "../../shared/platform/aws/clients.ts";
import { adminDepartures } from "./admin-openapi.ts";
import { tapAws } from "./aws-tap.ts";
import { GROUP } from "./contracts.ts";
import { foreignPeer, keyThumbprint } from "./foreign-peer.ts";
import { send, serve } from "./http.ts";
import { managerDepartures } from "./openapi.ts";
import { issuerOf } from "./openssl.ts";
import { roleDepartures } from "./roles.ts";
import { freePorts, scratchFolder } from "./scratch.ts";
import { watchResponses } from "./watch.ts";

// A change that is refused is still recorded.
const isAdminEntry = (pk, data) => pk.S === "audit" && data.M.outcome.S === "refused";

const STARTS = { functions: startFunctions, inway: startInway, outway: startOutway };

/**
 * A Group with a Directory, inside this process, on real sockets. Managers and admin APIs are held to their OpenAPI,
 * and each AWS request to the IAM policy of the function or proxy that makes it.
 */
export async function createWorld({ directory: directoryOptions } = {}) {
  const folder = scratchFolder();
  const aws = await startLocalAws(join(folder, "aws"), 0, { keepTables: false });
  const pki = await TestPki.open(join(folder, "pki"));
  const ca = readFileSync(pki.files.root, "utf8");
  const closers = [];
  afterAll(async () => {
    await Promise.all(closers.map((close) => close()));
    await aws.close();
  });
  const checks = new Map();
  const departures = watchResponses(checks);
  afterEach(() => expect(departures.splice(0)).toEqual([]));

  const directories = [];
  let count = 0;
  const nextId = () => String(++count).padStart(20, "0");

  const world = {
    folder,
    pki,
    ca,
    aws,
    nextId,
    departures,
    issuer: issuerOf(pki.files),
    atEnd: (close) => closers.push(close),

    /** One of our peers. `fsc` and `group` change its settings, and `variables` its environment. */
    async peer({ fsc, group, variables, keySpec = "ECC_NIST_P256", start = true, ...roles } = {}) {
      const id = roles.id ?? nextId();
      const ports = { ...portsFrom(await freePorts(10)), ...roles.ports };
      if (roles.directory) directories.push({ peerId: id, address: httpsUrl(ports.manager) });
      const context = { folder, groupId: GROUP, pki, aws: aws.environment, directories };
      const plan = { name: `Peer ${Number(id)}`, label: `peer-${id}`, keySpec, ...roles, id, ports };
      const prepared = await preparePeer(context, plan);
      const tap = await tapAws(aws);
      const environment = {
        ...prepared.environment,
        AWS_ENDPOINT_URL: tap.url,
        POWERTOOLS_LOG_LEVEL: process.env.TEST_LOG ?? "SILENT",
        ...variables,
      };
      const peer = ourPeer({ ...prepared, environment }, { tap, ca, departures, direct: prepared.environment });
      peer.configure({ fsc, group });
      checks.set(ports.manager, managerDepartures).set(ports.admin, adminDepartures);
      closers.push(() => peer.stop().then(tap.close));
      if (start) {
        await peer.start();
        await peer.admin.call("POST", "/directory/announcements");
      }
      return peer;
    },

    /** A Peer that is not ours, known to the Directory. */
    async foreign(options) {
      const peer = await foreignPeer({ folder, issuer: world.issuer, ca, id: nextId(), ...options });
      closers.push(peer.close);
      if (!options?.issuer) await peer.call(world.directory, "PUT", "/announce");
      return peer;
    },

    /** An HTTP service. By default it answers with what it received, which it also keeps in `calls`. */
    async service(listener) {
      const calls = [];
      const echo = async (request, response) => {
        const { method, url, headers, rawHeaders } = request;
        const call = { method, url, headers, rawHeaders, body: await text(request).catch(() => undefined) };
        calls.push(call);
        response.writeHead(200, { "content-type": "application/json" }).end(JSON.stringify(call));
      };
      const server = createServer({ maxHeaderSize: 65_536 }, listener ?? echo);
      const { port, close } = await serve(server);
      closers.push(close);
      return { url: httpUrl(port), calls, server, close };
    },
  };
  world.directory = await world.peer({ directory: true, ...directoryOptions });
  return world;
}

function ourPeer(prepared, { tap, ca, departures, direct }) {
  const { environment, ports } = prepared;
  const cert = readFileSync(prepared.cert, "utf8");
  const running = new Map();
  const components = ["functions", prepared.inway && "inway", prepared.outway && "outway"].filter(Boolean);
  const peer = {
    ...prepared,
    prepared,
    aws: tap,
    manager: httpsUrl(ports.manager),
    inway: httpsUrl(ports.inway),
    outway: httpUrl(ports.outway),
    public: httpsUrl(ports.public),
    tls: { cert, key: readFileSync(prepared.key, "utf8"), ca },
    thumbprint: keyThumbprint(cert),
    /** Its records, read past the tap. */
    records: undefined,

    /** Takes effect on the next start. */
    configure({ fsc, group, ...more }) {
      const settings = JSON.parse(readFileSync(environment.PEERWAY_SETTINGS_FILE, "utf8"));
      const changed = {
        ...settings,
        ...more,
        fsc: { ...settings.fsc, ...fsc },
        group: { ...settings.group, ...group },
      };
      writeFileSync(environment.PEERWAY_SETTINGS_FILE, JSON.stringify(changed));
      const check = roleDepartures(environment);
      tap.watch = (call) => departures.push(...check(call));
      peer.records = createPeer({ ...direct, POWERTOOLS_LOG_LEVEL: "SILENT" }, "test");
    },
    async start(...names) {
      for (const name of names.length ? names : components) {
        const port = ports[name === "functions" ? "manager" : name];
        const own = name === "functions" ? environment : asRole(name, environment);
        running.set(name, await STARTS[name](own, { host: "127.0.0.1", port }));
      }
      peer.admin ??= await Admin.of(prepared.folder);
    },
    async stop(...names) {
      for (const name of names.length ? names : components) {
        await running.get(name)?.close();
        running.delete(name);
      }
    },

    /** Runs the delivery function once, by default with no time to wait for anything that is not due. */
    runSchedule: (event = {}, time = 30_000) =>
      createDelivery(asRole("delivery", environment))(event, {
        awsRequestId: "1",
        getRemainingTimeInMillis: () => time,
      }),
    /** Makes its AWS requests go through `intercept` until the test ends. */
    intercept(intercept) {
      tap.intercept = intercept;
      onTestFinished(() => {
        tap.intercept = undefined;
      });
    },
    logs: (query) => peer.admin.all("/logs", { limit: "1000", ...query }),

    offer: (name, url = "http://127.0.0.1:1", more = {}) =>
      peer.admin.call("PUT", `/services/${name}`, { url, replace: true, ...more }),
    publish: (name, more = {}) => peer.admin.call("POST", `/services/${name}/publications`, more),
    show: ({ hash }) => peer.admin.request("GET /contracts/{hash}", { path: [hashInPath(hash)] }),
    stateOf: (contract) =>
      peer.show(contract).then(
        ({ state }) => state,
        () => "unknown",
      ),
    decide: (type, { hash }) => peer.admin.request(`POST /contracts/{hash}/${type}`, { path: [hashInPath(hash)] }),
    connect: (provider, service, more) =>
      peer.admin.call("POST", "/connections", { peerId: provider.id, service, ...more }),
    link: (name, provider, service = name, more = {}) =>
      peer.admin.call("PUT", `/links/${name}`, { peerId: provider.id, service, ...more }),
    /** Calls its public API. `from` is another loopback address to come from. */
    visit: (path, { from, ...options } = {}) =>
      send(peer.public + path, { tls: { ca }, localAddress: from, ...options }),
    /** Calls through its Outway. */
    call: (path, options) => send(peer.outway + path, options),

    /** All that a request could have changed in its table. */
    async snapshot() {
      const client = new DynamoDBClient(clientConfig(direct, "DYNAMODB"));
      const items = [];
      for await (const { Items } of paginateScan({ client }, { TableName: environment.PEERWAY_TABLE }))
        items.push(...Items);
      client.destroy();
      return items.filter(
        ({ pk, data }) =>
          !["announcements", "chores", "crl-sources"].includes(pk.S) &&
          !isAdminEntry(pk, data) &&
          !/^(failures|keys|traffic|eduid#macs|futoin#uses)#/.test(pk.S),
      );
    },
  };
  return peer;
}

export const eventually = (check, timeout = 20_000) => vi.waitFor(check, { timeout, interval: 25 });

/** Waits until each of our peers has the Contract in that state, and has nothing of it left to deliver. */
export async function untilAll(peers, contract, state) {
  const standing = (peer) =>
    peer.show(contract).then(
      (view) => [view.state, view.undelivered],
      () => "unknown",
    );
  await eventually(async () => expect(await Promise.all(peers.map(standing))).toEqual(peers.map(() => [state, []])));
}

/** A valid Contract and a link by which `consumer` calls the Service `name` at `url`. */
export async function connected(consumer, provider, name, url, { isHttp2, options, ...more } = {}) {
  await provider.offer(name, url, { ...(isHttp2 && { protocol: "PROTOCOL_TCP_HTTP_2" }), ...options });
  const proposal = await consumer.connect(provider, name, more);
  await provider.decide("accept", proposal);
  await consumer.link(name, provider);
  return { ...proposal, grantHash: proposal.grants[0].hash };
}

/** A valid Contract that a foreign Peer proposed and our peer accepted. */
export async function agreed(foreign, peer, contract, ...others) {
  expect(await foreign.submit(peer, contract)).toMatchObject({ status: 201 });
  for (const other of others) expect(await other.put(peer, "accept", contract)).toMatchObject({ status: 201 });
  if (!peer.prepared.directory) await peer.decide("accept", contract);
  await untilAll([peer], contract, "valid");
  return contract;
}

/** Stores a Contract as it would be after these signatures, which are not real. By default all Peers have accepted. */
export async function planted({ records }, { content }, signatures) {
  const contract = parseContract(content);
  const signed = (signatures ?? contract.peers.map((id) => ["accept", { id }])).map(([type, { id }]) => ({
    type,
    peerId: id,
    signedAt: 1,
    jws: "x",
  }));
  await records.contracts.update(contract.iv, () => ({ contract, signatures: signed, deliveries: [] }));
  return contract;
}

/** Runs a request that must be refused, and checks that it changed nothing. */
export async function expectRefused(peer, request, expected) {
  const before = await peer.snapshot();
  expect(await request()).toMatchObject(expected);
  expect(await peer.snapshot()).toEqual(before);
}
