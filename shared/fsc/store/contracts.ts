import { createHash } from "node:crypto";
import { LRUCache } from "lru-cache";
import { type Attributes, type Item, type Key, type Range, REMOVE, type Table } from "../../platform/table.ts";
import {
  type Contract,
  contractOf,
  digestOf,
  type Grant,
  type GrantType,
  HASH,
  type Hashes,
  type ServiceRef,
} from "../contract/contract.ts";
import type { ContractRecord, Delivery, Signature } from "../contract/record.ts";

/** Leads to a Contract. It is written first, so it may lead to nothing, or to a rival that took the `iv`. */
export interface Pointer {
  iv: string;
  /** The content hash, or the hash of one Grant. */
  hash: string;
}

export interface ListingPointer extends Pointer {
  grantTypes: GrantType[];
}

export interface ServicePointer extends Pointer {
  service: ServiceRef;
}

export interface GrantRecord {
  record: ContractRecord;
  grant: Grant;
}

interface StoredContract {
  /** JSON text, because DynamoDB would reorder members and refuse some numbers. */
  content: string;
  hashes: Hashes;
  signatures: Signature[];
  deliveries: Delivery[];
}

type RecordChange = ContractRecord | typeof REMOVE | undefined;

const CONTRACT = "contract#";
const HASHES = "hashes";
const PUBLICATIONS = "publications";
const DELIVERY_QUEUE = "deliveries";

/** Contracts, keyed by `iv` so that a conditional write keeps it unique, and the pointers that find them. */
export class ContractStore {
  readonly #table: Table;
  readonly #ownPeerId: string;
  // The `iv` is part of what is hashed, so a hash never comes to mean another one.
  readonly #ivByHash = new LRUCache<string, string>({ max: 10_000 });

  constructor(table: Table, ownPeerId: string) {
    this.#table = table;
    this.#ownPeerId = ownPeerId;
  }

  async get(iv: string): Promise<ContractRecord | undefined> {
    const stored = await this.#table.get<StoredContract>(contractKey(iv));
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

  /** The publication Grants of one Service name of one Peer. */
  async publicationsOf(service: ServiceRef): Promise<GrantRecord[]> {
    const pointers = await this.#table.list<ServicePointer>(PUBLICATIONS, { prefix: `${service.name} ` });
    const own = pointers.filter(({ data }) => data.service.peerId === service.peerId);
    return this.#grantsOf(service, own);
  }

  /** The Grants by which our own Outway may call a Service, in Contracts that end after `endingAfter`. */
  async connectionsTo(service: ServiceRef, endingAfter: number): Promise<GrantRecord[]> {
    const range = { after: padded(endingAfter) };
    return this.#grantsOf(service, await this.#table.list<Pointer>(connectionPartition(service), range));
  }

  /** The Contracts behind pointers, in the pointers' order. Those that lead nowhere are left out. */
  async *follow<P extends Pointer>(pointers: Item<P>[]): AsyncGenerator<[Item<P>, ContractRecord]> {
    // Few at a time: a Contract may be 256 KiB, and the reader may stop early.
    for (let offset = 0; offset < pointers.length; offset += 25) {
      const batch = pointers.slice(offset, offset + 25);
      const items = await this.#table.getMany<StoredContract>(batch.map(({ data }) => contractKey(data.iv)));
      const records = new Map(items.map(({ pk, data }) => [pk, toRecord(data)]));
      for (const pointer of batch) {
        const record = records.get(contractKey(pointer.data.iv).pk);
        if (record && hasHash(record.contract, pointer.data.hash)) yield [pointer, record];
      }
    }
  }

  /** The `iv`s of Contracts that have a delivery due by `until`, in Unix milliseconds. */
  async withDeliveriesDue(until: number, limit: number): Promise<string[]> {
    return (await this.#table.due(DELIVERY_QUEUE, until, limit)).map(({ pk }) => pk.slice(CONTRACT.length));
  }

  /**
   * Creates or changes the Contract with this `iv` in one conditional write. `change` may run more than once,
   * and answers with the record that it was given, or undefined, to write nothing.
   */
  async update(
    iv: string,
    change: (current: ContractRecord | undefined) => RecordChange | Promise<RecordChange>,
  ): Promise<ContractRecord | undefined> {
    const stored = await this.#table.update<StoredContract>(contractKey(iv), async (item) => {
      const current = item && toRecord(item);
      const next = await change(current);
      if (next === undefined || next === current) return undefined;
      if (next === REMOVE) return next;
      if (!current) await this.#table.putMany(this.#pointersTo(next.contract));
      return toAttributes(next);
    });
    return stored && toRecord(stored);
  }

