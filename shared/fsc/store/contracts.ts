import { type Announce, ChangeFeed } from "../../platform/table/changes.ts";
import type { ReadBudget } from "../../platform/table/paging.ts";
import { type Item, type Key, type Range, REMOVE, type Table } from "../../platform/table/table.ts";
import { recent } from "../../platform/time/cache.ts";
import { SECONDS_PER_DAY } from "../../platform/time/time.ts";
import { type Contract, type Grant, HASH, type ServiceRef } from "../contract/contract.ts";
import { type ContractRecord, isEndedBySignature, withMilestones } from "../contract/record.ts";
import { FscError } from "../errors.ts";
import { accessesAffected } from "./affected.ts";
import {
  CONTRACT,
  contractKey,
  DELIVERY_QUEUE,
  PULL_QUEUE,
  type Stored,
  toAttributes,
  toRecord,
} from "./contract-item.ts";
import {
  accessPointers,
  type ConnectionPointer,
  connectionPartition,
  ENDINGS,
  HASHES,
  hashKey,
  type ListingPointer,
  lastingPointers,
  listingPartition,
  openUsageKey,
  type Pointer,
  PUBLICATIONS,
  padded,
  type ServicePointer,
  undecidedPointers,
  usePointers,
} from "./pointers.ts";

export interface GrantRecord {
  record: ContractRecord;
  grant: Grant;
}

/** A Contract with this `iv` has ended here, and has since been removed. */
export class ContractRemoved extends FscError {
  readonly hash: string;

  constructor(iv: string, hash: string) {
    super("ERROR_CODE_IV_ALREADY_USED", `The Contract with the iv ${iv} was ended for good, and has been removed.`);
    this.hash = hash;
  }
}

type RecordChange = ContractRecord | typeof REMOVE | undefined;
type Changer = (current: ContractRecord | undefined) => RecordChange | Promise<RecordChange>;

/** Contracts, keyed by `iv` so that a conditional write keeps it unique, and the pointers that find them. */
export class ContractStore {
  readonly #table: Table;
  readonly #ownPeerId: string;
  // The `iv` is part of what is hashed, so a hash always maps to the same `iv` and can be cached.
  readonly #ivByHash = recent<string>(10_000);

  constructor(table: Table, ownPeerId: string) {
    this.#table = table;
    this.#ownPeerId = ownPeerId;
  }

  async get(iv: string): Promise<ContractRecord | undefined> {
    const stored = await this.#table.get<Stored>(contractKey(iv));
    return stored && "content" in stored ? toRecord(stored) : undefined;
  }

  /** Like `get`, for a caller that would store a missing Contract. Throws {@link ContractRemoved} at a tombstone. */
  async getForSigning(iv: string): Promise<ContractRecord | undefined> {
    const stored = await this.#table.get<Stored>(contractKey(iv));
    if (stored && "endedHash" in stored) throw new ContractRemoved(iv, stored.endedHash);
    return stored && toRecord(stored);
  }

  /** The Contract that a content hash or a Grant hash belongs to. */
  async byHash(hash: string): Promise<ContractRecord | undefined> {
    if (!HASH.test(hash)) return undefined;
    const iv = this.#ivByHash.get(hash) ?? (await this.#table.get<Pointer>(hashKey(hash)))?.iv;
    if (iv === undefined) return undefined;
    this.#ivByHash.set(hash, iv);
    const record = await this.get(iv);
    return record && hasHash(record.contract, hash) ? record : undefined;
  }

  async grant(grantHash: string): Promise<GrantRecord | undefined> {
    return grantIn(await this.byHash(grantHash), grantHash);
  }

  /** The Contracts with a content or Grant hash whose digest starts with `prefix`. Gives up after `limit`. */
  async byDigestPrefix(prefix: string, limit: number): Promise<ContractRecord[]> {
    const found = new Map<string, ContractRecord>();
    for await (const pointers of this.#table.query<Pointer>(HASHES, { prefix, batchSize: limit })) {
      for await (const [, record] of this.follow(pointers)) found.set(record.contract.iv, record);
      if (found.size >= limit) break;
    }
    return [...found.values()];
  }

  /** Pointers to the Contracts that a Peer is on, by creation time. */
  listing(peerId: string, range: Range): AsyncGenerator<Item<ListingPointer>[]> {
    return this.#table.query(listingPartition(peerId), range);
  }

  /** Pointers to publication Grants, by Service name. Those of one Service are adjacent, oldest first. */
  publications(range: Range): AsyncGenerator<Item<ServicePointer>[]> {
    return this.#table.query(PUBLICATIONS, range);
  }

