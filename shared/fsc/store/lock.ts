import type { Key, Table } from "../../platform/table/table.ts";

/** A lock in the table that keeps concurrent requests from doing the same work. It expires in case its holder dies. */
export class Lock {
  readonly #table: Table;
  readonly #key: Key;

  constructor(table: Table, name: string) {
    this.#table = table;
    this.#key = { pk: "arrivals", sk: name };
  }

  /** Takes the lock for `seconds`. Returns false if it is already held. */
  acquire(seconds: number, now: number): Promise<boolean> {
    return this.#table.claim(this.#key, now + seconds, now);
  }

  /** Releases the lock. Errors are ignored, since the lock expires in any case. */
  release(): Promise<void> {
    return this.#table.deleteMany([this.#key]).catch(() => undefined);
  }
}
