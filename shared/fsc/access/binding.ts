// Binds a link that nobody has bound to the access of the first Grant that it leads to.
import { groupBy } from "../../platform/input/lists.ts";
import { Collection } from "../../platform/table/collection.ts";
import { SECONDS_PER_DAY } from "../../platform/time/time.ts";
import { mapConcurrently } from "../../platform/time/work.ts";
import { milestonesOf, stateOf } from "../contract/record.ts";
import type { LocalPeer } from "../local-peer.ts";
import { type GrantRecord, newestFirst } from "../store/contracts.ts";
import type { Link } from "../store/records.ts";
import { accessId, accessIdOf, accessOf, termsOf } from "./access.ts";
import { boundAccess, fits, takesTerms } from "./link.ts";
import { OwnOutway } from "./own-outway.ts";

const JOB = "links";
const AT_ONCE = 10;

/** The Grants that we have accepted for an Outway of ours and that fit what a link states, newest first. */
export async function grantsFitting(peer: LocalPeer, link: Link): Promise<GrantRecord[]> {
  const pointers = await peer.contracts.connectionPointers({ peerId: link.peerId, name: link.service }, 0);
  return (await peer.contracts.grantsBehind(pointers))
    .filter(({ grant }) => fits(link, accessOf(grant)))
    .sort(newestFirst);
}

/**
 * A link with the binding that its Contracts call for, which is not stored. It goes by the order in which they became
 * valid, and so does not depend on when somebody looks. Of those that were valid before the upgrade from a release
 * without bindings, it takes the one that the release did: the newest that can be used.
 */
export async function withBinding(peer: LocalPeer, link: Link, now: number): Promise<Link> {
  if (link.bound) return link;
  const [fitting, installed] = await Promise.all([grantsFitting(peer, link), peer.certificates.get("outway")]);
  const outway = new OwnOutway(peer.id, installed);
  const reached = fitting.flatMap(({ record, grant }) => {
    const { agreed, ended = Number.POSITIVE_INFINITY } = milestonesOf(record, peer.id);
    const fit = outway.fitOf(grant);
    if (agreed === undefined || fit === "other" || !takesTerms(link, termsOf(grant))) return [];
    const start = Math.max(agreed, record.contract.notBefore * 1000);
    if (Math.floor(start / 1000) > now || (agreed > 0 && ended <= start)) return [];
    const isUsable = fit === "installed" && stateOf(record, now) === "valid";
    return { grant, order: agreed > 0 ? start : Number(!isUsable) };
  });
  const [first] = reached.toSorted((one, other) => one.order - other.order);
  if (!first) return link;
  const { serviceDelegator, delegatorId } = accessOf(first.grant);
  const hadChoice = new Set(reached.map(({ grant }) => accessIdOf(grant))).size > 1 || undefined;
  return { ...link, bound: { serviceDelegator, delegatorId, hadChoice } };
}

/** All our links, each as {@link withBinding} gives it. */
export async function boundLinks(peer: LocalPeer, now: number): Promise<Link[]> {
  return mapConcurrently(await peer.links.all(), AT_ONCE, (link) => withBinding(peer, link, now));
}

/** The same, by the ID of the access that each is bound to. */
export async function linksByAccess(peer: LocalPeer, now: number): Promise<Map<string | undefined, Link[]>> {
  return groupBy(peer.settings.outway ? await boundLinks(peer, now) : [], (link) => {
    const access = boundAccess(link, peer.id);
    return access && accessId(access);
  });
}

/** As {@link withBinding}, and stores it. Returns the link as it is stored afterwards. */
export async function bind(peer: LocalPeer, link: Link, now: number): Promise<Link | undefined> {
  const derived = await withBinding(peer, link, now);
  if (derived === link) return link;
  // No proxy keeps a link that is not bound, so this write is not announced, and the Outway needs no right to.
  const stored = await new Collection<Link>(peer.table, "links").update(link.name, (held) =>
    held && isSameLink(held, link) ? { ...held, bound: derived.bound } : undefined,
  );
  // An operator has set it anew in the meantime.
  return stored && !stored.bound ? bind(peer, stored, now) : stored;
}

function isSameLink(one: Link, other: Link): boolean {
  return (Object.keys({ ...one, ...other }) as (keyof Link)[]).every((name) => one[name] === other[name]);
}

/** Binds the links that nobody calls: after an upgrade, and then daily, before retention can remove a first Contract. */
export async function bindLinks(peer: LocalPeer, now: number, until: number): Promise<void> {
  if (!peer.settings.outway) return;
  const last = await peer.jobs.get(JOB);
  if (last && now - last.startedAt < SECONDS_PER_DAY) return;
  for (const link of await peer.links.all()) {
    if ((await bind(peer, link, now)) !== link && Date.now() > until) return;
  }
  await peer.jobs.put(JOB, { goal: "bound", startedAt: now });
}
