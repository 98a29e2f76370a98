import { expect, test } from "vitest";
import { keepHouse } from "../../shared/fsc/manager/housekeeping.ts";
import { moveClock } from "../support/clock.ts";
import { connection, contract } from "../support/contracts.ts";
import { inParallel } from "../support/parallel.ts";
import { createWorld, planted } from "../support/world.ts";

const world = await createWorld();
const peer = await world.peer({ start: false });
const { table } = peer.records;

/** Stores Contracts as a release without accesses did. */
async function plantEarlier(count, name) {
  await inParallel(count, async (index) => {
    const { iv } = await planted(peer, contract("2.0.0", connection("2.0.0", { id: `peer-${index}` }, peer, name)));
    await table.update({ pk: `contract#${iv}`, sk: "contract" }, ({ times: _, ...data }) => ({ data }));
  });
  await table.deleteMany(await table.list("accesses", { prefix: name }));
}

async function countOf(name) {
  let count = 0;
  for await (const [, access] of peer.records.accesses.scan({ prefix: name })) if (access) count++;
  return count;
}

test("earlier Contracts are sorted by access a part at a time, and no reader sees a part for the whole", async () => {
  await plantEarlier(210, "maps");
  expect(await peer.records.accesses.index(0)).toBe(false);
  expect(await table.list("accesses")).toHaveLength(100);
  await peer.start();
  let seconds = 0;
  peer.intercept(({ operation }) => {
    if (operation === "Query") moveClock(11 * ++seconds);
  });
  const count = () =>
    peer.admin.all("/accesses").then(
      ({ length }) => length,
      ({ status }) => status,
    );
  expect([503, 210]).toContain(await count());
  await expect.poll(count).toBe(210);
});

test("a Contract that an earlier release stores after that, during a rollback, is found by the daily round", async () => {
  await plantEarlier(1, "roads");
  expect(await countOf("roads")).toBe(0);
  await keepHouse(peer.records, undefined, Date.now() + 20_000);
  expect(await countOf("roads")).toBe(1);
});
