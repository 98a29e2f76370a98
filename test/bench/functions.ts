import { readFileSync } from "node:fs";
import { Agent } from "node:https";
import { createSigningContext } from "../../functions/fsc/manager.ts";
import { startManager } from "../../proxy/gateway/manager.ts";
import { parseContract } from "../../shared/fsc/contract/parse.ts";
import { sweep } from "../../shared/fsc/manager/sweep.ts";
import { tapAws } from "../support/aws-tap.ts";
import { connection, contract, now, publication } from "../support/contracts.ts";
import { keyThumbprint } from "../support/foreign-peer.ts";
import { send } from "../support/http.ts";
import { inParallel } from "../support/parallel.ts";
import { preparePeers } from "./local-peers.ts";
import { atMost, median, printTable } from "./report.ts";

const SIZES = [1000, 10_000];
const DUE = 10;

/** Stores a Contract as valid. Nothing that is measured here verifies a stored signature. */
export async function store(peer, grant, changes) {
  const parsed = parseContract(contract("2.0.0", grant, changes).content);
  const signatures = parsed.peers.map((peerId) => ({ type: "accept", peerId, signedAt: now(), jws: "x".repeat(600) }));
  const pull = { dueAt: Date.now() + 3_600_000, count: 9 };
  await peer.contracts.update(parsed.iv, () => ({ contract: parsed, signatures, deliveries: [], pull }));
  return parsed;
}

/** Gives a peer `size` Peers, and as many Contracts, each of which publishes a Service of the caller. */
async function fill(peer, caller, size) {
  // Deliveries go to our own Manager, which fails the check of the Peer ID.
  const known = (id, name) => ({ id, name, managerAddress: peer.settings.managerAddress });
  await peer.remember(known(caller.id, "Caller"));
  await peer.services.put("permits", { name: "permits", url: "http://127.0.0.1:1", protocol: "PROTOCOL_TCP_HTTP_1.1" });
  const numbers = Array.from({ length: size }, (_, index) => String(index).padStart(5, "0"));
  await peer.table.putMany(numbers.map((id) => ({ pk: "peers", sk: id, data: known(id, `Organisation ${id}`) })));
  const stored = [];
  await inParallel(size, async (index) =>
    stored.push(await store(peer, publication(peer, caller, `service-${numbers[index]}`))),
  );
  const { grants } = await store(peer, connection("2.0.0", caller, peer, "permits"));
  return { scope: grants[0].hash, late: stored.slice(0, DUE) };
}

async function startCase(aws, prepared, caller, size) {
  const tap = await tapAws(aws);
  const direct = { ...prepared.environment, POWERTOOLS_LOG_LEVEL: "ERROR" };
  const environment = { ...direct, AWS_ENDPOINT_URL: tap.url };
  const { peer } = createSigningContext(direct, "bench");
  const { scope, late } = await fill(peer, caller, size);
  const manager = await startManager(environment, { host: "127.0.0.1", port: prepared.ports.manager });
  const signatory = createSigningContext(environment, "delivery");
  const agent = new Agent({ keepAlive: true });
  const call = async (path, options) => {
    const { status, text } = await send(`${peer.settings.managerAddress}/v1${path}`, {
      tls: caller.tls,
      agent,
      ...options,
    });
    if (status !== 200) throw new Error(`${path} answered ${status}: ${text}`);
  };
  const deliveries = [{ peerId: caller.id, action: "accept", attempts: 20, dueAt: 1 }];
  const form = { grant_type: "client_credentials", client_id: caller.id, scope };
  return {
    tap,
    close: () => Promise.all([manager.close(), tap.close()]),
    token: { run: () => call("/token", { method: "POST", form }) },
    page: { run: () => call("/contracts?limit=100") },
    sweep: {
      prepare: () => Promise.all(late.map(({ iv }) => peer.contracts.update(iv, (held) => ({ ...held, deliveries })))),
      run: () => sweep(signatory, Date.now()),
    },
    services: { run: () => call("/services?service_name=CE-00777") },
    peers: { run: () => call("/peers?peer_name=ion%2000777") },
  };
}

function itemsIn({ output }) {
  return output.ScannedCount ?? (output.Item ? 1 : Object.values(output.Responses ?? {}).flat().length);
}

/** Medians per size, from rounds that take the sizes in turn. */
export async function measure(cases, name, rounds) {
  const runs = cases.map(() => []);
  for (let round = -3; round < rounds; round++) {
    for (const [index, { tap, [name]: subject }] of cases.entries()) {
      await subject.prepare?.();
      tap.requests.length = 0;
      const start = performance.now();
      await subject.run();
      const time = performance.now() - start;
      const items = tap.requests.map(itemsIn);
      const total = items.reduce((sum, count) => sum + count, 0);
      if (round >= 0) runs[index].push({ time, items: total, held: Math.max(...items), requests: items.length });
    }
  }
  return runs.map((all) =>
    Object.fromEntries(Object.keys(all[0]).map((key) => [key, median(all.map((run) => run[key]))])),
  );
}

export async function benchFunctions(folder) {
  const { aws, pki, peers } = await preparePeers(
    folder,
    SIZES.map(String).map((size) => `with-${size}`),
  );
  const tls = { ...(await pki.issueTls({ id: "caller", name: "Caller" })), ca: readFileSync(pki.files.root, "utf8") };
  const caller = { id: "caller", tls, thumbprint: keyThumbprint(tls.cert) };
  const cases = await Promise.all(SIZES.map((size, index) => startCase(aws, peers[index], caller, size)));

  const results = {};
  for (const [name, rounds] of Object.entries({ token: 301, page: 41, sweep: 31, services: 11, peers: 11 })) {
    results[name] = await measure(cases, name, rounds);
  }
  const both =
    (key, digits) =>
    ([, sizes]) =>
      sizes.map((size) => size[key].toFixed(digits)).join(" / ");
  printTable(Object.entries(results), {
    "AT 1,000 / 10,000": ([name]) => name,
    MS: both("time", 1),
    "AWS REQUESTS": both("requests"),
    "ITEMS READ": both("items"),
    "MOST AT ONCE": both("held"),
  });
  const growth = (name, key) => results[name][1][key] / results[name][0][key];
  atMost("AWS requests for a warm token", results.token[1].requests, 2);
  for (const name of ["token", "page", "sweep"]) {
    atMost(`${name}: growth of items read`, growth(name, "items"), 1);
    atMost(`${name}: growth of time`, growth(name, "time"), 1.25);
  }
  for (const name of ["services", "peers"]) {
    atMost(`Searching ${name}: growth of items read`, growth(name, "items"), 10);
    atMost(`Searching ${name}: growth of the most items held at once`, growth(name, "held"), 1);
  }
  await Promise.all(cases.map(({ close }) => close()));
  await aws.close();
}
