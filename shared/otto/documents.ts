import type { JsonObject } from "../platform/input/json.ts";
import { contextOf, listContextOf } from "./contexts.ts";
import { entitiesOfType } from "./nesting.ts";
import { hashOf } from "./properties.ts";
import { etagOf, type LiveMember, type Registry } from "./registry.ts";
import type { OttoRecord } from "./store.ts";
import type { EntityType, Kind, Ref } from "./vocabulary.ts";

/** Which part of a list is wanted. Pages count from 1. */
export interface Selection {
  pageno?: number;
  pagelength?: number;
  type?: EntityType;
}

export interface Served {
  document: JsonObject;
  etag: string;
}

/** This many of the longest URLs fit in a Lambda's reply. */
export const MAX_PAGE = 10_000;

const LIST_MEMBERS: Record<Kind, string> = {
  federations: "federations",
  federation_entity: "entities",
  organization: "organizations",
};

export async function listDocument(registry: Registry, kind: Kind, selection: Selection): Promise<JsonObject> {
  const { type } = selection;
  const heads = (await registry.list(kind)).filter(
    ({ types }) => !type || kind !== "federation_entity" || types.includes(type),
  );
  return {
    "@context": listContextOf(registry.base, kind),
    ...paged(
      LIST_MEMBERS[kind],
      heads.map((head) => registry.urlOf(head)),
      selection,
    ),
  };
}

export async function recordDocument(registry: Registry, ref: Ref, selection: Selection): Promise<Served> {
  const record = await registry.get(ref);
  if (ref.kind !== "federations") return { document: documentOf(registry, record, {}), etag: etagOf(record.head, []) };
  const members = await membersOf(registry, ref);
  const { type } = selection;
  const { entities: shown, incomplete } = type
    ? await entitiesOfType(registry, ref, members, type)
    : { entities: members, incomplete: [] };
  const list = {
    ...paged(
      "entity",
      shown.map(({ url }) => url),
      selection,
    ),
    ...(type && { entity_type: type }),
    ...(incomplete.length > 0 && { entity_type_incomplete: incomplete }),
  };
  return { document: documentOf(registry, record, list), etag: etagOf(record.head, shown) };
}

/** A whole federation, and the hash of each member that is an entity here, by which its document can be checked. */
export async function federationClaims(
  registry: Registry,
  id: string,
): Promise<{ federation: JsonObject; entity_hashes: object }> {
  const record = await registry.get({ kind: "federations", id });
  const members = await membersOf(registry, record.head);
  const hashes = members.flatMap(({ url, head }) => (head?.kind === "federation_entity" ? [[url, head.hash]] : []));
  return {
    federation: documentOf(registry, record, { entity: members.map(({ url }) => url) }),
    entity_hashes: Object.fromEntries(hashes),
  };
}

/** A page of `urls` under the name `member`, with the figures of OTTO API 1.0. */
export function paged(member: string, urls: string[], { pageno = 1, pagelength = MAX_PAGE }: Selection): JsonObject {
  const start = (pageno - 1) * pagelength;
  const page = urls.slice(start, start + pagelength);
  return { [member]: page, totalResults: urls.length, itemsPerPage: page.length, startIndex: start + 1 };
}

function documentOf(registry: Registry, { head, properties }: OttoRecord, list: JsonObject): JsonObject {
  const hash = list.entity ? hashOf({ ...properties, entity: list.entity }) : head.hash;
  return {
    "@context": contextOf(registry.base, head.kind, head.types),
    "@id": registry.urlOf(head),
    ...properties,
    ...list,
    owner: head.owner,
    version: head.version,
    hashValue: hash,
    hashAlgorithm: "SHA-256",
    hash,
    hashAlg: "SHA-256",
  };
}

async function membersOf(registry: Registry, { id }: Ref): Promise<LiveMember[]> {
  return (await registry.members(id)).filter(({ isPending }) => !isPending);
}
