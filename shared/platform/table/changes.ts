// Tells long-running readers which records have changed, so that they need not read each one again to find out.
import { randomUUID } from "node:crypto";
import type { Item, Table } from "./table.ts";

const PARTITION = "changes";

/** Longer than a write can take, with all its retries. In milliseconds, as the other times here. */
const LONGEST_WRITE = 60_000;

/** Readers look this far behind their last read, for a writer's clock and for an entry that is on its way. */
const OVERLAP = 3000;

/** A reader that is further behind than this, in time or in entries, starts afresh. */
const MAX_BEHIND = { time: 600_000, entries: 1000 };

/** Announces that the records behind these subjects are about to be written. */
export type Announce = (subjects: string[]) => Promise<void>;

/**
 * Each entry says that its subjects may have changed up to the time in its key. A writer first adds one that is dated
 * ahead, so readers find the change even if that writer dies. After the write, it puts a present one in its place.
 */
export class ChangeFeed {
  readonly #table: Table;

  constructor(table: Table) {
    this.#table = table;
  }

  /** Runs `write`, which has to call `announce` before each attempt to change a record. */
  async around<T>(write: (announce: Announce) => Promise<T>): Promise<T> {
    const ahead: Item<string[]>[] = [];
    const result = await write(async (subjects) => {
      if (subjects.length === 0) return;
      const entry = entryFor(subjects, Date.now() + LONGEST_WRITE);
      ahead.push(entry);
      await this.#table.putMany([entry]);
    });
    // An entry that stays only makes readers read its subjects again for a while.
    if (ahead.length > 0) await this.#replace(ahead).catch(() => undefined);
    return result;
  }

  /** The subjects that may have changed since a reader began its last read. Undefined if any may have. */
  async since(lastRead: number): Promise<string[] | undefined> {
    const now = Date.now();
    const isKnown = lastRead <= now && now - lastRead <= MAX_BEHIND.time;
    const range = { after: keyAt((isKnown ? lastRead : now) - OVERLAP), batchSize: MAX_BEHIND.entries };
    const entries: Item<string[]>[] = [];
    for await (const batch of this.#table.query<string[]>(PARTITION, range)) {
      if (entries.push(...batch) >= MAX_BEHIND.entries) return undefined;
    }
    return isKnown ? entries.flatMap(({ data }) => data) : undefined;
  }

  async #replace(ahead: Item<string[]>[]): Promise<void> {
    const now = Date.now();
    await this.#table.putMany([entryFor([...new Set(ahead.flatMap(({ data }) => data))], now)]);
    // Readers may already be past an entry that was slow to arrive.
    if (Date.now() - now < OVERLAP / 3) await this.#table.deleteMany(ahead);
  }
}

function entryFor(subjects: string[], time: number): Item<string[]> {
  const ttl = Math.ceil((time + 2 * MAX_BEHIND.time) / 1000);
  return { pk: PARTITION, sk: `${keyAt(time)} ${randomUUID()}`, data: subjects, ttl };
}

function keyAt(time: number): string {
  return new Date(time).toISOString();
}
