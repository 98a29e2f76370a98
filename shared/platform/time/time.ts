/** How far another party's clock may differ from ours, in seconds. */
export const CLOCK_SKEW = 60;

/** How far we date our own times back, in seconds, for parties whose clocks lag and who allow no skew. */
export const BACKDATE = 60;

export const SECONDS_PER_DAY = 86_400;

/** The current Unix time in seconds. */
export function unixNow(): number {
  return Math.floor(Date.now() / 1000);
}

/** A Unix time as ISO 8601, or as the bare number when no date can hold it. */
export function formatTime(seconds: number): string {
  const date = new Date(seconds * 1000);
  return Number.isNaN(date.getTime()) ? String(seconds) : date.toISOString().replace(".000Z", "Z");
}

/** The Unix time of what {@link formatTime} has written. */
export function secondsOf(time: string): number {
  return /^\d+$/.test(time) ? Number(time) : Date.parse(time) / 1000;
}
