/** The kinds of record, each under the name of its path. */
const KINDS = ["federations", "federation_entity", "organization"] as const;

export type Kind = (typeof KINDS)[number];

export const NOUNS: Record<Kind, string> = {
  federations: "federation",
  federation_entity: "entity",
  organization: "organization",
};

/** The proposal's types, and one of ours for the Peers of an FSC Group. */
export const ENTITY_TYPES = [
  "oauth2_rp",
  "oauth2_op",
  "connect_rp",
  "connect_op",
  "uma_rs",
  "uma_rp",
  "uma_as",
  "fsc_peer",
] as const;

export type EntityType = (typeof ENTITY_TYPES)[number];

export const NAMESPACE = "http://kantarainitiative.org/otto/schema/";

/** A record of this registry. */
export interface Ref {
  kind: Kind;
  id: string;
}

/** The members of a document that the registry fills in. A document may come back with them, and they are ignored. */
export const MANAGED = [
  "@context",
  "@id",
  "owner",
  "version",
  "hashValue",
  "hashAlgorithm",
  "hash",
  "hashAlg",
] as const;

/** The members that say which part of a list a document holds. */
export const PAGING = ["totalResults", "itemsPerPage", "startIndex", "entity_type", "entity_type_incomplete"] as const;

export function urlOf(base: string, { kind, id }: Ref): string {
  return `${base}/${kind}/${id}`;
}

const REGISTRY_PATH = /\/(federations|federation_entity|organization)\/([^/]+)$/;

/** The record that a URL of any OTTO registry names. It is ours if its origin is among `ours`. */
export function parseRegistryUrl(text: string, ours: string[]): (Ref & { remote?: string }) | undefined {
  const url = /^https?:\/\/[^\s?#]+$/i.test(text) && URL.canParse(text) ? new URL(text) : undefined;
  const [path, kind, id] = REGISTRY_PATH.exec(url?.pathname ?? "") ?? [];
  if (!url || !id) return undefined;
  const isOurs = ours.includes(url.origin) && url.pathname === path;
  return { kind: kind as Kind, id, remote: isOurs ? undefined : url.href };
}
