import type { Item, Table } from "../../platform/table/table.ts";
import { SECONDS_PER_DAY } from "../../platform/time/time.ts";
import { awaitedPeers, awaitsAcceptance, type ContractRecord, isOpen } from "../contract/record.ts";
import type { ContractStore } from "./contracts.ts";
import { type DatedPointer, senderPrefix, UNDECIDED } from "./pointers.ts";

const LONGEST_WRITE = 120_000;

/** The Contracts that other Peers have submitted to us, and that not all of their Peers have accepted yet. */
export class Undecided {
  readonly #table: Table;
  readonly #contracts: ContractStore;
  readonly #ownPeerId: string;

  constructor(table: Table, contracts: ContractStore, ownPeerId: string) {
    this.#table = table;
    this.#contracts = contracts;
    this.#ownPeerId = ownPeerId;
  }

  /** Up to `limit` Contracts that await our decision, taken round-robin by sender so that none can crowd out others. */
  async awaitingUs(now: number, limit: number): Promise<ContractRecord[]> {
    const bySender = new Map<string, Item<DatedPointer>[]>();
    for (const pointer of await this.#table.list<DatedPointer>(UNDECIDED)) {
      const [sender = ""] = pointer.sk.split(" ");
      if (bySender.get(sender)?.push(pointer) === undefined) bySender.set(sender, [pointer]);
    }
    const queues = [...bySender.values()].map((pointers) => this.#awaitingUs(pointers, now));
    const records = new Map<string, ContractRecord>();
    for (let queue = queues.shift(); queue && records.size < limit; queue = queues.shift()) {
      const { value } = await queue.next();
      if (!value) continue;
      records.set(value.contract.iv, value);
      queues.push(queue);
    }
    return [...records.values()];
  }

  /** Whether `sender` has at least `limit` undecided Contracts here. */
  async isFull(sender: string, limit: number, now: number): Promise<boolean> {
    const pointers = await this.#table.list<DatedPointer>(UNDECIDED, { prefix: senderPrefix(sender) });
    if (pointers.length < limit) return false;
    let count = 0;
    for await (const [pointer, record] of this.#contracts.follow(pointers)) {
      if (this.#counts(pointer, record, now) && ++count === limit) return true;
    }
    return false;
  }

  /** Deletes the pointers that no longer count. */
  async tidy(now: number): Promise<void> {
    for await (const batch of this.#table.query<DatedPointer>(UNDECIDED, { batchSize: 100 })) {
      // A recent pointer without a Contract is kept, because it may belong to a write that is still in progress.
      const stale = new Set(batch.filter(({ data }) => Date.now() - data.writtenAt > LONGEST_WRITE));
      for await (const [pointer, record] of this.#contracts.follow(batch)) {
        stale[this.#counts(pointer, record, now) ? "delete" : "add"](pointer);
      }
      await Promise.all([...stale].map(({ pk, sk }) => this.#table.delete({ pk, sk })));
    }
  }

  /** Reads one sender's Contracts in growing batches, starting with one, since most senders get only a turn or two. */
  async *#awaitingUs(pointers: Item<DatedPointer>[], now: number): AsyncGenerator<ContractRecord, undefined> {
    for (let from = 0, to = 1; from < pointers.length; from = to, to *= 4) {
      for await (const [, record] of this.#contracts.follow(pointers.slice(from, to))) {
        if (awaitsAcceptance(record, this.#ownPeerId, now)) yield record;
      }
    }
  }

  // A Contract that another Peer ended counts until it is a day old. Otherwise a Peer could propose and revoke
  // Contracts without limit.
  #counts({ data }: Item<DatedPointer>, record: ContractRecord, now: number): boolean {
    const isEndedByUs = record.signatures.some(({ peerId, type }) => peerId === this.#ownPeerId && type !== "accept");
    if (isEndedByUs || awaitedPeers(record).length === 0) return false;
    return isOpen(record, now) || now - data.writtenAt / 1000 < SECONDS_PER_DAY;
  }
}
