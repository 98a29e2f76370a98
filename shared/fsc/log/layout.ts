import { type Direction, type Parties, timeOf } from "./record.ts";

/** The calls that shared one write, as far as one Peer may see them. */
export interface Batch {
  direction: Direction;
  /** `ids` has the transaction IDs of the calls on one Grant, separated by spaces. */
  grants: (Parties & { ids: string })[];
}

/**
 * Each write goes to a random one of this many partitions, so that no Grant or Peer is limited to one partition's rate.
 */
export const SHARDS = 8;

/**
 * A transaction ID whose timestamp is within this many milliseconds of its write is found by that time. Any other ID
 * gets an item of its own.
 */
export const ON_TIME = 3000;

export function batchPartition(reader: string, shard: number): string {
  return `log#${shard}#${reader}`;
}

export function latePartition(transactionId: string): string {
  return `log-id#${transactionId}`;
}

/** What the sort keys of one millisecond start with. */
export function timeKey(milliseconds: number): string {
  return String(Math.min(Math.max(milliseconds, 0), 1e15 - 1)).padStart(15, "0");
}

export function timeIn(sortKey: string): number {
  return Number(sortKey.slice(0, 15));
}

export function isOnTime(transactionId: string, writtenAt: number): boolean {
  return Math.abs(timeOf(transactionId) - writtenAt) <= ON_TIME;
}
