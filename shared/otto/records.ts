import { randomUUID } from "node:crypto";
import type { JsonObject } from "../platform/input/json.ts";
import { Conflict, Forbidden, InvalidRequest } from "../platform/input/refusal.ts";
import { planMembers, setMembers } from "./member-list.ts";
import { merged } from "./properties.ts";
import { type Actor, owns, preconditionFailed, type Registry } from "./registry.ts";
import type { Head } from "./store.ts";
import type { Kind, Ref } from "./vocabulary.ts";

const MAX_TRIES = 10;

export async function create(registry: Registry, actor: Actor, kind: Kind, document: JsonObject): Promise<Head> {
  const { store, settings } = registry;
  const ref = { kind, id: randomUUID() };
  const properties = await checked(registry, actor, kind, {}, document);
  const plan = kind === "federations" ? await planMembers(registry, ref, document) : undefined;
  if ((await store.count(actor.id, 1)) > settings.maxRecordsPerPeer && !actor.isOperator) {
    await store.count(actor.id, -1);
    throw new Conflict(`You have ${settings.maxRecordsPerPeer} records here, which is this registry's limit.`);
  }
  // The members come first: until its head is there, nobody sees the federation.
  if (plan) await setMembers(registry, ref, plan);
  const head = await store.put({ ...ref, owner: actor.id }, undefined, properties);
  if (!head) throw new Conflict("The record was changed as soon as it was made.");
  return head;
}

/** Merges `changes` into a record. A federation's `entity`, if it is given, replaces its members. */
export function update(
  registry: Registry,
  actor: Actor,
  ref: Ref,
  changes: JsonObject,
  ifMatch?: string,
): Promise<Head> {
  return retryOnConflict(ifMatch, async () => {
    const held = await registry.getForUpdate(actor, ref, ifMatch);
    const properties = await checked(registry, actor, ref.kind, held.properties, changes);
    const plan = ref.kind === "federations" ? await planMembers(registry, ref, changes) : undefined;
    const head = await registry.store.put(held.head, held, properties);
    if (head && plan) await setMembers(registry, ref, plan);
    return head;
  });
}

export function remove(registry: Registry, actor: Actor, ref: Ref, ifMatch?: string): Promise<Head> {
  return retryOnConflict(ifMatch, async () => {
    const { head } = await registry.getForUpdate(actor, ref, ifMatch);
    if (!(await registry.store.delete(head))) return undefined;
    await registry.store.count(head.owner, -1);
    return head;
  });
}

async function checked(
  registry: Registry,
  actor: Actor,
  kind: Kind,
  held: JsonObject,
  changes: JsonObject,
): Promise<JsonObject> {
  const properties = merged(kind, held, kind === "federations" ? { ...changes, entity: null } : changes);
  for (const name of ["organization", "providedBy"]) {
    if (properties[name] === held[name] || !registry.isHere(properties[name])) continue;
    const named = registry.parseUrl(properties[name]);
    const found = named?.kind === "organization" && !named.remote ? await registry.find(named) : undefined;
    if (!found) throw new InvalidRequest(`The document: ${name}: this registry has no such organization.`);
    if (!owns(actor, found.head)) throw new Forbidden(`The document: ${name}: that organization is another Peer's.`);
  }
  return properties;
}

/** `attempt` answers undefined when another change came between its read and its write. */
async function retryOnConflict(ifMatch: string | undefined, attempt: () => Promise<Head | undefined>): Promise<Head> {
  for (let tries = 0; tries < MAX_TRIES; tries++) {
    const head = await attempt();
    if (head) return head;
    if (ifMatch !== undefined && ifMatch !== "*") throw preconditionFailed("Another change came first.");
  }
  throw new Conflict("The record keeps changing. Try again.");
}
