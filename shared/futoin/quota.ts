import type { Table } from "../platform/table/table.ts";
import { FutoInError } from "./protocol/errors.ts";

const HOUR = 3600;
const PER_HOUR = 100;

/** Counts one more record that `who` makes us store, or refuses it. `what` names such records in the refusal. */
export async function consumeQuota(table: Table, who: string, what: string, now: number): Promise<void> {
  const counter = { pk: `futoin#allowance#${who}`, sk: String(Math.floor(now / HOUR)) };
  if ((await table.add(counter, 1, now + HOUR)) > PER_HOUR)
    throw new FutoInError("DefenseRejected", `The limit of ${PER_HOUR} ${what} in an hour is reached.`);
}
