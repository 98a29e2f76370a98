// No Peer can wear us down, and nothing has to grow for ever.
import { describe, expect, test } from "vitest";
import { createHandler as createRetention } from "../../functions/operator/retention/index.ts";
import { usePointers } from "../../shared/fsc/store/pointers.ts";
import { awsFailure } from "../support/aws-tap.ts";
import { moveClock } from "../support/clock.ts";
import { connection, contract, now, publication } from "../support/contracts.ts";
import { refusal } from "../support/http.ts";
import { inParallel } from "../support/parallel.ts";
import { agreed, createWorld, expectRefused, planted, untilAll } from "../support/world.ts";

const DAY = 86_400;
const perPeer = { contracts: 3, contractsPerDay: 5, mebibytes: 1 };
const world = await createWorld({ directory: { fsc: { perPeer } } });
const { directory } = world;
const us = await world.peer({ inway: true, outway: true });
await us.offer("permits");
const [noisy, quiet] = [await world.foreign(), await world.foreign()];

const BULK = { properties: { text: "x".repeat(250_000) } };
const listing = (peer, name, more, changes) => contract("2.0.0", publication(directory, peer, name, more), changes);
const access = (peer, changes, provider = us) =>
  contract("2.0.0", connection("2.0.0", peer, provider, "permits"), changes);
const until = (seconds) => ({ validity: { not_before: now() - 10, not_after: now() + seconds } });
const times = (count, make) => Promise.all(Array.from({ length: count }, (_, index) => make(index)));

/** How many Contracts a peer reads from its table for something. */
async function contractsRead(peer, run) {
  const from = peer.aws.requests.length;
  await run();
  const items = peer.aws.requests.slice(from).flatMap(({ output }) => Object.values(output?.Responses ?? {}).flat());
  return items.filter(({ pk }) => pk.S.startsWith("contract#")).length;
}

describe("one Peer's share of a Directory", () => {
  const full = (message) => refusal(422, "ERROR_CODE_TOO_MANY_CONTRACTS", message);

  test("is capped by count and by rate, and a revoke frees only the first", async () => {
    const [peer, made] = [await world.foreign(), []];
    const publish = () => peer.submit(directory, made[made.push(listing(peer, "maps")) - 1]);
    for (const _ of [1, 2, 3]) expect((await publish()).status).toBe(201);
    expect(await publish()).toMatchObject(full(/at most 3 Contracts that have not ended/));
    expect((await quiet.submit(directory, listing(quiet, "maps"))).status).toBe(201);
    for (const each of made.slice(0, 3)) await peer.put(directory, "revoke", each);
    expect([(await publish()).status, (await publish()).status]).toEqual([201, 201]);
    expect(await publish()).toMatchObject(full(/at most 5 Contracts in 24 hours/));
    moveClock(DAY + 1);
    expect((await publish()).status).toBe(201);
  });

  test("is capped by bytes, also when each is revoked at once", async () => {
    const peer = await world.foreign();
    for (const _ of [1, 2, 3, 4]) {
      const bulky = listing(peer, "bulky", BULK);
      for (const action of ["submit", "revoke"]) expect((await peer.put(directory, action, bulky)).status).toBe(201);
    }
    expect(await peer.submit(directory, listing(peer, "bulky", BULK))).toMatchObject(
      full(/1 MiB of Contracts in 24 hours/),
    );
    expect(await contractsRead(directory, () => quiet.get(directory, "/services?service_name=bulky"))).toBe(0);
  });

  test("holds against requests that come together", async () => {
    const peer = await world.foreign();
    const replies = await times(12, (index) => peer.submit(directory, listing(peer, `rush-${index}`)));
    expect(replies.filter(({ status }) => status === 201).length).toBeLessThanOrEqual(3);
    expect(replies.filter(({ status }) => ![201, 422].includes(status))).toEqual([]);
  });
});

