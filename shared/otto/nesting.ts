import type { LiveMember, Registry } from "./registry.ts";
import type { Member } from "./store.ts";
import type { EntityType, Ref } from "./vocabulary.ts";

const MAX_NESTED = 100;
const MAX_WALKED = 50_000;

export interface OfType {
  entities: LiveMember[];
  /** The URLs of the direct members that nest more than was looked through. */
  incomplete: string[];
}

/**
 * A federation's entities of a type, with those of nested federations, each of which is visited once. The direct
 * members take turns, so that one with a deep tree uses up only what the others leave. A remote member's type is not known.
 */
export async function entitiesOfType(
  registry: Registry,
  { id }: Ref,
  direct: LiveMember[],
  type: EntityType,
): Promise<OfType> {
  const isNested = ({ kind, remote, isPending }: Member): boolean => kind === "federations" && !remote && !isPending;
  const visited = new Set([id]);
  const turns = direct
    .filter(isNested)
    .map((member) => ({ url: member.url, queue: [{ member: member as Member, within: id }] }));
  const found = new Map<string, Member[]>();
  let walked = 0;
  for (let turn = turns.shift(); turn; turn = turns.shift()) {
    const next = turn.queue.shift();
    if (!next) continue;
    const { member, within } = next;
    if (!visited.has(member.id) && (visited.size > MAX_NESTED || walked > MAX_WALKED)) {
      turn.queue.push(next);
      turns.push(turn);
      break;
    }
    turns.push(turn);
    if (visited.has(member.id)) continue;
    visited.add(member.id);
    const [live] = await registry.asConsented(within, await registry.resolveMembers([member]));
    const members = live && !live.isPending ? await registry.listed(member.id) : [];
    walked += members.length;
    found.set(
      member.id,
      members.filter(({ kind, isPending }) => kind === "federation_entity" && !isPending),
    );
    for (const nested of members.filter(isNested)) turn.queue.push({ member: nested, within: member.id });
  }

  // The entities are read once, however many of the federations have them.
  const heads = await registry.headsOf([...found.values()].flat());
  const all = [...direct];
  for (const [federationId, members] of found) {
    const live = members.map((member) => ({
      ...member,
      url: registry.urlOf(member),
      head: heads.get(registry.urlOf(member)),
    }));
    const wanted = live.filter(({ head }) => head?.types.includes(type));
    for (const member of await registry.asConsented(federationId, wanted)) all.push(member);
  }
  const entities = all.filter(({ head, isPending }) => !isPending && head?.types.includes(type));
  return {
    entities: [...new Map(entities.map((each) => [each.url, each])).values()],
    incomplete: turns.filter(({ queue }) => queue.some(({ member }) => !visited.has(member.id))).map(({ url }) => url),
  };
}
