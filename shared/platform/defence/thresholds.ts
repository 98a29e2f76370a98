/** How many failures in 24 hours, 7 days and 30 days bring a block, which then lasts as long. */
export interface Thresholds {
  day: number;
  week: number;
  month: number;
}

export interface DefenceSettings {
  address: Thresholds;
  network: Thresholds;
  account: Thresholds;
  /** Ranges with many honest people behind few addresses, and the thresholds of each as a whole. */
  sharedNetworks?: string[];
  sharedNetwork: Thresholds;
  /** The least time that a refusal takes. */
  refusalMilliseconds: number;
}

/** Whom or what failures are counted for. */
export interface Counted {
  /** Such as `address` or `account`. */
  kind: string;
  name: string;
  /** An address or a network counts in each module apart. */
  module?: string;
  thresholds: Thresholds;
}

export const HOUR = 3600;

/** The length of each period in hours, the longest first. */
export const PERIODS = { month: 720, week: 168, day: 24 } as const;

export type Period = keyof typeof PERIODS;

/** A count for each hour since 1970 that had any. */
export type Failures = [hour: number, count: number][];

export function failuresWithin(failures: Failures, period: Period, now: number): number {
  const since = Math.floor(now / HOUR) - PERIODS[period];
  return failures.reduce((sum, [hour, count]) => (hour > since ? sum + count : sum), 0);
}

/** The longest period whose threshold is reached, or would be with `more` failures. */
export function periodReached(failures: Failures, thresholds: Thresholds, now: number, more = 0): Period | undefined {
  return (Object.keys(PERIODS) as Period[]).find(
    (period) => failuresWithin(failures, period, now) + more >= thresholds[period],
  );
}