describe("a page", async () => {
  const accepted = (peer) => [
    ["accept", directory],
    ["accept", peer],
  ];
  // As a release left them: ended, and with their pointers.
  await inParallel(70, async (index) => {
    const stored = await planted(directory, listing(noisy, `old-${index}`, BULK), [
      ...accepted(noisy),
      ["revoke", noisy],
    ]);
    const record = await directory.records.contracts.get(stored.iv);
    await directory.records.table.putMany(usePointers(record, directory.id).map(([pointer]) => pointer));
  });
  await planted(directory, listing(quiet, "old-99"));

  test.each([
    ["Services", "/directory/services", { name: "old-" }, 1],
    ["Contracts", "/contracts", { state: "rejected" }, 0],
  ])("of %s reads only so much, and the next goes on from there", async (_name, path, query, count) => {
    expect(
      await contractsRead(directory, async () =>
        expect((await directory.admin.get(path, query)).nextCursor).not.toBe(""),
      ),
    ).toBeLessThan(70);
    expect(await directory.admin.all(path, query)).toHaveLength(count);
  });

  test("of Services reads no ended publication after the housekeeping", async () => {
    await directory.runSchedule({ survey: true }, 100_000);
    expect(await contractsRead(directory, () => quiet.get(directory, "/services?service_name=old-"))).toBe(1);
  });
});

test("names that look alike hide a Service from neither connect nor the doctor", async () => {
  const provider = await world.peer({ inway: true });
  await provider.offer("permits");
  await planted(provider, listing(provider, "permits", { offeredFor: quiet }));
  await planted(directory, listing(provider, "permits", { offeredFor: quiet }));
  await inParallel(101, (index) => planted(directory, listing(noisy, `${index}-permits`)));
  const read = await contractsRead(directory, async () => {
    expect((await us.connect(provider, "permits")).grants[0].service.delegator).toBe(quiet.id);
    expect(await provider.admin.get("/doctor")).toContainEqual({
      check: "service permits",
      status: "ok",
      message: "A Directory lists it.",
    });
  });
  expect(read).toBe(2);
});

describe("a flood of signatures", () => {
  const entriesAbout = async ({ hash }) =>
    (await us.admin.all("/audit", { limit: "1000" })).filter(({ subject }) => subject === hash);
  const flood = (made, action = "accept") =>
    times(32, async (index) => {
      const signature = await noisy.sign(made, "accept", { payload: { signed_at: now() + index } });
      return (await noisy.put(us, action, made, { signature })).status;
    });

  test("does not keep a revoke from landing, and leaves one entry in the audit trail", async () => {
    const valid = await agreed(noisy, us, access(noisy));
    const before = await entriesAbout(valid);
    const [statuses, revoked] = await Promise.all([flood(valid), us.decide("revoke", valid)]);
    expect([new Set(statuses), revoked.state]).toEqual([new Set([201]), "revoked"]);
    // Two are the revoke's.
    expect((await entriesAbout(valid)).length - before.length).toBeLessThanOrEqual(3);
    const signature = await noisy.sign(valid, "accept", { payload: { signed_at: now() + 50 } });
    await expectRefused(us, () => noisy.put(us, "accept", valid, { signature }), { status: 201 });
  });

  test("of a new Contract stores it once, and replaces its signature once", async () => {
    const made = access(noisy);
    expect(await flood(made, "submit")).toContain(201);
    await flood(made);
    expect((await entriesAbout(made)).length).toBeLessThanOrEqual(2);
    expect(await us.stateOf(made)).toBe("proposed");
  });

  test("that could not be stored is taken when it comes again", async () => {
    const made = access(noisy);
    us.intercept(({ input }) => (input.Item?.pk.S === "audit" ? awsFailure("AccessDeniedException") : undefined));
    expect((await noisy.submit(us, made)).status).toBe(500);
    us.intercept(undefined);
    expect((await noisy.submit(us, made)).status).toBe(201);
  });
});

test("an acceptance that a Peer will not take is given up once the Contract has ended, and a revoke never is", async () => {
  const absent = { id: "absent" };
  const { iv } = await planted(us, access(absent), [
    ["accept", us],
    ["revoke", us],
  ]);
  const deliveries = ["accept", "revoke"].map((action) => ({ peerId: absent.id, action, attempts: 20, dueAt: 1 }));
  await us.records.contracts.update(iv, (held) => ({ ...held, deliveries }));
  await us.runSchedule();
  expect((await us.records.contracts.get(iv)).deliveries).toMatchObject([{ action: "revoke", attempts: 21 }]);
});

test("one Peer's undecided Contracts do not hide another's", async () => {
  const peer = await world.peer({ inway: true });
  const own = (sender) => planted(peer, access(sender, {}, peer), [["accept", sender]]);
  const { hash } = await own(quiet);
  await inParallel(200, () => own(noisy));
  const { undecided } = await peer.admin.get("/attention");
  expect(undecided).toHaveLength(100);
  expect(undecided.slice(0, 2)).toContain(hash);
});

