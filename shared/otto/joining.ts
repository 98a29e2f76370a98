import type { JsonObject } from "../platform/input/json.ts";
import { Conflict, Forbidden, InvalidRequest, NotFound } from "../platform/input/refusal.ts";
import { quote } from "../platform/input/text.ts";
import { mirrorsFsc } from "./fsc-group.ts";
import { create } from "./records.ts";
import { type Actor, owns, preconditionFailed, type Registry } from "./registry.ts";
import type { Member, OttoRecord } from "./store.ts";

const MAX_MEMBERS_PER_PEER = 1000;

export interface Joined {
  /** The member's registry URL. */
  id: string;
  status: "member" | "pending";
}

/**
 * Links the member whose registry URL is the document's `id`, or else creates an entity of the document. The
 * federation's owner consents to a request by doing the same.
 */
export async function join(
  registry: Registry,
  actor: Actor,
  federationId: string,
  document: JsonObject,
  ifMatch?: string,
): Promise<Joined> {
  const federation = await changeable(registry, federationId, ifMatch);
  const isOwner = owns(actor, federation.head);
  const named = registry.parseUrl(document.id);
  if (named?.kind === "organization") throw new InvalidRequest("The document: id: an organization cannot be a member.");
  if (named?.remote && !isOwner)
    throw new Forbidden("Only the federation's owner may add a member from another registry.");
  const known = named && !named.remote ? (await registry.find(named))?.head : undefined;
  if (named && !named.remote) {
    if (!known) throw new InvalidRequest(`The document: id: there is no ${registry.urlOf(named)}.`);
    if (!isOwner && !owns(actor, known))
      throw new Forbidden("Only its owner or the federation's may make it a member.");
    if (typeof document.version === "number" && (known.identitySince ?? 0) > document.version) {
      throw preconditionFailed("The document: version: the member has changed its identity since.");
    }
  }
  if (!isOwner) await assertRoomFor(registry, actor, federationId, named);
  await bumpVersion(registry, federation, ifMatch);
  const head = named ? known : await create(registry, actor, "federation_entity", document);
  const { kind, id, remote } = (named ?? head) as Member;
  // A federation brings all its members along, now and later, so even an open one takes it only with consent.
  const isPending = !isOwner && (federation.properties.joining !== "open" || kind === "federations");
  const by = isOwner ? undefined : actor.id;
  const member = { kind, id, remote, isPending: isPending || undefined, version: head?.version, by };
  const url = registry.urlOf(member);
  const stored = await registry.store.addMember(federationId, member);
  const [standing] = await registry.asConsented(federationId, [{ ...stored, url, head }]);
  return { id: url, status: standing?.isPending ? "pending" : "member" };
}

// Limits the members that one Peer adds, which could otherwise make a federation too large to sign.
async function assertRoomFor(registry: Registry, actor: Actor, federationId: string, named?: Member): Promise<void> {
  const others = (await registry.listed(federationId)).filter(({ by, id }) => by === actor.id && id !== named?.id);
  if (others.length < MAX_MEMBERS_PER_PEER) return;
  throw new Conflict(
    `You have brought ${MAX_MEMBERS_PER_PEER} members and requests here. Only the federation's owner can add more.`,
  );
}

/**
 * With `If-Match`, raises the federation's version, so that only the first of several requests with the same ETag
 * succeeds.
 */
async function bumpVersion(registry: Registry, federation: OttoRecord, ifMatch: string | undefined): Promise<void> {
  if (ifMatch === undefined || ifMatch === "*") return;
  if (await registry.store.put(federation.head, federation, federation.properties)) return;
  throw preconditionFailed("Another change came first.");
}

/** Ends a membership or a request. `id` is how the member's URL ends, and `url` tells apart those that end alike. */
export async function leave(
  registry: Registry,
  actor: Actor,
  federationId: string,
  { id, url }: { id: string; url?: string },
  ifMatch?: string,
): Promise<string> {
  const federation = await changeable(registry, federationId, ifMatch);
  const [member, other] = (await registry.store.members(federationId, id)).filter(
    (candidate) => candidate.id === id && (url ?? registry.urlOf(candidate)) === registry.urlOf(candidate),
  );
  if (!member) throw new NotFound(`The federation has no member ${quote(id)}.`);
  if (other) throw new Conflict(`Several members end in ${quote(id)}. Add ?id= and the whole URL.`);
  const head = member.remote ? undefined : (await registry.find(member))?.head;
  if (!owns(actor, federation.head) && !owns(actor, head))
    throw new Forbidden("Only its owner or the federation's may remove a member.");
  await bumpVersion(registry, federation, ifMatch);
  await registry.store.removeMember(federationId, member);
  return registry.urlOf(member);
}

/** The URLs that wait for consent. The federation's owner sees all, and others their own. */
export async function requestsTo(registry: Registry, actor: Actor, federationId: string): Promise<string[]> {
  const { head } = await registry.get({ kind: "federations", id: federationId });
  const pending = (await registry.members(federationId)).filter(({ isPending }) => isPending);
  return pending.filter((member) => owns(actor, head) || owns(actor, member.head)).map(({ url }) => url);
}

async function changeable(registry: Registry, id: string, ifMatch: string | undefined): Promise<OttoRecord> {
  const federation = await registry.get({ kind: "federations", id });
  if (mirrorsFsc(federation.head))
    throw new Forbidden("A Peer joins the FSC Group by announcing itself to the Directory.");
  await registry.assertMatches(federation.head, ifMatch);
  return federation;
}
