// An access is who may call or list which Service for whom. It lasts over a row of Contracts, whose terms may differ.
// Whether two Grants belong to one access, and how their terms differ, is decided here and nowhere else.
import { sha256 } from "@noble/hashes/sha2.js";
import { bytesToHex, utf8ToBytes } from "@noble/hashes/utils.js";
import canonicalize from "canonicalize";
import type { JsonObject } from "../../platform/input/json.ts";
import type { ConnectionGrant, OutwayIdentity, PublicationGrant } from "../contract/contract.ts";
import { REFERENCE_PROPERTIES, referenceIn } from "../contract/external-reference.ts";

/** A Grant that need not be in a Contract yet, and so has no hash. */
export type GrantDraft = Omit<ConnectionGrant, "type" | "hash"> | Omit<PublicationGrant, "type" | "hash">;

export interface Access {
  kind: GrantDraft["kind"];
  /** The Service's name, and its Peer. */
  service: string;
  peerId: string;
  /** The Peer for which the Service is offered. */
  serviceDelegator?: string;
  /** Of a connection: the Peer whose Outway calls, and the Peer for which it does. */
  caller?: string;
  delegator?: string;
  /** Of a publication: the Directory's Peer. */
  directory?: string;
  /** The organisation without a Manager that an External Contract Reference names. */
  delegatorId?: string;
}

export const TERM_NAMES = ["properties", "reference", "outway", "protocol"] as const;
export type TermName = (typeof TERM_NAMES)[number];

/** What a Grant says besides its access, in a form that is equal whenever the meaning is. Absent is none. */
export type Terms = Partial<Record<TermName, string>>;

/** The Service's name, a dot, and the digest of the access or the start of that. */
export const ACCESS_ID = /^([\w.-]{1,100})\.([0-9a-f]{4,32})$/;

const DIGEST_LENGTH = 32;
const SHORT_DIGEST_LENGTH = 10;

export function accessOf(grant: GrantDraft): Access {
  const { kind, service, properties } = grant;
  const parties =
    grant.kind === "publication"
      ? { directory: grant.directory }
      : { caller: grant.outway.peerId, delegator: grant.delegator };
  return {
    kind,
    service: service.name,
    peerId: service.peerId,
    serviceDelegator: service.delegator,
    ...parties,
    delegatorId: referenceIn(kind, properties)?.delegatorId,
  };
}

/** Every Peer on an access computes the same ID for it. */
export function accessId(access: Access): string {
  const { kind, service, peerId, serviceDelegator, caller, delegator, directory, delegatorId } = access;
  return `${service}.${digest([kind, service, peerId, serviceDelegator, caller, delegator, directory, delegatorId])}`;
}

export function accessIdOf(grant: GrantDraft): string {
  return accessId(accessOf(grant));
}

/** Enough of an ID to name the access in a command. */
export function shortAccessId(id: string): string {
  return id.slice(0, SHORT_DIGEST_LENGTH - DIGEST_LENGTH);
}

/** The Peer whose Outway calls, or whose Service is listed. The access is that Peer's to renew. */
export function holderOf({ caller, peerId }: Access): string {
  return caller ?? peerId;
}

export function termsOf(grant: GrantDraft): Terms {
  const own = grant.kind === "publication" ? { protocol: grant.protocol } : { outway: outwayTerm(grant.outway) };
  return { ...propertyTerms(grant.kind, grant.properties), ...own };
}

/** The terms that a Grant's properties come to. An External Contract Reference is among those, and is a term apart. */
export function propertyTerms(kind: Access["kind"], all: JsonObject = {}): Pick<Terms, "properties" | "reference"> {
  const { [REFERENCE_PROPERTIES[kind]]: reference, ...properties } = all;
  return {
    properties: Object.keys(properties).length > 0 ? digest(properties) : undefined,
    reference: reference === undefined ? undefined : digest(reference),
  };
}

export function outwayTerm(outway: OutwayIdentity): string {
  return ("domainName" in outway ? `name ${outway.domainName}` : `key ${outway.publicKeyThumbprint}`).toLowerCase();
}

/** The Outway that {@link outwayTerm} stands for. */
export function outwayNamed({ outway }: Terms): OutwayIdentity | undefined {
  const [way, value = ""] = outway?.split(" ") ?? [];
  return way ? (way === "name" ? { domainName: value } : { publicKeyThumbprint: value }) : undefined;
}

/** Text that is equal for equal terms. */
export function termsKey(terms: Terms): string {
  return TERM_NAMES.map((name) => terms[name]).join();
}

/** The terms that differ. With `among`, only those are compared. */
export function differences(one: Terms, other: Terms, among: readonly TermName[] = TERM_NAMES): TermName[] {
  return among.filter((name) => one[name] !== other[name]);
}

export function isSameTerms(one: Terms, other: Terms, among?: readonly TermName[]): boolean {
  return differences(one, other, among).length === 0;
}

function digest(value: unknown): string {
  return bytesToHex(sha256(utf8ToBytes(canonicalize(value) ?? ""))).slice(0, DIGEST_LENGTH);
}
