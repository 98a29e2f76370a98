import type { Key, Table } from "../../platform/table/table.ts";

/** Keeps other requests from the same work. It runs out by itself, in case its holder dies. */
export class Lock {
  readonly #table: Table;
  readonly #key: Key;

  constructor(table: Table, name: string) {
    this.#table = table;
    this.#key = { pk: "arrivals", sk: name };
  }

  /** Tells whether it was free. */
  acquire(seconds: number, now: number): Promise<boolean> {
    return this.#table.claim(this.#key, now + seconds, now);
  }

  /** It never fails, since the lock runs out in any case. */
  release(): Promise<void> {
    return this.#table.deleteMany([this.#key]).catch(() => undefined);
  }
}
