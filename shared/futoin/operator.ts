import { Conflict, NotFound } from "../platform/input/refusal.ts";
import { quote } from "../platform/input/text.ts";
import { unixNow } from "../platform/time/time.ts";
import type { AuthService } from "./auth-service.ts";
import { type Events, OPERATOR } from "./events.ts";
import { removeTemplates } from "./people/templates.ts";
import type { LimitChanges, Principal, PrincipalStatus } from "./principals.ts";
import { shortId } from "./protocol/types.ts";
import { dropServiceGrants } from "./service-grants.ts";

/** What a Service needs to sign with its master secret. */
export interface ServiceCredentials {
  local_id: string;
  global_id: string;
  msid: string;
  /** In base64. */
  secret: string;
  /** The global ID in the salt, for calls to the AuthService. */
  auth_service_id: string;
  /** The secret before the last rotation, which the kit saves too: a sign-on may have begun with it. */
  previous?: { msid: string; secret: string };
}

/** Publishes that a user or Service is new or has changed. The operator's feed gets the event too (section 2.15). */
export function publishUserEvent(
  events: Events,
  localId: string,
  type: "USR_NEW" | "USR_MOD" = "USR_MOD",
): Promise<void> {
  return events.publishAbout(localId, type, { local_id: localId }, [OPERATOR]);
}

export async function ensureService(
  { principals, events, access }: AuthService,
  globalId: string,
  isVerified: boolean,
  now: number,
  localId = shortId(),
): Promise<Principal> {
  const service = await principals.ensureService(globalId, isVerified, now, localId);
  if (service.localId !== localId) return service;
  await access.newTenure(globalId);
  await publishUserEvent(events, localId, "USR_NEW");
  return service;
}

/** Section 2.3.2, manual registration. A Service that has a master secret gets another only with `reset`. */
export async function addService(
  auth: AuthService,
  globalId: string,
  { isVerified, reset }: Record<"isVerified" | "reset", boolean>,
  now: number,
): Promise<ServiceCredentials> {
  if (globalId === auth.settings.id) throw new Conflict(`${globalId} is the AuthService itself.`);
  const { localId } = await ensureService(auth, globalId, isVerified, now);
  if (!reset && (await auth.masters.of(localId)).length > 0) {
    throw new Conflict(`${globalId} has a master secret. Add --reset to end all that it has, and get a new one.`);
  }
  const { id, secret } = await auth.masters.reset(localId, (await auth.setups.get()).key_bits, now);
  return {
    local_id: localId,
    global_id: globalId,
    msid: id,
    secret: secret.toString("base64"),
    auth_service_id: auth.settings.id,
  };
}

export async function principalNamed({ principals }: AuthService, globalId: string): Promise<Principal> {
  const principal = globalId && globalId.length <= 128 ? await principals.named(globalId) : undefined;
  if (!principal || principal === principals.self)
    throw new NotFound(`There is no user or Service ${quote(globalId)}.`);
  return principal;
}

/** Disabling a user ends their sessions. */
export async function changePrincipal(
  { principals, sessions, events }: AuthService,
  principal: Principal,
  status: PrincipalStatus,
  limits: LimitChanges,
  now: number,
): Promise<void> {
  await principals.change(principal, status, now);
  await principals.setLimits(principal, limits);
  if (status.isEnabled === false) await sessions.logOutEverywhere(principal.localId, now);
  await publishUserEvent(events, principal.localId);
}

export async function removeService(auth: AuthService, { localId, globalId }: Principal): Promise<void> {
  await auth.access.newTenure(globalId);
  await dropServiceGrants(auth, localId);
  await removeTemplates(auth, localId);
  await auth.principals.services.delete(globalId);
  await forget(auth, localId);
}

/**
 * Ends the sessions, secrets and grants of a principal that was removed, and publishes the change to its subscribers.
 */
export async function forget(auth: AuthService, localId: string): Promise<void> {
  await auth.sessions.logOutEverywhere(localId, unixNow());
  await publishUserEvent(auth.events, localId);
  await Promise.all([
    auth.masters.removeAll(localId),
    auth.stateless.removeAll(localId),
    auth.access.grantsOf(localId).clear(),
    auth.secondFactors.turnOff(localId),
  ]);
}
