import { createHash } from "node:crypto";
import type { Item, Key } from "../../platform/table/table.ts";
import { type Access, accessIdOf, accessOf, holderOf } from "../access/access.ts";
import type { RemovedEnding } from "../access/history.ts";
import { type Contract, digestOf, type Grant, type GrantType, type ServiceRef } from "../contract/contract.ts";
import {
  awaitedPeers,
  bindsToDelegator,
  type ContractRecord,
  endersOf,
  findSignature,
  isEndedBySignature,
} from "../contract/record.ts";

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
  notBefore?: number;
}

export interface ConnectionPointer extends Pointer {
  /** The ID of its access. An earlier release left it out. */
  access?: string;
}

export interface AccessPointer extends Pointer {
  /** Set when retention has removed the Contract, and its ending still counts. */
  removed?: { access: Access; ending: RemovedEnding };
}

export interface DatedPointer extends Pointer {
  /** Unix milliseconds. */
  writtenAt: number;
}

export const HASHES = "hashes";
export const PUBLICATIONS = "publications";
export const UNDECIDED = "undecided";
export const ENDINGS = "endings";
export const QUOTAS = "shares";
export const ACCESSES = "accesses";

/**
 * An access's pointers lie in three rows: by their end if nobody has ended the Contract, and else by when we or only
 * others did. So however many Contracts a Peer makes and ends, it can hide neither an open one nor a decision of ours.
 */
export const ACCESS_ROWS = ["live", "ours", "theirs"] as const;
export type AccessRow = (typeof ACCESS_ROWS)[number];

type AnyPointer = Pointer | ListingPointer | ServicePointer | ConnectionPointer | DatedPointer;

/**
 * The pointers that a Contract has for as long as it is stored. Each key holds a hash, so that a rival with the same
 * `iv` cannot overwrite them with its own.
 */
export function lastingPointers(contract: Contract): Item<AnyPointer>[] {
  const { iv, grants } = contract;
  const grantTypes = [...new Set(grants.map(({ type }) => type))];
  return [
    ...[contract, ...grants].map(({ hash }) => ({ ...hashKey(hash), data: { iv, hash } })),
    ...contract.peers.map((peerId) => ({
      pk: listingPartition(peerId),
      sk: `${padded(contract.createdAt)} ${iv} ${contract.hash}`,
      data: { iv, hash: contract.hash, grantTypes },
    })),
  ];
}

/** The pointer to a new record that another Peer has left undecided. It is tidied away by age. */
export function undecidedPointers(record: ContractRecord, ownPeerId: string): Item<DatedPointer>[] {
  const { iv, hash } = record.contract;
  const sender = record.chargedTo ?? record.signatures.find(({ peerId }) => peerId !== ownPeerId)?.peerId;
  if (!sender || awaitedPeers(record).length === 0) return [];
  return [{ pk: UNDECIDED, sk: senderPrefix(sender) + hash, data: { iv, hash, writtenAt: Date.now() } }];
}

/**
 * The pointers by which a Contract is put to use, each with whether its signatures call for it now. None does before we
 * have accepted, so no Peer can lengthen these lists by proposing.
 */
