import type { JsonObject } from "../../platform/input/json.ts";
import {
  collectPage,
  type Page,
  type PageRequest,
  type Positioned,
  type ReadBudget,
  SEARCH_BATCH,
} from "../../platform/table/paging.ts";
import type { Item, Range } from "../../platform/table/table.ts";
import type { PublicationGrant, ServiceRef } from "../contract/contract.ts";
import { stateOf } from "../contract/record.ts";
import type { Protocol } from "../contract/service.ts";
import type { LocalPeer } from "../local-peer.ts";
import { grantIn } from "../store/contracts.ts";
import { publicationGroups, type ServicePointer } from "../store/pointers.ts";
import { type PeerListing, toPeerListing } from "./list-peers.ts";

type ServiceType = "SERVICE_TYPE_SERVICE" | "SERVICE_TYPE_DELEGATED_SERVICE";

/** The `serviceListing` object of the OpenAPI files, which want the type in both places. */
export interface ServiceListing {
  type: ServiceType;
  data: {
    type: ServiceType;
    peer: PeerListing;
    delegator?: { peer_id: string; peer_name: string };
    name: string;
    protocol: Protocol;
    properties?: JsonObject;
  };
}

export interface ServiceQuery extends PageRequest {
  peerId?: string;
  /** Matches any part of a name, in any case. With `peerId`, a Service that meets either is listed. */
  name?: string;
}

/** One page of the Services with a valid publication, by name. */
export async function listServices(peer: LocalPeer, query: ServiceQuery, now: number): Promise<Page<ServiceListing>> {
  const page = await collectPage("services", query, (range, budget) =>
    newestPublications(peer, query, range, budget, now),
  );
  const ids = page.items.flatMap(({ service }) => [service.peerId, service.delegator ?? service.peerId]);
  const known = new Map((await peer.peers.getMany(ids)).map((other) => [other.id, other]));
  if (ids.includes(peer.id)) known.set(peer.id, await peer.describe());

  const items = page.items.map(({ service, protocol, properties }): ServiceListing => {
    // Every Peer on a valid Contract has sent us its signature, and was recorded before that was stored.
    const provider = known.get(service.peerId);
    const delegator = known.get(service.delegator ?? service.peerId);
    if (!provider || !delegator) throw new Error(`A Peer of the published Service ${service.name} is not recorded`);
    const type = service.delegator ? "SERVICE_TYPE_DELEGATED_SERVICE" : "SERVICE_TYPE_SERVICE";
    const delegation = service.delegator ? { delegator: { peer_id: delegator.id, peer_name: delegator.name } } : {};
    return {
      type,
      data: { type, peer: toPeerListing(provider), ...delegation, name: service.name, protocol, properties },
    };
  });
  return { items, nextCursor: page.nextCursor };
}

/** A Service has two valid publications while one replaces the other, and is listed once, from the newer. */
async function* newestPublications(
  peer: LocalPeer,
  query: ServiceQuery,
  range: Range,
  budget: ReadBudget,
  now: number,
): AsyncGenerator<Positioned<PublicationGrant>> {
  // The position lies beyond all of the Service's pointers, whose keys go on with a space.
  const positionOf = (group: string): string => (range.descending ? group : `${group}!`);
  const isWanted = ({ data, ttl = now }: Item<ServicePointer>): boolean =>
    ttl >= now && (data.notBefore ?? now) <= now && matches(data.service, query);
  const atOnce = Math.min(query.limit + 1, 25);
  const batchSize = query.peerId || query.name ? SEARCH_BATCH : range.batchSize;

  for await (const groups of byService(peer.contracts.publications({ ...range, batchSize, growing: true }), budget)) {
    const wanted = [...groups]
      .map(
        ([group, pointers]): Candidates => [
          group,
          (range.descending ? pointers : pointers.toReversed()).filter(isWanted),
        ],
      )
      .filter(([, pointers]) => pointers.length > 0);
    for (let offset = 0; offset < wanted.length; offset += atOnce) {
      const some = wanted.slice(offset, offset + atOnce);
      const found = await firstValid(peer, some, budget, now);
      for (const [group] of some) if (found.has(group)) yield { position: positionOf(group), value: found.get(group) };
      if (budget.isSpent) yield { position: positionOf(some.at(-1)?.[0] ?? "") };
    }
    const last = [...groups.keys()].at(-1);
    if (last && budget.isSpent) yield { position: positionOf(last) };
  }
}

/** A Service's group, and its pointers from new to old. */
type Candidates = [group: string, pointers: Item<ServicePointer>[]];

/** Batches of pointers by their Service's group. No group is split between two batches. */
async function* byService(
  batches: AsyncIterable<Item<ServicePointer>[]>,
  budget: ReadBudget,
): AsyncGenerator<Map<string, Item<ServicePointer>[]>> {
  let groups = new Map<string, Item<ServicePointer>[]>();
  for await (const batch of batches) {
    for (const pointer of batch) {
      budget.spend();
      const group = pointer.sk.split(" ", 2).join(" ");
      if (groups.get(group)?.push(pointer) === undefined) groups.set(group, [pointer]);
    }
    const all = [...groups];
    groups = new Map(all.splice(-1));
    yield new Map(all);
  }
  yield groups;
}

/** The newest valid publication of each Service. That is nearly always its newest, so the others are read only if need be. */
async function firstValid(
  peer: LocalPeer,
  services: Candidates[],
  budget: ReadBudget,
  now: number,
): Promise<Map<string, PublicationGrant>> {
  const found = new Map<string, PublicationGrant>();
  for (let from = 0, to = 1; ; from = to, to *= 4) {
    const pointers = services.flatMap(([group, all]) => (found.has(group) ? [] : all.slice(from, to)));
    if (pointers.length === 0) return found;
    for await (const [pointer, record] of peer.contracts.follow(pointers, budget)) {
      const grant = grantIn(record, pointer.data.hash)?.grant;
      if (grant?.kind !== "publication" || stateOf(record, now) !== "valid") continue;
      const group = publicationGroups(grant).find((each) => each && pointer.sk.startsWith(each));
      if (group && !found.has(group)) found.set(group, grant);
    }
  }
}

function matches(service: ServiceRef, { peerId, name }: ServiceQuery): boolean {
  if (!peerId && !name) return true;
  return service.peerId === peerId || (!!name && service.name.toLowerCase().includes(name.toLowerCase()));
}