test("what others propose in our Outway's name is not read for a link", async () => {
  const grant = connection("2.0.0", us, quiet, "maps", { onBehalfOf: noisy });
  await noisy.submit(us, contract("2.0.0", grant));
  expect(await contractsRead(us, () => us.link("maps", quiet))).toBe(0);
});

test("the survey reads each of 342 renewed Contracts once, and names those without a successor", async () => {
  const peer = await world.peer({ outway: true });
  const held = (name, changes, signatures) =>
    planted(peer, contract("2.0.0", connection("2.0.0", peer, quiet, name), changes), signatures);
  await inParallel(342, (index) => held("renewed", until(DAY + index * 60)));
  await held("renewed", until(90 * DAY));
  const alone = [
    await held("gap", until(DAY)),
    await held("unsigned", until(2 * DAY)),
    await held("last", until(4 * DAY)),
  ];
  await held("gap", { validity: { not_before: now() + 2 * DAY, not_after: now() + 90 * DAY } });
  await held("unsigned", until(90 * DAY), [["accept", peer]]);
  await held("last", until(3 * DAY));
  const read = await contractsRead(peer, async () => {
    expect((await peer.admin.get("/attention")).expiring).toEqual(alone.map(({ hash }) => hash));
  });
  expect(read).toBe(349);
});

describe("retention", async () => {
  const rule = { peers: "any", services: "any", grantTypes: ["GRANT_TYPE_SERVICE_CONNECTION"], role: "provider" };
  const peer = await world.peer({ inway: true, fsc: { autoAccept: [rule] } });
  await peer.offer("permits");
  const [valid, revoked, expired] = [{}, {}, until(DAY)].map((changes) => access(quiet, changes, peer));
  const states = () => Promise.all([valid, revoked, expired].map(peer.stateOf));
  const runAfter = (days) => {
    moveClock(days * DAY);
    return peer.runSchedule({ survey: true }, 100_000);
  };

  test("is off until it is set", async () => {
    for (const made of [valid, revoked, expired]) await quiet.submit(peer, made);
    await untilAll([peer], revoked, "valid");
    await quiet.put(peer, "revoke", revoked);
    for (const days of [1, 5]) await runAfter(days);
    expect(await states()).toEqual(["valid", "revoked", "expired"]);
  });

  test("removes what ended long enough ago with its pointers, and a revoked Contract stays dead", async () => {
    peer.configure({ retention: { contractDays: 10 } });
    await runAfter(9);
    expect(await states()).toEqual(["valid", "revoked", "expired"]);
    await runAfter(12);
    expect(await states()).toEqual(["valid", "unknown", "unknown"]);
    const left = (await peer.snapshot()).filter((item) =>
      [revoked, expired].some(({ content }) => JSON.stringify(item).includes(content.iv)),
    );
    expect(left).toMatchObject([{ data: { M: { endedHash: { S: revoked.hash } } } }]);

    for (const action of ["submit", "accept"]) {
      await expectRefused(
        peer,
        () => quiet.put(peer, action, revoked),
        refusal(422, "ERROR_CODE_IV_ALREADY_USED", /ended for good/),
      );
    }
    await expectRefused(peer, () => quiet.put(peer, "revoke", revoked), { status: 201 });
    expect(await quiet.submit(peer, expired)).toMatchObject(refusal(422, "ERROR_CODE_INVALID_CONTRACT_DATES"));
    expect((await quiet.token(peer, revoked.grants[0])).body.error).toBe("invalid_grant");
  });

  test("keeps a Contract whose revoke has yet to be delivered", async () => {
    const made = await planted(peer, access(noisy, {}, peer), [["revoke", peer]]);
    const deliveries = [{ peerId: noisy.id, action: "revoke", attempts: 1, dueAt: Number.MAX_SAFE_INTEGER }];
    await peer.records.contracts.update(made.iv, (held) => ({ ...held, deliveries }));
    for (const days of [14, 28]) await runAfter(days);
    expect(await peer.stateOf(made)).toBe("revoked");
  });

  test("removes the old entries of the audit trail", async () => {
    moveClock(20 * DAY);
    await peer.offer("recent");
    const run = () => createRetention(peer.environment)({}, { awsRequestId: "1" });
    await run();
    expect((await peer.admin.all("/audit")).length).toBeGreaterThan(5);
    peer.configure({ retention: { auditDays: 7 } });
    await run();
    expect(await peer.admin.all("/audit")).toMatchObject([{ subject: "recent" }]);
  });
});
