import * as z from "zod";
import { isPeerId } from "../../platform/group/group.ts";
import { Conflict, NotFound, Refusal, TooLarge } from "../../platform/input/refusal.ts";
import { jsonObject, lenientListOf } from "../../platform/input/schema.ts";
import { quote } from "../../platform/input/text.ts";
import { unixNow } from "../../platform/time/time.ts";
import type { Access } from "../access/access.ts";
import { type ExternalReference, referenceIn } from "../contract/external-reference.ts";
import { ManagerUnavailable, pagination, peerListing, peerListings } from "../manager/client.ts";
import { type ForeignPage, foreignPage } from "../manager/foreign-page.ts";
import { listPeers } from "../manager/list-peers.ts";
import { listServices } from "../manager/list-services.ts";
import type { ClientContext } from "../manager/manager.ts";
import { type DirectorySettings, directoriesOf } from "../settings.ts";
import type { KnownPeer } from "../store/records.ts";

export interface Browse {
  /** The Directory's Peer ID. By default, the first. */
  directory?: string;
  /** Any part of a name. */
  name?: string;
  /** Only the Services of this Peer. */
  peerId?: string;
  cursor?: string;
}

export interface PublishedService {
  name: string;
  peerId: string;
  peerName: string;
  protocol: string;
  delegator?: string;
  properties?: object;
  externalReference?: ExternalReference;
}

const PAGE = { limit: 200, descending: false };
const MAX_NAMED = 100;
const MAX_PAGES_SEARCHED = 100;
const SEARCH_TIME = 15_000;

const peersPage = z.object({ peers: peerListings, pagination });
const serviceListing = z.object({
  data: z.object({
    name: z.string(),
    peer: peerListing.pick({ id: true, name: true }),
    protocol: z.string(),
    delegator: z.object({ peer_id: z.string() }).nullish(),
    properties: jsonObject.nullish(),
  }),
});
const servicesPage = z.object({ services: lenientListOf(serviceListing, 1000), pagination });

/** One page of the Peers in a Directory. */
export async function browsePeers(context: ClientContext, browse: Browse): Promise<ForeignPage<KnownPeer>> {
  const directory = chosenDirectory(context, browse);
  const page =
    directory.peerId === context.peer.id
      ? await listPeers(context.peer, { ...PAGE, ...browse })
      : await context.client
          .read(directory, { method: "GET", path: `/peers?${queryOf(browse, "peer_name")}` }, peersPage)
          .then(({ peers, pagination }) => foreignPage(peers, pagination, browse.cursor));
  return { ...page, items: page.items.map(toKnownPeer) };
}

/** Those of these Peers that we know, or that the first Directory does while it answers. */
export async function peersNamed({ peer, client }: ClientContext, asked: string[]): Promise<KnownPeer[]> {
  if (asked.length > MAX_NAMED) throw new TooLarge(`peer_id may name at most ${MAX_NAMED} Peers.`);
  const others = asked.filter((id) => id !== peer.id && isPeerId(id));
  const own = asked.includes(peer.id) && (await peer.certificates.get("signing")) ? [await peer.describe()] : [];
  const known = [...own, ...(await peer.peers.getMany(others))];
  const missing = others.filter((id) => !known.some((each) => each.id === id));
  const [directory] = peer.settings.directories;
  if (!directory || missing.length === 0) return known;
  const path = `/peers?${new URLSearchParams({ peer_id: missing.join() })}`;
  const { peers } = await client
    .read(directory, { method: "GET", path, signal: AbortSignal.timeout(2000) }, peersPage)
    .catch((error: unknown) => (error instanceof Refusal ? { peers: { items: [] } } : Promise.reject(error)));
  return [...known, ...peers.items.filter(({ id }) => missing.includes(id)).map(toKnownPeer)];
}

/** One page of the Services in a Directory. */
export async function browseServices(context: ClientContext, browse: Browse): Promise<ForeignPage<PublishedService>> {
  const directory = chosenDirectory(context, browse);
  const page =
    directory.peerId === context.peer.id
      ? await listServices(context.peer, { ...PAGE, ...browse }, unixNow())
      : await context.client
          .read(directory, { method: "GET", path: `/services?${queryOf(browse, "service_name")}` }, servicesPage)
          .then(({ services, pagination }) => foreignPage(services, pagination, browse.cursor));
  return { ...page, items: page.items.map(toPublishedService) };
}

/** All that one Peer publishes in any Directory, and why that may not be all. */
export interface Published {
  services: PublishedService[];
  doubt?: ManagerUnavailable;
}

/** It asks by Peer, and not by name: anybody can publish names that look like the one that we want. */
export async function publishedBy(context: ClientContext, peerId: string): Promise<Published> {
  const published: Published = { services: [] };
  const deadline = Date.now() + SEARCH_TIME;
  const search = async ({ peerId: directory }: DirectorySettings): Promise<void> => {
    let cursor: string | undefined;
    for (let pages = 0; cursor !== ""; pages++) {
      if (pages === MAX_PAGES_SEARCHED || Date.now() > deadline) {
        throw new ManagerUnavailable(`The list of the Directory ${directory} does not come to an end.`);
      }
      const { items, nextCursor, skipped } = await browseServices(context, { directory, peerId, cursor });
      published.services.push(...items.filter((service) => service.peerId === peerId));
      if (skipped)
        published.doubt ??= new ManagerUnavailable(`The Directory ${directory} has an odd list. ${skipped[0]}`);
      cursor = nextCursor;
    }
  };
  for (const result of await Promise.allSettled(directoriesOf(context.peer.settings).map(search))) {
    if (result.status === "fulfilled") continue;
    if (!(result.reason instanceof ManagerUnavailable)) throw result.reason;
    published.doubt = result.reason;
  }
  return published;
}

/** The access that an entry of a Directory's list stands for, whichever Directory that is. */
export function accessListed({ name, peerId, delegator, externalReference }: PublishedService): Access {
  const delegatorId = externalReference?.delegatorId;
  return { kind: "publication", service: name, peerId, serviceDelegator: delegator, delegatorId };
}

export function toKnownPeer({ id, name, manager_address }: z.infer<typeof peerListing>): KnownPeer {
  return { id, name, managerAddress: manager_address };
}

function toPublishedService({ data }: z.infer<typeof serviceListing>): PublishedService {
  return {
    name: data.name,
    peerId: data.peer.id,
    peerName: data.peer.name,
    protocol: data.protocol,
    delegator: data.delegator?.peer_id,
    properties: data.properties ?? undefined,
    externalReference: referenceIn("publication", data.properties),
  };
}

function chosenDirectory({ peer }: ClientContext, { directory }: Browse): DirectorySettings {
  const found = directoriesOf(peer.settings).find(({ peerId }) => peerId === (directory ?? peerId));
  if (found) return found;
  if (directory) throw new NotFound(`Peer ${quote(directory)} is not among this peer's Directories.`);
  throw new Conflict("This peer knows no Directory. Add one to fsc.directories first.");
}

function queryOf({ name, peerId, cursor }: Browse, nameParameter: string): URLSearchParams {
  return new URLSearchParams({
    limit: String(PAGE.limit),
    sort_order: "SORT_ORDER_ASCENDING",
    ...(name && { [nameParameter]: name }),
    ...(peerId && { peer_id: peerId }),
    ...(cursor && { cursor }),
  });
}
