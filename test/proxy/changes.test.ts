// How the proxies hear of changes, and what they read while there are none.
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { decodeJwt } from "jose";
import { expect, test, vi } from "vitest";
import { CpuShare } from "../../proxy/outway/rewrite/cpu-share.ts";
import { TableCache, TableWatcher } from "../../shared/fsc/calls/table-cache.ts";
import { JobQueue, SharedReads } from "../../shared/platform/time/queue.ts";
import { awsFailure } from "../support/aws-tap.ts";
import { moveClock } from "../support/clock.ts";
import { connection, now } from "../support/contracts.ts";
import { open } from "../support/http.ts";
import { connected, createWorld } from "../support/world.ts";

const world = await createWorld();
const [provider, consumer] = [await world.peer({ inway: true }), await world.peer({ outway: true })];
const echo = await world.service();
const stream = await world.service((_request, response) => response.flushHeaders());

const statusOf = async (name) => (await consumer.call(`/${name}/`)).status;
const isForFeed = ({ operation, input }) =>
  operation === "BatchWriteItem" && JSON.stringify(input).includes('"changes"');

/** Makes a call at each of these times, after which the proxies have seen the last of all earlier changes. */
async function settle(names, times = [4, 8]) {
  for (const seconds of times) {
    moveClock(seconds);
    for (const name of names) expect(await statusOf(name)).toBe(200);
  }
}

