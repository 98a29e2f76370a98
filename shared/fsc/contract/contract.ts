import type { JsonObject } from "../../platform/input/json.ts";
import type { Content, GrantData } from "./content.ts";
import { type ExternalReference, referenceIn } from "./external-reference.ts";
import type { Protocol } from "./service.ts";

export const FSC_VERSIONS = ["2.0.0", "1.1"] as const;
export type FscVersion = (typeof FSC_VERSIONS)[number];

export const GRANT_TYPES = [
  "GRANT_TYPE_SERVICE_PUBLICATION",
  "GRANT_TYPE_SERVICE_CONNECTION",
  "GRANT_TYPE_DELEGATED_SERVICE_CONNECTION",
  "GRANT_TYPE_DELEGATED_SERVICE_PUBLICATION",
] as const;
export type GrantType = (typeof GRANT_TYPES)[number];

/** A content hash or a Grant hash: `$algorithm$type$` and a SHA3-512 digest. */
export const HASH = /^\$1\$[1-5]\$[\w-]{86}$/;

export interface ServiceRef {
  peerId: string;
  name: string;
  /** The Peer on whose behalf the Service is offered. */
  delegator?: string;
}

/** An Outway is identified by its public key or by a name in its certificate. */
export type OutwayIdentity = { publicKeyThumbprint: string } | { domainName: string };

interface GrantBase {
  type: GrantType;
  hash: string;
  service: ServiceRef;
  properties?: JsonObject;
  /** The organisation without a Manager for which its properties claim to act. */
  externalReference?: ExternalReference;
}

export interface PublicationGrant extends GrantBase {
  kind: "publication";
  directory: string;
  protocol: Protocol;
}

export interface ConnectionGrant extends GrantBase {
  kind: "connection";
  outway: { peerId: string } & OutwayIdentity;
  /** The Peer on whose behalf the Outway connects. */
  delegator?: string;
}

export type Grant = PublicationGrant | ConnectionGrant;

export interface Hashes {
  hash: string;
  /** In the order of the content's Grants. */
  grants: string[];
}

/** A Contract's content, and one view of it that is the same for both versions of Core. */
export interface Contract {
  content: Content;
  version: FscVersion;
  hash: string;
  /** The `iv` in lower case, since both cases spell the same UUID. */
  iv: string;
  createdAt: number;
  notBefore: number;
  notAfter: number;
  grants: Grant[];
  /** Every Peer whose signature the Contract needs. */
  peers: string[];
}

/** A hash without its `$1$n$`. */
export function digestOf(hash: string): string {
  return hash.replace(/^\$\d+\$\d+\$/, "");
}

/** Enough of a hash to name it in a command, and nothing that a shell would eat. */
export function shortHash(hash: string): string {
  return digestOf(hash).slice(0, 12);
}

export function versionOf(content: object): FscVersion {
  return "fsc_version" in content ? "2.0.0" : "1.1";
}

/** The view of content that has already been checked and hashed. */
export function contractOf(content: Content, hashes: Hashes): Contract {
  const version = versionOf(content);
  const grants = content.grants.map(({ data }, index) => grantOf(data, hashes.grants[index] as string, version));
  return {
    content,
    version,
    hash: hashes.hash,
    iv: content.iv.toLowerCase(),
    createdAt: content.created_at,
    notBefore: content.validity.not_before,
    notAfter: content.validity.not_after,
    grants,
    peers: [...new Set(grants.flatMap(peersOf))].sort(),
  };
}

// Members are chosen by type and version, never by presence: 2.0.0 content may hold members that mean nothing.
function grantOf(data: GrantData, hash: string, version: FscVersion): Grant {
  const properties = version === "1.1" ? undefined : (data.properties ?? undefined);
  const base = { type: data.type, hash, properties };
  const service = { peerId: data.service.peer_id, name: data.service.name };
  if (data.type === "GRANT_TYPE_SERVICE_PUBLICATION" || data.type === "GRANT_TYPE_DELEGATED_SERVICE_PUBLICATION") {
    const delegator = data.type === "GRANT_TYPE_SERVICE_PUBLICATION" ? undefined : data.delegator.peer_id;
    const { directory, service: published } = data;
    return {
      ...base,
      kind: "publication",
      service: { ...service, delegator },
      directory: directory.peer_id,
      protocol: published.protocol,
      externalReference: referenceIn("publication", properties),
    };
  }
  return {
    ...base,
    kind: "connection",
    service: { ...service, delegator: data.service.delegator?.peer_id },
    outway: { peerId: data.outway.peer_id, ...identityOf(data.outway) },
    delegator: data.type === "GRANT_TYPE_SERVICE_CONNECTION" ? undefined : data.delegator.peer_id,
    externalReference: referenceIn("connection", properties),
  };
}

// 1.1 content is stripped of unknown members, so only 2.0.0 content has `identification`.
function identityOf(outway: Extract<GrantData, { outway: object }>["outway"]): OutwayIdentity {
  if (!("identification" in outway)) return { publicKeyThumbprint: outway.public_key_thumbprint };
  const { identification } = outway;
  return identification.type === "OUTWAY_IDENTIFICATION_TYPE_DOMAIN_NAME"
    ? { domainName: identification.domain_name }
    : { publicKeyThumbprint: identification.public_key_thumbprint };
}

function peersOf(grant: Grant): string[] {
  const others = grant.kind === "publication" ? [grant.directory] : [grant.outway.peerId, grant.delegator];
  return [grant.service.peerId, grant.service.delegator, ...others].filter((peerId) => peerId !== undefined);
}

/** The Peers that may propose a Grant. Core 1.1 and 2.0.0 differ on who starts a delegation, so either side may. */
export function proposersOf(grant: Grant): string[] {
  const { peerId, delegator } = grant.kind === "publication" ? grant.service : { ...grant, ...grant.outway };
  return delegator === undefined ? [peerId] : [peerId, delegator];
}

/** The Peers that may propose every Grant of a Contract. */
export function possibleProposers({ peers, grants }: Contract): string[] {
  return peers.filter((peerId) => grants.every((grant) => proposersOf(grant).includes(peerId)));
}

/** Whether two Contracts say the same. Core 1.1 joins fields with no separator, so an equal hash does not prove it. */
export function isSameContract(one: Contract, other: Contract): boolean {
  const meaning = ({ grants }: Contract): string =>
    grants
      .map((grant) => JSON.stringify(grant))
      .sort()
      .join();
  return one.hash === other.hash && (one.version === "2.0.0" || meaning(one) === meaning(other));
}