  /** The publication Grants of one Service name of one Peer, in Contracts that end after `endingAfter`. */
  async publicationsOf(service: ServiceRef, endingAfter: number): Promise<GrantRecord[]> {
    const pointers = await this.#table.list<ServicePointer>(PUBLICATIONS, { prefix: `${service.name} ` });
    const own = pointers.filter(({ data, ttl = 0 }) => data.service.peerId === service.peerId && ttl > endingAfter);
    // Two FSC 1.1 contents can share a hash and name different Services, so the Grant itself is checked too.
    return (await this.grantsBehind(own)).filter(
      ({ grant }) => grant.service.peerId === service.peerId && grant.service.name === service.name,
    );
  }

  /** The Grants that pointers lead to, in the pointers' order. */
  async grantsBehind(pointers: Item<Pointer>[], budget?: ReadBudget): Promise<GrantRecord[]> {
    const grants: GrantRecord[] = [];
    for await (const [{ data }, record] of this.follow(pointers, budget))
      grants.push(...[grantIn(record, data.hash) ?? []].flat());
    return grants;
  }

  /** Pointers to the Grants by which our own Outway may call a Service, in Contracts that end after `endingAfter`. */
  connectionPointers(service: ServiceRef, endingAfter: number): Promise<Item<ConnectionPointer>[]> {
    return this.#table.list(connectionPartition(service), { after: padded(endingAfter) });
  }

