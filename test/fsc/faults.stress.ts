import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { startTask } from "../../infra/local/processes.ts";
import { awsFailure } from "../support/aws-tap.ts";
import { badNetworkBefore } from "../support/bad-network.ts";
import { chance } from "../support/chance.ts";
import { moveClock } from "../support/clock.ts";
import { connection, contract, VERSIONS } from "../support/contracts.ts";
import { connected, createWorld, eventually } from "../support/world.ts";

const SEED = Number(process.env.TEST_SEED ?? 40_001);
const NETWORK_FAULTS = { dropped: 0.05, "reply dropped": 0.05, repeated: 0.08, held: 0.08 };
const TABLE_FAULTS = { failed: 0.005, throttled: 0.01, "failed after writing": 0.005, unprocessed: 0.05 };
const WRITES = ["PutItem", "BatchWriteItem", "DeleteItem"];

const world = await createWorld();
const peers = [];
for (let index = 0; index < 4; index++) peers.push(await world.peer({ inway: true, outway: true, start: false }));
const [consumer, provider] = peers;

const injected = new Set();
let isStormy = false;

function fault(dice, shares) {
  const befalls = isStormy ? dice.oneOf(shares) : undefined;
  if (befalls) injected.add(befalls);
  return befalls;
}

/** Runs one of a peer's components as a process, which starts again whenever it is killed. */
async function keepRunning(peer, name) {
  let task = startTask(peer.prepared, name);
  world.atEnd(() => task.close());
  await task.started;
  return {
    up: () => task.started,
    close: () => task.close(),
    async kill() {
      const { pid, ended } = task;
      process.kill(pid, "SIGKILL");
      injected.add(`${name} killed`);
      task = startTask(peer.prepared, name);
      await ended;
    },
  };
}

/** Makes a peer's table fail, and kills its processes right after certain writes. Returns the IDs that were logged. */
function troubleTable(peer, processes) {
  const dice = chance(SEED, `table ${peer.id}`);
  const logged = new Set();
  const writesLeft = { functions: 50 + dice.below(300), proxy: 10 + dice.below(30) };
  peer.intercept(async ({ operation, input }, pass) => {
    if (!input.TableName && !input.RequestItems) return undefined;
    const befalls = fault(dice, TABLE_FAULTS);
    if (befalls === "failed") return awsFailure("InternalServerError", 500);
    if (befalls === "throttled") return awsFailure("ProvisionedThroughputExceededException");
    if (befalls === "unprocessed" && operation === "BatchWriteItem") {
      return { status: 200, body: { UnprocessedItems: input.RequestItems } };
    }
    const reply = await pass();
    if (!WRITES.includes(operation)) return reply;
    const text = JSON.stringify(input);
    const isLog = text.includes('"log#');
    if (isLog) for (const id of text.match(/[\w-]{36}/g)) logged.add(id);
    const writer = isLog ? "proxy" : "functions";
    if (isStormy && --writesLeft[writer] === 0) await processes[writer].kill();
    // The SDK does not repeat a request that got this answer, so the failure reaches Peerway.
    return befalls === "failed after writing" ? awsFailure("UnknownError") : reply;
  });
  return logged;
}

/** Who is on a Contract, and what each will sign. */
function plan(index) {
  const dice = chance(SEED, `contract ${index}`);
  const version = dice.pick(VERSIONS);
  const parties = dice.shuffled(peers).slice(0, dice.pick([2, 2, 2, 2, 2, 2, 3, 4]));
  const [outway, service, onBehalfOf, offeredFor] = parties;
  const grant = connection(version, outway, service, "permits", { onBehalfOf, offeredFor });
  const decisions = parties.slice(1).map((peer) => [peer, dice.oneOf({ reject: 0.15 }) ?? "accept"]);
  if (dice.oneOf({ revoke: 0.25 })) decisions.push([dice.pick(parties), "revoke"]);
  return { ...contract(version, grant), parties, decisions, acknowledged: [] };
}