export function usePointers(record: ContractRecord, ownPeerId: string): [pointer: Item<AnyPointer>, isDue: boolean][] {
  const { iv, hash, grants, createdAt, notBefore, notAfter } = record.contract;
  const isAccepted = findSignature(record, "accept", ownPeerId) !== undefined;
  const isLive = isAccepted && !isEndedBySignature(record);
  const pointers: [Item<AnyPointer>, boolean][] = [];
  for (const grant of grants) {
    const { service } = grant;
    const data = { iv, hash: grant.hash };
    if (grant.kind === "publication") {
      const [group, formerGroup] = publicationGroups(grant);
      const rest = `${padded(createdAt)} ${iv} ${grant.hash}`;
      const isDue =
        service.peerId === ownPeerId
          ? isLive || bindsToDelegator(record, grant)
          : isLive && awaitedPeers(record).length === 0;
      const pointer = { pk: PUBLICATIONS, data: { ...data, service, notBefore }, ttl: notAfter };
      pointers.push([{ ...pointer, sk: `${group} ${rest}` }, isDue]);
      if (formerGroup) pointers.push([{ ...pointer, sk: `${formerGroup} ${rest}` }, false]);
    } else if (grant.outway.peerId === ownPeerId) {
      // It outlasts the Contract's end, so that the Outway can say why a link has stopped working.
      const key = { pk: connectionPartition(service), sk: `${padded(notAfter)} ${grant.hash}` };
      pointers.push([{ ...key, data: { ...data, access: accessIdOf(grant) } }, isAccepted]);
    }
  }
  if (grants.some((grant) => isHeldBy(grant, ownPeerId))) {
    pointers.push([{ pk: ENDINGS, sk: `${padded(notAfter)} ${hash}`, data: { iv, hash }, ttl: notAfter }, isLive]);
  }
  return pointers;
}

/** The pointers from each of a Contract's accesses, each with whether it belongs in that row now. */
export function accessPointers(record: ContractRecord, ownPeerId: string): [Item<AccessPointer>, isDue: boolean][] {
  const { iv, grants, notAfter } = record.contract;
  const ended = record.times?.ended;
  const row = ended === undefined ? "live" : endersOf(record).includes(ownPeerId) ? "ours" : "theirs";
  return grants.flatMap((grant) => {
    const group = accessGroup(accessIdOf(grant));
    return ACCESS_ROWS.flatMap((each): [Item<AccessPointer>, boolean][] => {
      const time = each === "live" ? notAfter : ended;
      if (time === undefined) return [];
      const sk = `${group} ${each} ${padded(time)} ${digestOf(grant.hash).slice(0, 22)}`;
      return [[{ pk: ACCESSES, sk, data: { iv, hash: grant.hash } }, each === row]];
    });
  });
}

/** What the sort keys of an access's pointers start with: its Service's name, a space, and its digest. */
export function accessGroup(id: string): string {
  return id.replace(/\.(?=[^.]*$)/, " ");
}

/** Where a Contract that has not ended counts against the Peer that brought it. */
export function openUsageKey(peerId: string, { hash }: Contract): Key {
  return { pk: QUOTAS, sk: `${senderPrefix(peerId)}open ${digestOf(hash).slice(0, 22)}` };
}

/** Whether a Grant is for a Peer's own Outway, or publishes its Service. It is then that Peer's to renew. */
export function isHeldBy(grant: Grant, peerId: string): boolean {
  return holderOf(accessOf(grant)) === peerId;
}

/**
 * What the sort keys start with of the publications that make one entry in a list of Services: one for each party that
 * it is offered for. An earlier release put those with a reference in the second group, with the Service's own.
 */
export function publicationGroups(grant: Grant): [group: string, formerGroup?: string] {
  const { service, peerId, serviceDelegator = null, delegatorId } = accessOf(grant);
  const plain = `${service} ${digest([peerId, serviceDelegator])}`;
  return delegatorId === undefined ? [plain] : [`${service} ${digest([peerId, serviceDelegator, delegatorId])}`, plain];
}

/** What the sort keys of all that one Peer has left with us start with. One Peer ID may be the start of another. */
export function senderPrefix(peerId: string): string {
  return `${digest(peerId)} `;
}

export function hashKey(hash: string): Key {
  return { pk: HASHES, sk: digestOf(hash) };
}

export function listingPartition(peerId: string): string {
  return `contracts-of#${peerId}`;
}

export function connectionPartition({ name, peerId }: Pick<ServiceRef, "name" | "peerId">): string {
  return `connections-to#${name}#${peerId}`;
}

export function padded(seconds: number): string {
  return String(seconds).padStart(16, "0");
}

function digest(value: unknown): string {
  return createHash("sha256").update(JSON.stringify(value)).digest("base64url");
}
