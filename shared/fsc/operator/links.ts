import type { JsonObject } from "../../platform/input/json.ts";
import { Conflict, InvalidRequest, NotFound, TooLarge } from "../../platform/input/refusal.ts";
import { quote } from "../../platform/input/text.ts";
import { type Access, accessId, accessOf } from "../access/access.ts";
import { grantsFitting, withBinding } from "../access/binding.ts";
import { accessesMeant, accessNamed, boundAccess, describeChoice, type LinkParties } from "../access/link.ts";
import { AccessReader } from "../access/read.ts";
import { chooseByLink, type PointerSource } from "../calls/grants.ts";
import { checkedPublicUrl } from "../calls/public-url.ts";
import { referenceIn } from "../contract/external-reference.ts";
import { MAX_CONNECTION_PROPERTIES_BYTES } from "../contract/parse.ts";
import { awaitedPeers, isOpen } from "../contract/record.ts";
import type { LocalPeer } from "../local-peer.ts";
import type { Link } from "../store/records.ts";
import { assertName } from "./names.ts";

/** What an operator states of a link. */
export interface LinkRequest extends LinkParties {
  properties?: JsonObject;
  publicUrl?: string;
}

/** A link with the Grant that it leads to now, or else the reason why it leads nowhere. */
export interface LinkView extends Pick<Link, "name" | "peerId" | "service" | "delegator" | "publicUrl"> {
  /** The ID and the further parties of its access, once it is bound to one. */
  access?: string;
  serviceDelegator?: string;
  delegatorId?: string;
  /** Nobody chose that access, and others fitted too. */
  hadChoice?: boolean;
  properties?: JsonObject;
  grantHash?: string;
  problem?: string;
}

/** A link may be set before its Contract is signed. `clients` are those whose keys now lead somewhere else. */
export async function setLink(
  peer: LocalPeer,
  name: string,
  request: LinkRequest,
  now: number,
  { mayReplace }: { mayReplace: boolean },
): Promise<LinkView & { clients?: string[] }> {
  assertName(name);
  if (!peer.settings.outway) throw new Conflict("This peer has no Outway. Set fsc.outway to true first.");
  const stated = statedBy(name, request);
  const held = await peer.links.get(name);
  const before = held && (await withBinding(peer, held, now));
  // A script that sets its links on every run must not move them.
  const isRepeat = before && isSameParties(before, stated);
  const link = { ...stated, bound: (isRepeat && before.bound) || (await chosenBinding(peer, stated, now)) };
  const idOf = (each: Link): string => accessId(boundAccess(each, peer.id) ?? accessNamed(each, peer.id));
  const isMoved = before !== undefined && idOf(before) !== idOf(link) && (before.bound || !isRepeat);
  // A release that removed a link left its name with the clients.
  if (!held) await takeFromClients(peer, name);
  await peer.links.update(name, (current) => {
    const isChanged =
      isMoved || (current && (!held || current.properties !== link.properties || current.publicUrl !== link.publicUrl));
    if (isChanged && !mayReplace)
      throw new Conflict(`The link ${quote(name)} leads to another Service. Choose another name.`);
    return { ...link, createdAt: current ? current.createdAt : Date.now() };
  });
  const clients = isMoved ? (await peer.clients.all()).filter(({ links }) => links.includes(name)) : [];
  // A supplier sets hundreds of links to one Service before their Contracts, and must not read all its Grants for each.
  const access = boundAccess(link, peer.id);
  const isNew = access && (await peer.accesses.isIndexed()) && (await peer.accesses.of(access)).grants.length === 0;
  const view = await (await linkViewer(peer, now, isNew ? async () => [] : undefined))(link);
  return { ...view, clients: clients.length > 0 ? clients.map((client) => client.name) : undefined };
}

/** Returns the clients whose keys opened it. They open no later link with this name. */
export async function removeLink(peer: LocalPeer, name: string): Promise<string[]> {
  assertName(name);
  const clients = await takeFromClients(peer, name);
  if (await peer.links.delete(name)) return clients;
  throw new NotFound(`There is no link ${quote(name)}. 'peerway link list' shows those there are.`);
}