test("four Peers agree on 200 Contracts while the network, the table and their processes fail", async () => {
  const processes = new Map();
  const logs = new Map();
  const unlogged = [];
  const served = [];
  const service = await world.service(({ headers }, response) => {
    const id = headers["fsc-transaction-id"];
    served.push(id);
    if (!logs.get(consumer).has(id) || !logs.get(provider).has(id)) unlogged.push(id);
    response.end();
  });

  for (const peer of peers) {
    const dice = chance(SEED, `network ${peer.id}`);
    const { address, close } = await badNetworkBefore(peer, peers, () => fault(dice, NETWORK_FAULTS));
    world.atEnd(close);
    peer.configure({ fsc: { managerAddress: address } });
    await peer.start("functions");
    await peer.admin.call("POST", "/directory/announcements");
    await peer.offer("permits");
  }
  await connected(consumer, provider, "calls", service.url);
  await Promise.all(
    peers.map(async (peer) => {
      await peer.stop();
      const proxy = { [consumer.id]: "outway", [provider.id]: "inway" }[peer.id];
      const own = { functions: await keepRunning(peer, "functions"), proxy: proxy && (await keepRunning(peer, proxy)) };
      processes.set(peer, own);
      logs.set(peer, troubleTable(peer, own));
    }),
  );

  // An operator tries a few times, and then leaves it, not knowing whether it took.
  const sign = async (planned, peer, type, request) => {
    for (let tries = 0; tries < 5; tries++) {
      await Promise.all(planned.parties.map((party) => processes.get(party).functions.up()));
      const outcome = await request().catch((error) => error);
      if (!(outcome instanceof Error)) return planned.acknowledged.push(`${type} ${peer.id}`);
      if (outcome.message.startsWith("Cannot")) break;
      await sleep(50 * 2 ** tries);
    }
    return false;
  };
  const plans = Array.from({ length: 200 }, (_, index) => plan(index));
  const queue = plans.values();
  const operate = async () => {
    for (const planned of queue) {
      const [proposer] = planned.parties;
      await sign(planned, proposer, "accept", () =>
        proposer.admin.call("POST", "/contracts", { content: planned.content }),
      );
      await Promise.all(
        planned.decisions.map(([peer, type]) => sign(planned, peer, type, () => peer.decide(type, planned))),
      );
      await consumer.call("/calls/").catch(() => undefined);
    }
  };
  isStormy = true;
  await Promise.all(Array.from({ length: 12 }, operate));
  isStormy = false;

  // Whatever was in hand is lost once more. Then the longest pause between two attempts passes.
  await Promise.all([...processes.values()].flatMap(({ functions, proxy }) => [functions.close(), proxy?.close()]));
  moveClock(301);
  await Promise.all(peers.map((peer) => peer.start("functions")));
  const views = new Map();
  const undelivered = async () => {
    for (const peer of peers) views.set(peer, await peer.admin.all("/contracts"));
    return [...views.values()].flat().flatMap((view) => view.undelivered);
  };
  const waiting = (peer) => peer.records.contracts.withDeliveriesDue(Number.MAX_SAFE_INTEGER, 10);
  const settle = () =>
    eventually(async () => {
      const left = (await Promise.all(peers.map(waiting))).flat();
      // The index is cheap to ask, but it lags.
      if (left.length === 0) expect(await undelivered()).toEqual([]);
      expect(left).toEqual([]);
    }, 20_000).then(
      () => true,
      () => false,
    );
  // One run need not be enough. It may call a Peer that is still starting, or time out beside the other three.
  for (let round = 2; round <= 5 && !(await settle()); round++) {
    moveClock(301 * round);
    for (const peer of peers) await peer.runSchedule().catch(() => undefined);
  }
  expect(await undelivered()).toEqual([]);

  const states = plans.map(({ hash, parties, acknowledged }) => {
    const [first, ...others] = parties.map((peer) => {
      const { state, signatures = [] } = views.get(peer).find((view) => view.hash === hash) ?? {};
      return { state, signatures };
    });
    for (const other of others) expect(other, hash).toEqual(first);
    expect(first.signatures.map(({ type, peerId }) => `${type} ${peerId}`)).toEqual(
      expect.arrayContaining(acknowledged),
    );
    return first.state;
  });
  for (const state of ["valid", "rejected", "revoked"]) {
    expect(states.filter((other) => other === state).length, state).toBeGreaterThan(10);
  }

  expect(unlogged).toEqual([]);
  expect(served.length).toBeGreaterThan(50);
  for (const peer of [consumer, provider]) {
    expect((await peer.logs()).map((record) => record.transaction_id)).toEqual(expect.arrayContaining(served));
  }
  const kills = ["functions killed", "inway killed", "outway killed"];
  expect([...injected].sort()).toEqual([...Object.keys({ ...NETWORK_FAULTS, ...TABLE_FAULTS }), ...kills].sort());
}, 360_000);
