/** What the calls between one Peer and one Service came to. Tallies can be added up. */
export interface Tally {
  direction: "incoming" | "outgoing";
  service: string;
  /** The Peer on the other side. */
  peerId: string;
  /** Calls without an answer, then those with a status of 2xx, 3xx, 4xx and 5xx. One that broke off counts as 5xx. */
  statuses: number[];
  requestBytes: number;
  replyBytes: number;
  /**
   * The time until the reply's head: the sum in milliseconds, and how many calls fell within each of {@link
   * LATENCY_BOUNDS}.
   */
  milliseconds: number;
  latencies: number[];
}

/** How one call ended. */
export interface Outcome {
  /** The reply's status, or 0 when the client left first. */
  status: number;
  isBroken: boolean;
  requestBytes: number;
  replyBytes: number;
  milliseconds: number;
}

/**
 * The upper bounds of the latency buckets, in milliseconds. Stored tallies depend on their order, so add new ones only
 * at the end.
 */
const LATENCY_BOUNDS = [2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10_000, 30_000, 100_000, 300_000];

export type Step = "minute" | "hour";

export const STEPS: Record<Step, { seconds: number; keepDays: number }> = {
  minute: { seconds: 60, keepDays: 7 },
  hour: { seconds: 3600, keepDays: 400 },
};

export function trafficPartition(step: Step): string {
  return `traffic#${step}`;
}

export function emptyTally({ direction, service, peerId }: Pick<Tally, "direction" | "service" | "peerId">): Tally {
  const latencies = LATENCY_BOUNDS.map(() => 0);
  return {
    direction,
    service,
    peerId,
    statuses: [0, 0, 0, 0, 0],
    requestBytes: 0,
    replyBytes: 0,
    milliseconds: 0,
    latencies,
  };
}

export function count(tally: Tally, { status, isBroken, requestBytes, replyBytes, milliseconds }: Outcome): void {
  // A WebSocket that was opened has status 101, and counts as a 2xx.
  const kind = isBroken ? 4 : Math.min(Math.max(Math.floor(status / 100) - 1, status ? 1 : 0), 4);
  let bucket = 0;
  while (bucket < LATENCY_BOUNDS.length - 1 && milliseconds > (LATENCY_BOUNDS[bucket] as number)) bucket++;
  (tally.statuses[kind] as number)++;
  (tally.latencies[bucket] as number)++;
  tally.requestBytes += requestBytes;
  tally.replyBytes += replyBytes;
  tally.milliseconds += milliseconds;
}

export function addTo(total: Tally, more: Tally): void {
  for (const list of ["statuses", "latencies"] as const) {
    total[list] = total[list].map((sum, index) => sum + (more[list][index] ?? 0));
  }
  for (const sum of ["requestBytes", "replyBytes", "milliseconds"] as const) total[sum] += more[sum];
}

/** A tally as operators and their scripts see it. */
export interface TrafficRow extends Pick<Tally, "direction" | "service" | "peerId" | "requestBytes" | "replyBytes"> {
  /** ISO 8601, when the rows are by minute or by hour. */
  time?: string;
  calls: number;
  /** The calls that got a 5xx, or whose reply broke off. */
  errors: number;
  statuses: Record<"none" | "2xx" | "3xx" | "4xx" | "5xx", number>;
  /** In milliseconds. The percentiles are upper bounds. */
  latency: { mean: number; p50: number; p95: number };
}

export function rowOf({ statuses, latencies, milliseconds, ...rest }: Tally): TrafficRow {
  const [none = 0, ok = 0, redirected = 0, refused = 0, errors = 0] = statuses;
  const calls = none + ok + redirected + refused + errors;
  const percentile = (share: number): number => {
    let seen = 0;
    for (const [index, bound] of LATENCY_BOUNDS.entries()) {
      seen += latencies[index] ?? 0;
      if (seen >= calls * share) return bound;
    }
    return 0;
  };
  return {
    ...rest,
    calls,
    errors,
    statuses: { none, "2xx": ok, "3xx": redirected, "4xx": refused, "5xx": errors },
    latency: {
      mean: Math.round((milliseconds / Math.max(calls, 1)) * 10) / 10,
      p50: percentile(0.5),
      p95: percentile(0.95),
    },
  };
}