  async #grantsOf(service: ServiceRef, pointers: Item<Pointer>[]): Promise<GrantRecord[]> {
    const grants: GrantRecord[] = [];
    for await (const [{ data }, record] of this.follow(pointers)) {
      const found = grantIn(record, data.hash);
      // Rival 1.1 contents can share a hash and name different Services, so the pointer's word is not enough.
      if (found?.grant.service.peerId === service.peerId && found.grant.service.name === service.name) {
        grants.push(found);
      }
    }
    return grants;
  }

  #pointersTo(contract: Contract): Item<Pointer | ListingPointer | ServicePointer>[] {
    const { iv, grants } = contract;
    const grantTypes = [...new Set(grants.map(({ type }) => type))];
    const created = `${padded(contract.createdAt)} ${iv}`;
    const pointers: Item<Pointer | ListingPointer | ServicePointer>[] = [
      ...[contract, ...grants].map(({ hash }) => ({ ...hashKey(hash), data: { iv, hash } })),
      // Each key holds a hash, so that a rival with the same `iv` cannot overwrite these pointers with its own.
      ...contract.peers.map((peerId) => ({
        pk: listingPartition(peerId),
        sk: `${created} ${contract.hash}`,
        data: { iv, hash: contract.hash, grantTypes },
      })),
    ];
    for (const grant of grants) {
      const { hash, service } = grant;
      if (grant.kind === "publication") {
        const sk = `${publicationGroup(service)} ${created} ${hash}`;
        pointers.push({ pk: PUBLICATIONS, sk, data: { iv, hash, service }, ttl: contract.notAfter });
      } else if (grant.outway.peerId === this.#ownPeerId) {
        const sk = `${padded(contract.notAfter)} ${hash}`;
        pointers.push({ pk: connectionPartition(service), sk, data: { iv, hash } });
      }
    }
    return pointers;
  }
}

/** What the sort keys of all publications of one Service start with. */
export function publicationGroup({ name, peerId, delegator }: ServiceRef): string {
  const parties = createHash("sha256").update(JSON.stringify([peerId, delegator ?? null]));
  return `${name} ${parties.digest("base64url")}`;
}

export function grantIn(record: ContractRecord | undefined, grantHash: string): GrantRecord | undefined {
  const grant = record?.contract.grants.find(({ hash }) => hash === grantHash);
  return record && grant && { record, grant };
}

function hasHash(contract: Contract, hash: string): boolean {
  return contract.hash === hash || contract.grants.some((grant) => grant.hash === hash);
}

function contractKey(iv: string): Key {
  return { pk: CONTRACT + iv, sk: "contract" };
}

function hashKey(hash: string): Key {
  return { pk: HASHES, sk: digestOf(hash) };
}

function listingPartition(peerId: string): string {
  return `contracts-of#${peerId}`;
}

function connectionPartition({ name, peerId }: ServiceRef): string {
  return `connections-to#${name}#${peerId}`;
}

function padded(seconds: number): string {
  return String(seconds).padStart(16, "0");
}

function toRecord({ content, hashes, signatures, deliveries }: StoredContract): ContractRecord {
  return { contract: contractOf(JSON.parse(content), hashes), signatures, deliveries };
}

function toAttributes({ contract, signatures, deliveries }: ContractRecord): Attributes<StoredContract> {
  const hashes = { hash: contract.hash, grants: contract.grants.map(({ hash }) => hash) };
  return {
    data: { content: JSON.stringify(contract.content), hashes, signatures, deliveries },
    ...(deliveries.length > 0 && { queue: DELIVERY_QUEUE, dueAt: Math.min(...deliveries.map(({ dueAt }) => dueAt)) }),
  };
}