/** Makes views for one request. The links to one Service share one read of its pointers. */
export async function linkViewer(
  peer: LocalPeer,
  now: number,
  source: PointerSource = (service, endingAfter) => peer.contracts.connectionPointers(service, endingAfter),
): Promise<(link: Link) => Promise<LinkView>> {
  const { certificate } = (await AccessReader.at(peer, now)).outway;
  const read = new Map<string, ReturnType<PointerSource>>();
  const pointers: PointerSource = (service, endingAfter) => {
    const key = JSON.stringify([service.peerId, service.name, endingAfter]);
    const found = read.get(key) ?? source(service, endingAfter);
    read.set(key, found);
    return found;
  };
  return async (stored) => {
    const link = await withBinding(peer, stored, now);
    const { name, peerId, service, delegator, properties, publicUrl, bound } = link;
    const access = boundAccess(link, peer.id);
    const { serviceDelegator, delegatorId } = access ?? accessNamed(link, peer.id);
    const view = {
      ...{ name, peerId, service, delegator, serviceDelegator, delegatorId, publicUrl },
      access: access && accessId(access),
      hadChoice: bound?.hadChoice,
      properties: properties === undefined ? undefined : JSON.parse(properties),
    };
    if (!certificate) return { ...view, problem: "This peer has no outway certificate yet." };
    const choice = await chooseByLink(peer, link, certificate, now, pointers);
    return "grant" in choice ? { ...view, grantHash: choice.grant.hash } : { ...view, ...choice };
  };
}

function statedBy(name: string, { properties, publicUrl, ...parties }: LinkRequest): Link {
  const claimed = referenceIn("connection", properties)?.delegatorId;
  const delegatorId = parties.delegatorId ?? claimed;
  if (claimed !== undefined && claimed !== delegatorId) {
    throw new InvalidRequest("--properties holds a reference for another organisation than --delegator-id names.");
  }
  if (delegatorId && parties.delegator) {
    throw new InvalidRequest("A call is made for one organisation. Give --on-behalf-of or --delegator-id, not both.");
  }
  const text = properties && JSON.stringify(properties);
  if (Buffer.byteLength(text ?? "") > MAX_CONNECTION_PROPERTIES_BYTES) {
    throw new TooLarge("--properties is larger than the limit of 4 KiB for a connection Grant.");
  }
  return {
    name,
    ...parties,
    delegatorId,
    properties: text,
    publicUrl: publicUrl === undefined ? undefined : checkedPublicUrl(publicUrl),
  };
}

function isSameParties(one: LinkParties, other: LinkParties): boolean {
  const names = ["peerId", "service", "delegator", "serviceDelegator", "delegatorId"] as const;
  return names.every((name) => one[name] === other[name]);
}

/** Undefined if something is left open, and no Contract settles it yet. */
async function chosenBinding(peer: LocalPeer, link: Link, now: number): Promise<Link["bound"]> {
  const bindingTo = ({ serviceDelegator, delegatorId }: Access): Link["bound"] => ({ serviceDelegator, delegatorId });
  const isNamedInFull = link.serviceDelegator !== undefined && (link.delegatorId ?? link.delegator) !== undefined;
  if (isNamedInFull) return bindingTo(accessNamed(link, peer.id));
  const candidates = (await grantsFitting(peer, link))
    // A proposal that came to nothing never gave access.
    .filter(({ record }) => isOpen(record, now) || awaitedPeers(record).length === 0)
    .map(({ record, grant }) => ({ access: accessOf(grant), isOpen: isOpen(record, now) }));
  const [meant, ...others] = accessesMeant(link, candidates);
  if (meant && others.length > 0) throw new Conflict(describeChoice([meant, ...others], FLAGS));
  return meant && bindingTo(meant);
}

const FLAGS = { serviceDelegator: "--service-delegator", delegatorId: "--delegator-id" };

async function takeFromClients(peer: LocalPeer, link: string): Promise<string[]> {
  const names = (await peer.clients.all()).filter(({ links }) => links.includes(link)).map(({ name }) => name);
  for (const name of names) {
    await peer.clients.update(name, (held) => held && { ...held, links: held.links.filter((each) => each !== link) });
  }
  return names;
}