test("while nothing changes, calls on any number of Grants cost each proxy one read of the feed", async () => {
  const names = ["a", "b", "c"];
  for (const name of names) await connected(consumer, provider, name, echo.url);
  await settle(names);
  const before = [consumer, provider].map(({ aws }) => aws.requests.length);
  await settle(names, [11]);
  for (const [index, { aws }] of [consumer, provider].entries()) {
    const inputs = aws.requests.slice(before[index]).map(({ input }) => JSON.stringify(input));
    expect(inputs.filter((input) => /"(contract#|connections-to#|links"|services")/.test(input))).toEqual([]);
    expect(inputs.some((input) => input.includes('"changes"'))).toBe(true);
  }
});

test.for([
  ["provider", 401],
  ["consumer", 400],
])("a revoke by the %s stops calls in a second, though its function dies after the write", async ([who, status]) => {
  const [name, peer, other] = who === "provider" ? ["p", provider, consumer] : ["q", consumer, provider];
  const valid = await connected(consumer, provider, name, echo.url);
  await settle([name], [20, 24]);
  // The other Peer does not hear of it, and the write itself comes late: long after the proxy saw it announced.
  const isContractWrite = ({ operation, input }) => operation === "PutItem" && input.Item.pk.S.startsWith("contract#");
  other.intercept((call) => (isContractWrite(call) ? awsFailure("AccessDeniedException") : undefined));
  let state = "announcing";
  peer.intercept(async (call) => {
    if (state === "dead" && isForFeed(call)) return awsFailure("AccessDeniedException");
    if (state !== "announcing" || !isContractWrite(call)) return undefined;
    state = "dead";
    await settle([name], [28, 32]);
  });
  await peer.decide("revoke", valid);
  moveClock(33);
  expect(await statusOf(name)).toBe(status);
});

test("a change that cannot be announced is not made", async () => {
  await connected(consumer, provider, "kept", echo.url);
  consumer.intercept((call) => (isForFeed(call) ? awsFailure("AccessDeniedException") : undefined));
  await expect(consumer.admin.call("DELETE", "/links/kept")).rejects.toThrow();
  expect(await consumer.records.links.get("kept")).toMatchObject({ service: "kept" });
});

test("a link moves to a Contract when that starts, and calls stop when it ends, with no change to announce", async () => {
  await provider.offer("timed", echo.url);
  const hashes = [];
  for (const [from, until] of [
    [-5, 55],
    [50, 60],
  ]) {
    const grants = [{ data: connection("2.0.0", consumer, provider, "timed") }];
    const validity = { not_before: now() + from, not_after: now() + until };
    const content = { grants, validity, created_at: now() - 100 + from };
    const made = await consumer.admin.call("POST", "/contracts", { content });
    await provider.decide("accept", made);
    hashes.push(made.grants[0].hash);
  }
  await consumer.link("timed", provider);
  await settle(["timed"], [36, 40]);
  const grantUsed = () => decodeJwt(echo.calls.at(-1).headers["fsc-authorization"].slice("Bearer ".length)).gth;
  expect(grantUsed()).toBe(hashes[0]);
  await settle(["timed"], [51]);
  expect(grantUsed()).toBe(hashes[1]);
  moveClock(61);
  expect(await statusOf("timed")).toBe(400);
});

test("a value is read again after a change during its load, a flood of changes, or a long time", async () => {
  let changed = [];
  const watcher = new TableWatcher({ changes: { since: async () => changed }, log: console });
  const load = vi.fn(async () => ({ value: load.mock.calls.length, subjects: ["x"] }));
  const cache = new TableCache(watcher, load);
  const after = (seconds, subjects) => {
    changed = subjects;
    moveClock(seconds);
    return cache.get("key");
  };
  expect([await after(0, []), await after(1, ["y"]), await after(2, ["x"]), await after(3, undefined)]).toEqual([
    1, 1, 2, 3,
  ]);
  load.mockImplementationOnce(async () => {
    moveClock(5);
    await watcher.catchUp();
    return { value: "stale", subjects: ["x"] };
  });
  expect([await after(4, ["x"]), await after(6, []), await after(130, [])]).toEqual(["stale", 5, 6]);
});

test("a reader that is too far behind the feed is told that anything may have changed", async () => {
  const { changes, table } = world.directory.records;
  expect(await changes.since(Date.now() - 1000)).toEqual([]);
  expect([await changes.since(Date.now() - 601_000), await changes.since(Date.now() + 5000)]).toEqual([
    undefined,
    undefined,
  ]);
  await table.putMany(Array.from({ length: 1000 }, (_, index) => ({ pk: "changes", sk: `9 ${index}`, data: ["x"] })));
  expect(await changes.since(Date.now())).toBeUndefined();
});

test("a queue runs few jobs at once, and refuses past its length", async () => {
  const queue = new JobQueue(2);
  const gate = Promise.withResolvers();
  const job = vi.fn(() => gate.promise);
  const jobs = Array.from({ length: 2002 }, () => queue.run(job));
  await expect(queue.run(job)).rejects.toMatchObject({ status: 503 });
  expect([job.mock.calls.length, queue.movedAt]).toEqual([2, 0]);
  gate.resolve();
  await Promise.all(jobs);
  expect([job.mock.calls.length, queue.movedAt > 0]).toEqual([2002, true]);
});

test("callers share a read only if it starts after they came", async () => {
  const reads = new SharedReads();
  let count = 0;
  const read = () => reads.read("key", () => sleep(1, ++count));
  expect(await Promise.all([read(), read(), read()])).toEqual([1, 2, 2]);
  expect(await read()).toBe(3);
});

test("a revoke is seen behind a flood of made-up keys, and by a call that joins an older load", async () => {
  let [changed, value] = [[], "valid"];
  const watcher = new TableWatcher({ changes: { since: async () => changed }, log: console });
  const [flood, slow] = [Promise.withResolvers(), Promise.withResolvers()];
  const cache = new TableCache(watcher, async (key) => {
    if (key === "slow") return { value, subjects: ["x"], ...(await slow.promise) };
    return key === "good" ? { value, subjects: ["x"] } : flood.promise;
  });
  const before = [await cache.get("good"), cache.get("slow")];
  const junk = Array.from({ length: 2015 }, (_, index) => cache.get(`${index}`));
  [changed, value] = [["x"], "revoked"];
  moveClock(1);
  expect(await cache.get("good")).toBe("revoked");
  const joined = cache.get("slow");
  slow.resolve();
  flood.resolve({});
  expect(await Promise.all([...before, joined])).toEqual(["valid", "valid", "revoked"]);
  await Promise.all(junk);
});

test.for([
  ["its Service is removed", (name) => provider.admin.call("DELETE", `/services/${name}`)],
  ["its Service stops allowing it", (name) => provider.offer(name, stream.url, { allow: ["GET /other"] })],
  ["its client loses the link", (name) => consumer.admin.call("PATCH", `/clients/${name}`, { links: ["a"] })],
])("a call that is under way ends when %s", async ([title, change]) => {
  const name = title.replaceAll(" ", "-");
  await connected(consumer, provider, name, stream.url);
  const { key } = await consumer.admin.call("POST", "/clients", { name, links: [name] });
  const [response] = await once(
    open(`${consumer.outway}/${name}/`, { headers: { "peerway-key": key } }).end(),
    "response",
  );
  const cut = once(response.resume(), "error");
  expect(response.statusCode).toBe(200);
  await change(name);
  await cut;
});

test("work that is past its share of the time waits", async ({ onTestFinished }) => {
  const share = new CpuShare();
  const { now: realNow } = performance;
  let ahead = 0;
  const clock = vi.spyOn(performance, "now").mockImplementation(() => realNow.call(performance) + ahead);
  onTestFinished(() => clock.mockRestore());
  await share.run(() => {
    ahead += 200;
  });
  const start = performance.now();
  expect(await share.run(() => performance.now() - start)).toBeGreaterThan(50);
});
