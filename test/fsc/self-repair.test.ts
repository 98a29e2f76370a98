import { describe, expect, test } from "vitest";
import { REMOVE } from "../../shared/platform/table/table.ts";
import { moveClock } from "../support/clock.ts";
import { commandHere } from "../support/command.ts";
import { connection, contract, now } from "../support/contracts.ts";
import { connected, createWorld, eventually, untilAll } from "../support/world.ts";

const world = await createWorld();
const consumer = await world.peer({ outway: true });
const provider = await world.peer({ inway: true });
await provider.offer("permits");

/** A Contract that our consumer proposed, and a way to set what the foreign provider's copy of it holds. */
async function proposedTo(other, more, changes) {
  const proposal = contract("1.1", connection("1.1", consumer, other, "maps", more), changes);
  await consumer.admin.call("POST", "/contracts", { content: proposal.content });
  const ours = (await consumer.records.contracts.byHash(proposal.hash)).signatures[0].jws;
  const holds = ({ accept, ...signatures }, content = proposal.content) => {
    const json = {
      contracts: [{ content, signatures: { accept: { [consumer.id]: ours, ...accept }, reject: null, ...signatures } }],
    };
    other.answer = ({ url }) => (url.startsWith("/v1/contracts?") ? { status: 200, json } : undefined);
  };
  return { proposal, holds };
}

describe("pulling", () => {
  test("takes an acceptance that never arrived, and later a revocation", async () => {
    const other = await world.foreign();
    const { proposal, holds } = await proposedTo(other);
    holds({ accept: { [other.id]: await other.sign(proposal) } });
    await consumer.runSchedule();
    expect(await consumer.stateOf(proposal)).toBe("proposed");
    moveClock(60);
    await consumer.runSchedule();
    expect(await consumer.stateOf(proposal)).toBe("valid");

    holds({ revoke: { [other.id]: await other.sign(proposal, "revoke") } });
    moveClock(200);
    await consumer.runSchedule();
    expect(await consumer.stateOf(proposal)).toBe("revoked");
    moveClock(1000);
    await consumer.runSchedule();
    expect((await consumer.records.contracts.byHash(proposal.hash)).pull).toBeUndefined();
  });

  test("takes a third Peer's signature from the copy of a second, and no forged one", async () => {
    const [other, delegator] = [await world.foreign(), await world.foreign()];
    const { proposal, holds } = await proposedTo(other, { onBehalfOf: delegator });
    holds({ accept: { [other.id]: await other.sign(proposal), [delegator.id]: await other.sign(proposal) } });
    const { stdout } = await commandHere(consumer)("contract", "pull", proposal.hash);
    expect(stdout).toMatch(`The accept of "${delegator.name}" (${delegator.id}) in its copy is refused`);
    expect(stdout).toMatch(`(${delegator.id}) has yet to accept`);
    holds({ accept: { [delegator.id]: await delegator.sign(proposal) } });
    expect(await consumer.decide("pull", proposal)).toMatchObject({ state: "valid" });
  });

  test("takes nothing from a copy with the same hash and other content", async () => {
    const other = await world.foreign({ id: "twin-1" });
    const { proposal, holds } = await proposedTo(other);
    const twin = structuredClone(proposal.content);
    Object.assign(twin.grants[0].data.service, { peer_id: "twin-", name: "1maps" });
    holds({ accept: { [other.id]: await other.sign(proposal) } }, twin);
    expect(await consumer.decide("pull", proposal)).toMatchObject({ state: "proposed" });
  });

  test("gives a Contract back to a Peer that has lost it, which has to accept it anew", async () => {
    const valid = await connected(consumer, provider, "permits");
    await provider.records.contracts.update(valid.content.iv, () => REMOVE);
    await consumer.decide("pull", valid);
    await eventually(async () => expect(await provider.stateOf(valid)).toBe("proposed"));
    expect(await provider.decide("pull", valid)).toMatchObject({ state: "proposed" });
  });

  test("follows a Peer that has moved", async () => {
    const before = await world.foreign();
    const { proposal, holds } = await proposedTo(before);
    await before.close();
    const after = await world.foreign({ id: before.id });
    holds({ revoke: { [after.id]: await after.sign(proposal, "revoke") } });
    after.answer = before.answer;
    expect(await consumer.decide("pull", proposal)).toMatchObject({ state: "revoked" });
  });

  test.each([
    [{ contracts: Array(200_000).fill(0) }, /more than 100 items/],
    [{ contracts: [], padding: "x".repeat(1 << 20) }, /1 MiB/],
    [{ contracts: [{ content: { iv: { toString: 1 } }, signatures: {} }] }, /^$/],
  ])("copes with a reply that makes no sense (%#)", async (json, message) => {
    const other = await world.foreign();
    const { proposal } = await proposedTo(other);
    other.answer = ({ method }) => (method === "GET" ? { status: 200, json } : undefined);
    expect((await consumer.decide("pull", proposal)).pulled[0].error ?? "").toMatch(message);
  });
});

test("delivery goes on until the Contract expires, and contract show tells how it stands", async () => {
  const dead = await world.foreign();
  await dead.close();
  const { proposal } = await proposedTo(dead, {}, { validity: { not_before: 0, not_after: now() + 10 * 86_400 } });
  moveClock(9 * 86_400);
  await consumer.runSchedule();
  const { stdout } = await commandHere(consumer)("contract", "show", proposal.hash);
  expect(stdout).toMatch(
    new RegExp(
      `accept by ${consumer.name} \\(${consumer.id}.*Awaiting .*${dead.id}.*yet to receive our proposal.*nothing listens`,
      "s",
    ),
  );
  moveClock(10 * 86_400 + 1);
  await consumer.runSchedule();
  expect(await consumer.show(proposal)).toMatchObject({ state: "expired", undelivered: [] });
});

test("a Peer that never answers does not hold up the others", async () => {
  const silent = await world.foreign();
  const release = Promise.withResolvers();
  silent.answer = () => release.promise;
  const proposal = contract("2.0.0", connection("2.0.0", consumer, provider, "permits", { onBehalfOf: silent }));
  const proposing = consumer.admin.call("POST", "/contracts", { content: proposal.content });
  await eventually(async () =>
    expect([await provider.stateOf(proposal), silent.received.length]).toEqual(["proposed", 1]),
  );
  await untilAll([consumer, provider], await connected(consumer, provider, "permits"), "valid");
  release.resolve();
  expect((await proposing).undelivered).toEqual([]);
});

test("a changed address is announced to the Directory and to known Peers, again if that fails", async () => {
  const [mover, known] = [await world.peer(), await world.foreign()];
  await known.call(mover, "PUT", "/announce");
  await mover.runSchedule();
  expect(known.received).toEqual([]);
  const managerAddress = `https://localhost:${mover.ports.manager}`;
  mover.configure({ fsc: { managerAddress } });
  known.answer = () => (known.received.length === 1 ? { status: 503 } : undefined);
  for (let run = 0; run < 3; run++) await mover.runSchedule();
  expect(await world.directory.records.peers.get(mover.id)).toMatchObject({ managerAddress });
  const told = { url: "/v1/announce", headers: { "fsc-manager-address": managerAddress } };
  expect(known.received).toMatchObject([told, told]);
});
