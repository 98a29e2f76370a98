import { randomUUID } from "node:crypto";
import type { JsonObject } from "../platform/input/json.ts";
import { Conflict } from "../platform/input/refusal.ts";
import { digestOf } from "../platform/keys/secrets.ts";
import { type Key, REMOVE, type Table } from "../platform/table/table.ts";
import { hashOf, identityOf } from "./properties.ts";
import type { EntityType, Kind, Ref } from "./vocabulary.ts";

/** The small part of a record, which says whether it exists. A list of 10,000 reads only these. */
export interface Head extends Ref {
  owner: string;
  version: number;
  name: string;
  types: EntityType[];
  /** The hash of the record's properties. */
  hash: string;
  /** Names the item with its properties. Absent on a record that mirrors the FSC Group. */
  body?: string;
  /** The version at which the record's identity last changed: its type, ID, organization or provider. */
  identitySince?: number;
}

export interface OttoRecord {
  head: Head;
  properties: JsonObject;
}

/** A federation's reference to a record, here or at `remote`. One whose record is gone counts for nothing. */
export interface Member extends Ref {
  remote?: string;
  /** The member has asked to join, and the federation's owner has yet to consent. */
  isPending?: boolean;
  /** The version of its record that was let in. */
  version?: number;
  /** The Peer that added the member, if that is not the federation's owner. */
  by?: string;
}

const ID = /^[0-9a-f-]{36}$/;
const MAX_SINGLE_READS = 500;

/** OTTO's records. A body is written before the head that names it, and the head is what a conditional write guards. */
export class OttoStore {
  readonly #table: Table;

  constructor(table: Table) {
    this.#table = table;
  }

  async head({ kind, id }: Ref): Promise<Head | undefined> {
    return ID.test(id) ? this.#table.get<Head>(headKey({ kind, id })) : undefined;
  }

  async allHeads(kind: Kind): Promise<Head[]> {
    return (await this.#table.list<Head>(`otto#${kind}`)).map(({ data }) => data);
  }

  /**
   * The heads of those `ids` that exist, and perhaps others: for many IDs, reading all heads costs less than asking for
   * each.
   */
  async heads(kind: Kind, ids: string[]): Promise<Head[]> {
    if (ids.length > MAX_SINGLE_READS) return this.allHeads(kind);
    const keys = ids.filter((id) => ID.test(id)).map((id) => headKey({ kind, id }));
    return (await this.#table.getMany<Head>(keys)).map(({ data }) => data);
  }

  async get(ref: Ref): Promise<OttoRecord | undefined> {
    // A change between the two reads deletes the body, so the head is then read again.
    for (let tries = 0; tries < 5; tries++) {
      const head = await this.head(ref);
      const text = head && (await this.#table.get<string>(bodyKey(head)));
      if (!head || text) return head && { head, properties: JSON.parse(text ?? "") };
    }
    throw new Conflict("The record keeps changing. Try again.");
  }

  /** Stores a version on condition that `earlier` is still the newest, and answers undefined if it is not. */
  async put(
    ref: Ref & { owner: string },
    earlier: OttoRecord | undefined,
    properties: JsonObject,
  ): Promise<Head | undefined> {
    const held = earlier?.head;
    const version = (held?.version ?? 0) + 1;
    const isSame = !earlier || identityOf(earlier.properties) === identityOf(properties);
    const head = {
      ...headOf(ref, version, properties),
      body: randomUUID(),
      identitySince: isSame ? held?.identitySince : version,
    };
    // The properties are stored as text, because DynamoDB would reorder members and refuse some numbers.
    await this.#table.put({ ...bodyKey(head), data: JSON.stringify(properties) });
    const stored = await this.#table.update<Head>(headKey(ref), (current) =>
      current?.body === held?.body ? { data: head } : undefined,
    );
    const isOurs = stored?.body === head.body;
    const unused = isOurs ? held : head;
    if (unused) await this.#table.delete(bodyKey(unused));
    return isOurs ? head : undefined;
  }

  /**
   * Deletes a record on condition that `held` is still the newest version. Deleting the head takes the record out of
   * every federation, and the other deletes only clean up.
   */
  async delete(held: Head): Promise<boolean> {
    if (await this.#table.update<Head>(headKey(held), (current) => (current?.body === held.body ? REMOVE : undefined)))
      return false;
    const [joined, own] = await Promise.all([
      this.#table.list<Member>(joinedPartition(held)),
      this.#table.list(membersPartition(held.id)),
    ]);
    const keys = [bodyKey(held), ...own, ...joined, ...joined.map(({ sk, data }) => memberKey(sk, data))];
    await this.#table.deleteMany([...new Map(keys.map((key) => [`${key.pk} ${key.sk}`, key])).values()]);
    return true;
  }

  /** Changes how many records an owner has, and returns the sum. */
  count(owner: string, amount: number): Promise<number> {
    return this.#table.add({ pk: "otto#quota", sk: owner }, amount);
  }

  /** A federation's members. With `id`, only those whose URL ends in it. */
  async members(federationId: string, id?: string): Promise<Member[]> {
    const range = id === undefined ? {} : { prefix: `${digestOf(id).slice(0, 11)} ` };
    return (await this.#table.list<Member>(membersPartition(federationId), range)).map(({ data }) => data);
  }

  /** Adds a member or a request, and returns what is stored. A request does not demote an existing member. */
  async addMember(federationId: string, member: Member): Promise<Member> {
    const { kind, id, remote } = member;
    if (!remote) await this.#table.put({ pk: joinedPartition(member), sk: federationId, data: { kind, id } });
    const stored = await this.#table.update<Member>(memberKey(federationId, member), (current) =>
      current && !current.isPending && member.isPending ? undefined : { data: member },
    );
    return stored ?? member;
  }

  async removeMember(federationId: string, member: Member): Promise<void> {
    await this.#table.delete(memberKey(federationId, member));
  }
}

export function headOf({ kind, id, owner }: Ref & { owner: string }, version: number, properties: JsonObject): Head {
  const types = kind === "federation_entity" ? (properties.type as EntityType[]) : [];
  return { kind, id, owner, version, name: String(properties.name), types, hash: hashOf(properties) };
}

function headKey({ kind, id }: Ref): Key {
  return { pk: `otto#${kind}`, sk: id };
}

function bodyKey({ id, body = "" }: Head): Key {
  return { pk: `otto#body#${id}`, sk: body };
}

function membersPartition(federationId: string): string {
  return `otto#members#${federationId}`;
}

function memberKey(federationId: string, { kind, id, remote }: Member): Key {
  return { pk: membersPartition(federationId), sk: `${digestOf(id).slice(0, 11)} ${remote ?? `${kind}/${id}`}` };
}

function joinedPartition({ id }: Ref): string {
  return `otto#joined#${id}`;
}
