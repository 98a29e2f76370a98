// Sections 2.3.1 and 2.7: a Service is a user too, whose resources are its own functions.
import * as z from "zod";
import { InvalidRequest } from "../platform/input/refusal.ts";
import { quote } from "../platform/input/text.ts";
import { Collection } from "../platform/table/collection.ts";
import type { Page } from "../platform/table/paging.ts";
import type { AuthService } from "./auth-service.ts";
import { type Grant, identifier } from "./people/access.ts";
import { authInfoOf, type Principal } from "./principals.ts";
import { domain } from "./protocol/types.ts";

// With ten groups each, a page of grants fits in a message.
export const serviceGrant = { caller: domain, access_groups: z.array(identifier).max(10) };

/** The other Service of a grant, and the access groups in it. */
export interface GrantView {
  global_id: string;
  access_groups: string[];
}

/** Sets what `caller` may do at `service`. An empty list of groups revokes the grant. */
export async function grantToService(
  auth: AuthService,
  service: Principal,
  { caller, access_groups }: { caller: string; access_groups: string[] },
): Promise<void> {
  const grantee = await auth.principals.services.get(caller);
  if (!grantee) throw new InvalidRequest(`There is no Service ${quote(caller)}.`);
  const groups = await auth.access.bind(access_groups.map((id) => ({ service: service.globalId, access_group: id })));
  if (!groups) throw new InvalidRequest(`${service.globalId} has not declared all of these access groups.`);
  const [grants, grantors] = [auth.access.grantsOf(service.localId), grantorsOf(auth, grantee.localId)];
  if (groups.length > 0) {
    await grantors.put(service.localId, service.localId);
    await grants.put(grantee.localId, { grantee: authInfoOf(grantee), groups });
  } else {
    await grants.delete(grantee.localId);
    await grantors.delete(service.localId);
  }
  await auth.events.publish([service.localId], "ACD_UPD", { local_id: grantee.localId });
}

/** The Services that may call this one. */
export async function grantsGiven(auth: AuthService, localId: string, cursor?: string): Promise<Page<GrantView>> {
  return present(
    await auth.access.grantsOf(localId).page(cursor, (grant) => viewOf(auth, grant.grantee.local_id, grant)),
  );
}

/** All Services that may call this one, from every page of {@link grantsGiven}. */
export async function callersOf(auth: AuthService, localId: string, cursor?: string): Promise<GrantView[]> {
  const { items, nextCursor } = await grantsGiven(auth, localId, cursor);
  return nextCursor ? [...items, ...(await callersOf(auth, localId, nextCursor))] : items;
}

/** The Services that this one may call. */
export async function grantsHeld(auth: AuthService, localId: string, cursor?: string): Promise<Page<GrantView>> {
  const view = async (grantor: string): Promise<GrantView | null> =>
    viewOf(auth, grantor, await auth.access.grantsOf(grantor).get(localId));
  return present(await grantorsOf(auth, localId).page(cursor, view));
}

/** Removes the grants of a Service that is going, both ways. */
export async function dropServiceGrants(auth: AuthService, localId: string): Promise<void> {
  for (const grantor of await grantorsOf(auth, localId).all()) await auth.access.grantsOf(grantor).delete(localId);
  for (const { grantee } of await auth.access.grantsOf(localId).all())
    await grantorsOf(auth, grantee.local_id).delete(localId);
  await grantorsOf(auth, localId).clear();
}

function grantorsOf({ table }: AuthService, grantee: string): Collection<string> {
  return new Collection(table, `futoin#grantors#${grantee}`);
}

async function viewOf({ principals }: AuthService, other: string, grant: Grant | undefined): Promise<GrantView | null> {
  const principal = await principals.find(other);
  if (!principal || !grant) return null;
  return { global_id: principal.globalId, access_groups: grant.groups.map(({ access_group }) => access_group) };
}

function present({ items, nextCursor }: Page<GrantView | null>): Page<GrantView> {
  return { items: items.filter((item) => item !== null), nextCursor };
}