  /** The Contracts that are ours to renew and that end in a period, soonest first. */
  async *ending(from: number, until: number): AsyncGenerator<ContractRecord> {
    for await (const batch of this.#table.query<Pointer>(ENDINGS, {
      after: padded(from),
      batchSize: 100,
      growing: true,
    })) {
      const within = batch.filter(({ sk }) => sk < padded(until));
      for await (const [, record] of this.follow(within)) yield record;
      if (within.length < batch.length) return;
    }
  }

  /** The Contracts that pointers lead to, in the pointers' order. Dangling pointers are skipped. */
  async *follow<P extends Pointer>(
    pointers: Item<P>[],
    budget?: ReadBudget,
  ): AsyncGenerator<[Item<P>, ContractRecord]> {
    // Contracts are read in small batches, because each may be 256 KiB and the reader may stop early.
    for (let offset = 0; offset < pointers.length; offset += 25) {
      const batch = pointers.slice(offset, offset + 25);
      const items = await this.#table.getMany<Stored>(batch.map(({ data }) => contractKey(data.iv)));
      const records = new Map<string, ContractRecord>();
      for (const { pk, data } of items) {
        if (!("content" in data)) continue;
        records.set(pk, toRecord(data));
        budget?.spend(data.content.length + data.signatures.reduce((size, { jws }) => size + jws.length, 0));
      }
      for (const pointer of batch) {
        const record = records.get(contractKey(pointer.data.iv).pk);
        if (record && hasHash(record.contract, pointer.data.hash)) yield [pointer, record];
      }
    }
  }

  /** The `iv`s of Contracts with something to deliver, and any work due by `until`, in Unix milliseconds. */
  withDeliveriesDue(until: number, limit: number): Promise<string[]> {
    return this.#due(DELIVERY_QUEUE, until, limit);
  }

  /** The `iv`s of Contracts with nothing to deliver and a pull due by `until`. */
  withPullDue(until: number, limit: number): Promise<string[]> {
    return this.#due(PULL_QUEUE, until, limit);
  }

  /**
   * Creates or changes the Contract with this `iv` in one conditional write. `change` may run more than once. To write
   * nothing, it returns undefined or the record that it was given.
   */
  update(iv: string, change: Changer): Promise<ContractRecord | undefined> {
    return new ChangeFeed(this.#table).around((announce) => this.#update(iv, change, announce));
  }

  async #update(iv: string, change: Changer, announce: Announce): Promise<ContractRecord | undefined> {
    let useless: Key[] = [];
    const stored = await this.#table.update<Stored>(contractKey(iv), async (item) => {
      useless = [];
      const current = item && "content" in item ? toRecord(item) : undefined;
      const changed = await change(current);
      if (changed === undefined || changed === current) return undefined;
      if (item && "endedHash" in item) throw new ContractRemoved(iv, item.endedHash);
      await announce(accessesAffected(current, changed === REMOVE ? undefined : changed, this.#ownPeerId));
      if (changed === REMOVE) {
        useless = current ? this.#allPointers(current) : [];
        return changed;
      }
      const next = withMilestones(changed, current, this.#ownPeerId, Date.now());
      // A record without `times` was stored by an earlier release, so all of its due pointers are written.
      const held = new Set(current?.times && this.#duePointers(current).map(({ sk }) => sk));
      await this.#table.putMany([
        ...(current ? [] : [...lastingPointers(next.contract), ...undecidedPointers(next, this.#ownPeerId)]),
        ...this.#duePointers(next).filter(({ sk }) => !held.has(sk)),
      ]);
      if (isEndedBySignature(next) && (next.signatures !== current?.signatures || !current.times)) {
        useless = this.#uselessPointers(next);
      } else if (current && !current.times) useless = this.#unduePointers(next);
      return toAttributes(next);
    });
    // A failed delete does not undo the change. Readers skip useless pointers, and the housekeeping drops them.
    await this.#table.deleteMany(useless).catch(() => undefined);
    return stored && "content" in stored ? toRecord(stored) : undefined;
  }

  /** Drops the pointers that a Contract's end has made useless, and notes when. */
  async tidy(record: ContractRecord, now: number): Promise<void> {
    await this.#table.deleteMany(this.#uselessPointers(record));
    await this.update(record.contract.iv, (current) => current && { ...current, tidiedAt: now });
  }

  /** Removes an ended Contract and its pointers, except `kept`. Its `iv` stays taken until its validity runs out. */
  async remove(record: ContractRecord, now: number, kept: Key[] = []): Promise<void> {
    const { iv, hash, notAfter } = record.contract;
    const [listing, others] = this.#splitPointers(record);
    await this.#table.deleteMany(others.filter(({ sk }) => !kept.some((key) => key.sk === sk)));
    await this.#table.update<Stored>(contractKey(iv), (item) => {
      if (!item || !("content" in item) || item.hashes.hash !== hash) return undefined;
      // A request that began before the Contract expired may still be under way.
      const ttl = notAfter + SECONDS_PER_DAY;
      return now >= ttl ? REMOVE : { data: { endedHash: hash }, ttl };
    });
    // Our own listing pointer is deleted last, because the housekeeping finds the Contract through it.
    await this.#table.deleteMany(listing);
  }

  #splitPointers(record: ContractRecord): [ownListing: Key[], others: Key[]] {
    const all = this.#allPointers(record);
    const own = listingPartition(this.#ownPeerId);
    return [all.filter(({ pk }) => pk === own), all.filter(({ pk }) => pk !== own)];
  }

  #allPointers(record: ContractRecord): Key[] {
    return [...lastingPointers(record.contract), ...this.#changingPointers(record).map(([pointer]) => pointer)];
  }

  #changingPointers(record: ContractRecord): [Item<Pointer>, isDue: boolean][] {
    return [...usePointers(record, this.#ownPeerId), ...accessPointers(record, this.#ownPeerId)];
  }

  #duePointers(record: ContractRecord): Item<Pointer>[] {
    return this.#changingPointers(record).flatMap(([pointer, isDue]) => (isDue ? [pointer] : []));
  }

  #unduePointers(record: ContractRecord): Key[] {
    return this.#changingPointers(record).flatMap(([pointer, isDue]) => (isDue ? [] : [pointer]));
  }

  /** The pointers and quota entries that a Contract no longer needs once it has ended. */
  #uselessPointers(record: ContractRecord): Key[] {
    const { contract, chargedTo = [] } = record;
    const senders = [contract.peers, chargedTo].flat().filter((sender) => sender !== this.#ownPeerId);
    return [...this.#unduePointers(record), ...senders.map((sender) => openUsageKey(sender, contract))];
  }

  async #due(queue: string, until: number, limit: number): Promise<string[]> {
    return (await this.#table.due(queue, until, limit)).map(({ pk }) => pk.slice(CONTRACT.length));
  }
}

export function grantIn(record: ContractRecord | undefined, grantHash: string): GrantRecord | undefined {
  const grant = record?.contract.grants.find(({ hash }) => hash === grantHash);
  return record && grant && { record, grant };
}

/** Sorts Grants by their Contract, newest first. Links and Directories take the newest Contract that is valid. */
export function newestFirst({ record: one }: GrantRecord, { record: other }: GrantRecord): number {
  return other.contract.createdAt - one.contract.createdAt || (other.contract.iv > one.contract.iv ? 1 : -1);
}

function hasHash(contract: Contract, hash: string): boolean {
  return contract.hash === hash || contract.grants.some((grant) => grant.hash === hash);
}
