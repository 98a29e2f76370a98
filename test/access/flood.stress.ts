import { expect, test } from "vitest";
import { MAX_PAST } from "../../shared/fsc/store/accesses.ts";
import { connection, contract, now } from "../support/contracts.ts";
import { inParallel } from "../support/parallel.ts";
import { createWorld, planted } from "../support/world.ts";
import { DAY } from "./support.ts";

const world = await createWorld();

test("no number of ended Contracts hides an open one, or the accesses behind them", async () => {
  const [stranger, peer] = [{ id: "stranger" }, await world.peer()];
  const made = (name, days, signatures) => {
    const validity = { not_before: now() - 999 * DAY, not_after: now() + days * DAY };
    return planted(peer, contract("2.0.0", connection("2.0.0", stranger, peer, name), { validity }), signatures);
  };
  const open = await made("flooded", 1);
  await inParallel(450, (index) => made("flooded", 100 + index, [["reject", stranger]]));
  await inParallel(60, (index) => made("flooded", -1 - index));
  for (const name of ["earlier", "later"]) await made(name, 1);
  const rows = await peer.admin.all("/accesses", { limit: "1" });
  expect(rows).toMatchObject([{ service: "earlier" }, { valid: [open.hash], hasMore: true }, { service: "later" }]);
  expect(rows[1].contracts).toHaveLength(1 + 2 * MAX_PAST);
  expect(await peer.admin.get(`/accesses/${rows[1].id}`)).toEqual(rows[1]);
  expect(await peer.admin.all("/accesses", { search: "LAT" })).toEqual([rows[2]]);
});
