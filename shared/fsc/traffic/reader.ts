import { InvalidRequest, TooLarge } from "../../platform/input/refusal.ts";
import type { Table } from "../../platform/table/table.ts";
import { formatTime, SECONDS_PER_DAY } from "../../platform/time/time.ts";
import { padded } from "../store/pointers.ts";
import { addTo, emptyTally, rowOf, STEPS, type Step, type Tally, type TrafficRow, trafficPartition } from "./tally.ts";

export interface TrafficQuery {
  /** The period, in Unix seconds. The minutes or hours in which its ends fall count whole. */
  after: number;
  before: number;
  /** A row for each minute or hour, in place of one for the whole period. */
  by?: Step;
  service?: string;
  peerId?: string;
  /** One row for all Services and Peers, so that a long period fits however many there are. */
  sum?: "direction";
}

/**
 * The longest period, in seconds, that is read from the counts per minute. A longer one is read from those per hour.
 */
const MAX_BY_MINUTE = 6 * 3600;
const MAX_ROWS = 5000;
const READ_TIME = 20_000;

/** Adds up what all tasks have counted, the busiest first. */
export async function readTraffic(table: Table, query: TrafficQuery, now: number): Promise<TrafficRow[]> {
  const { after, before, by, service, peerId, sum } = query;
  const hasMinutes = before - after <= MAX_BY_MINUTE && now - after < STEPS.minute.keepDays * SECONDS_PER_DAY;
  const step = by ?? (hasMinutes ? "minute" : "hour");
  if (before <= after) throw new InvalidRequest("after must be earlier than before.");
  const between: [string, string] = [padded(after - (after % STEPS[step].seconds)), padded(before)];
  const totals = new Map<string, { start: number; total: Tally }>();
  const deadline = Date.now() + READ_TIME;
  for await (const batch of table.query<string>(trafficPartition(step), { between })) {
    for (const { sk, data } of batch) {
      const start = by ? Number.parseInt(sk, 10) : 0;
      for (const tally of JSON.parse(data) as Tally[]) {
        if ((service ?? tally.service) !== tally.service || (peerId ?? tally.peerId) !== tally.peerId) continue;
        const of = sum ? { ...tally, service: "(all)", peerId: "(all)" } : tally;
        const key = JSON.stringify([start, of.direction, of.service, of.peerId]);
        const row = totals.get(key) ?? { start, total: emptyTally(of) };
        addTo(row.total, tally);
        totals.set(key, row);
      }
    }
    if (totals.size > MAX_ROWS || Date.now() > deadline) {
      throw new TooLarge(
        "That is too much traffic for one answer. Ask for a shorter period, or for one Service or Peer.",
      );
    }
  }
  return [...totals.values()]
    .map(({ start, total }) => ({ ...(by && { time: formatTime(start) }), ...rowOf(total) }))
    .sort((one, other) => (other.time ?? "").localeCompare(one.time ?? "") || other.calls - one.calls);
}
