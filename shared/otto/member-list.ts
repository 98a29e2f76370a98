import type { JsonObject } from "../platform/input/json.ts";
import { InvalidRequest, TooLarge } from "../platform/input/refusal.ts";
import { allFinished } from "../platform/time/work.ts";
import type { Registry } from "./registry.ts";
import type { Member } from "./store.ts";
import type { Ref } from "./vocabulary.ts";

export interface MemberPlan {
  add: Member[];
  remove: Member[];
}

// This many changes finish well within the function's timeout.
const MAX_CHANGES = 1000;
const CONCURRENCY = 25;

/**
 * The changes that give a federation the members in a document's `entity`. Undefined if the document has no `entity`.
 */
export async function planMembers(
  registry: Registry,
  federation: Ref,
  document: JsonObject,
): Promise<MemberPlan | undefined> {
  if (document.entity === undefined) return undefined;
  const urls = [document.entity ?? []].flat();
  const { entity_type, totalResults, itemsPerPage } = document;
  if (entity_type !== undefined || totalResults !== itemsPerPage) {
    throw new InvalidRequest(
      "The document: entity: is one page or one type of the members, and would replace all. Leave it out.",
    );
  }
  const wanted = new Map<string, Member>();
  for (const [index, url] of urls.entries()) {
    const member = registry.parseUrl(url);
    if (!member || member.kind === "organization") {
      throw new InvalidRequest(
        `The document: entity[${index}]: must be the registry URL of an entity or a federation.`,
      );
    }
    wanted.set(registry.urlOf(member), member);
  }

  const held = (await registry.members(federation.id)).filter(({ isPending }) => !isPending);
  const remove = held.filter(({ url }) => !wanted.delete(url));
  const add = [...wanted.values()];
  if (add.length + remove.length > MAX_CHANGES)
    throw new TooLarge(`One request may add and remove at most ${MAX_CHANGES} members.`);
  const heads = await registry.headsOf(add);
  const unknown = add.find((member) => !member.remote && !heads.has(registry.urlOf(member)));
  if (unknown) throw new InvalidRequest(`The document: entity: there is no ${registry.urlOf(unknown)}.`);
  return { add: add.map((member) => ({ ...member, version: heads.get(registry.urlOf(member))?.version })), remove };
}

/** Carries out a plan. This is not atomic, but repeating the request finishes what a failure left undone. */
export async function setMembers({ store }: Registry, { id }: Ref, { add, remove }: MemberPlan): Promise<void> {
  const steps = [
    ...remove.map((member) => () => store.removeMember(id, member)),
    ...add.map((member) => () => store.addMember(id, member)),
  ];
  for (let offset = 0; offset < steps.length; offset += CONCURRENCY) {
    await allFinished(steps.slice(offset, offset + CONCURRENCY).map((step) => step()));
  }
}
