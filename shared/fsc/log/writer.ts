import { randomInt, randomUUID } from "node:crypto";
import type { Item, Table } from "../../platform/table/table.ts";
import { SECONDS_PER_DAY } from "../../platform/time/time.ts";
import type { Claims } from "../calls/access-token.ts";
import { FscError } from "../errors.ts";
import { type Batch, batchPartition, isOnTime, latePartition, SHARDS, timeKey } from "./layout.ts";
import { type Direction, type Parties, partiesOf, readersOf } from "./record.ts";

interface PendingBatch {
  byGrant: Map<string, { parties: Parties; ids: string[] }>;
  size: number;
  references: number;
  written: Promise<void>;
  settle: (outcome: Promise<void>) => void;
}

// A batch of this many calls fits in one item, even if each is on a Grant of its own with the longest of names.
const MAX_BATCH = 200;
// The item also has room for this many Grants with an External Contract Reference of 2 KiB.
const MAX_REFERENCES = 25;
const MAX_WRITES = 50;
// A batch waits at most this many milliseconds for an earlier write to finish.
const MAX_WAIT = 100;
// A write costs as much CPU as several calls, so a busy proxy collects calls for this many milliseconds first.
const LINGER = 3;

export function logWriteError(cause: unknown): FscError {
  const message = "The call was not made, because its transaction log record cannot be written.";
  return new FscError("TRANSACTION_LOG_WRITE_ERROR", message, { cause });
}

/** Writes a proxy's transaction log. Calls that arrive while a write is under way share the next one. */
export class LogWriter {
  readonly #table: Pick<Table, "putMany">;
  readonly #direction: Direction;
  readonly #keepSeconds: number;
  #pending: PendingBatch | undefined;
  #timer: NodeJS.Timeout | undefined;
  #writes = 0;
  #isBusy = false;

  constructor(table: Pick<Table, "putMany">, direction: Direction, days: number) {
    this.#table = table;
    this.#direction = direction;
    this.#keepSeconds = days * SECONDS_PER_DAY;
  }

  /** Resolves once the record is durable. */
  write(transactionId: string, claims: Claims, client?: string): Promise<void> {
    const pending = this.#pending ?? this.#open();
    const key = client === undefined ? claims.gth : claims.gth + client;
    const ofGrant = pending.byGrant.get(key) ?? { parties: { ...partiesOf(claims), client }, ids: [] };
    pending.byGrant.set(key, ofGrant);
    ofGrant.ids.push(transactionId.toLowerCase());
    if (ofGrant.ids.length === 1 && ofGrant.parties.reference) pending.references++;
    if (++pending.size === MAX_BATCH || pending.references === MAX_REFERENCES) this.#flush();
    return pending.written;
  }

  #open(): PendingBatch {
    let settle: PendingBatch["settle"] = () => undefined;
    const written = new Promise<void>((resolve) => {
      settle = resolve;
    });
    this.#pending = { byGrant: new Map(), size: 0, references: 0, written, settle };
    this.#flushAfter(this.#writes > 0 ? MAX_WAIT : this.#isBusy ? LINGER : 0);
    return this.#pending;
  }

  #flushAfter(milliseconds: number): void {
    clearTimeout(this.#timer);
    if (milliseconds > 0) this.#timer = setTimeout(() => this.#flush(), milliseconds);
    else setImmediate(() => this.#flush());
  }

  #flush(): void {
    const pending = this.#pending;
    this.#pending = undefined;
    clearTimeout(this.#timer);
    if (!pending) return;
    this.#isBusy = pending.size > 2;
    pending.settle(this.#store(pending));
  }

  async #store({ byGrant }: PendingBatch): Promise<void> {
    try {
      if (++this.#writes > MAX_WRITES) throw new Error(`${MAX_WRITES} writes are already waiting for the table`);
      await this.#table.putMany(this.#items([...byGrant.values()]));
    } catch (cause) {
      throw logWriteError(cause);
    } finally {
      this.#writes--;
      if (this.#pending) this.#flushAfter(this.#isBusy ? LINGER : 0);
    }
  }

  #items(grants: { parties: Parties; ids: string[] }[]): Item<Batch>[] {
    const now = Date.now();
    const shard = randomInt(SHARDS);
    // `randomUUID` draws on a pool in Node, whereas each `randomBytes` would ask the system.
    const unique = randomUUID();
    const items = new Map<string, Item<Batch>>();
    const common = {
      sk: `${timeKey(now)}.${unique.slice(0, 8)}${unique.slice(-10)}`,
      ttl: Math.ceil(now / 1000) + this.#keepSeconds,
    };
    const add = (pk: string, parties: Parties, ids: string): void => {
      const item = items.get(pk) ?? { ...common, pk, data: { direction: this.#direction, grants: [] } };
      item.data.grants.push({ ...parties, ids });
      items.set(pk, item);
    };
    for (const { parties, ids } of grants) {
      const joined = ids.join(" ");
      for (const reader of readersOf(parties)) add(batchPartition(reader, shard), parties, joined);
      for (const id of ids) if (!isOnTime(id, now)) add(latePartition(id), parties, id);
    }
    return [...items.values()];
  }
}
