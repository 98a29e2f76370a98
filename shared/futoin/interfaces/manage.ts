import * as z from "zod";
import { namesOf } from "../../platform/accounts/accounts.ts";
import { Conflict } from "../../platform/input/refusal.ts";
import { parseWith } from "../../platform/input/schema.ts";
import { formatTime } from "../../platform/time/time.ts";
import { changePrincipal, ensureService, publishUserEvent } from "../operator.ts";
import { newPasswordLink } from "../people/password-links.ts";
import { userOf } from "../principals.ts";
import { FutoInError } from "../protocol/errors.ts";
import { domain, integer, localName, uuid } from "../protocol/types.ts";
import { isLocal } from "../settings.ts";
import type { Slot } from "../stateless-secrets.ts";
import { type Call, defineInterface, func } from "./define.ts";

const flag = z.boolean().nullish();
const count = integer.min(0).nullish();
const slot = { user: uuid, service: uuid, for_mac: z.boolean() };

const setup = {
  domains: z.array(domain).min(1).max(100),
  clear_auth: flag,
  mac_auth: flag,
  master_auth: flag,
  master_auto_reg: flag,
  auth_service: flag,
  password_len: integer.min(8).max(32).nullish(),
  key_bits: z.literal([256, 512]).nullish(),
  def_user_ms_max: count,
  def_service_ms_max: count,
};

export const manage = defineInterface("futoin.auth.manage:0.4", "signature", {
  setup: func("System", setup, (changes, { auth }) => auth.setups.change(changes).then(() => true)),
  genConfig: func("System", {}, async (_parameters, call) => call.setup),
  ensureUser: func("System", { user: localName, domain }, async ({ user, domain }, { auth, now }) => {
    const { accounts } = auth.principals;
    const email = parseWith(z.string().max(128), `${user}@${domain}`, "The global ID");
    const held = await accounts.find(email);
    const add = (): ReturnType<typeof accounts.add> => accounts.add(email, namesOf(user), now);
    const { localId } = userOf(
      held ?? (await add().catch((error) => (error instanceof Conflict ? accounts.get(email) : Promise.reject(error)))),
    );
    if (!held) await publishUserEvent(auth.events, localId, "USR_NEW");
    return localId;
  }),
  ensureService: func("System", { hostname: localName, domain }, async (parameters, { auth, now }) => {
    const globalId = parseWith(domain, `${parameters.hostname.toLowerCase()}.${parameters.domain}`, "The global ID");
    return (await ensureService(auth, globalId, true, now)).localId;
  }),
  getUserInfo: func("System", { local_id: uuid }, async ({ local_id }, { auth: { principals }, setup }) => {
    const principal = await principals.get(local_id);
    const ms_max = await principals.maxScopesOf(principal, setup);
    const { globalId: global_id, isEnabled: is_enabled, isService: is_service, createdAt, updatedAt } = principal;
    const ds_max = (await principals.limitsOf(principal)).dsMax ?? ms_max;
    return {
      local_id,
      global_id,
      is_local: !principal.home && isLocal(setup, global_id),
      is_enabled,
      is_service,
      ms_max,
      ds_max,
      created: formatTime(createdAt),
      updated: formatTime(updatedAt),
    };
  }),
  setUserInfo: func(
    "System",
    { local_id: uuid, is_enabled: flag, ms_max: count, ds_max: count },
    async (changes, { auth, now }) => {
      const principal = await auth.principals.get(changes.local_id);
      const limits = { msMax: changes.ms_max, dsMax: changes.ds_max };
      await changePrincipal(auth, principal, { isEnabled: changes.is_enabled ?? undefined }, limits, now);
      return true;
    },
  ),
});

export const statelessManage = defineInterface("futoin.auth.stateless.manage:0.4", "signature", {
  genNewSecret: func("System", slot, async (named, call) =>
    call.auth.stateless.generate(await known(named, call), call.setup),
  ),
  getSecret: func("System", slot, async (named, call) => {
    const stored = await call.auth.stateless.find(await known(named, call));
    if (!stored) throw new FutoInError("NotSet", "This user has no such secret for this Service.");
    return call.auth.stateless.open(named, stored);
  }),
  removeSecret: func("System", slot, async (named, call) => call.auth.stateless.remove(await known(named, call))),
});

export const masterManage = defineInterface("futoin.auth.master.manage:0.4", "signature", {
  getNewPlainSecret: func("System", { user: uuid }, async ({ user }, { auth, setup, now }) => {
    const principal = await auth.principals.get(user);
    if (principal === auth.principals.self || (await auth.principals.maxScopesOf(principal, setup)) === 0) {
      throw new FutoInError("NotSet", "This user may have no master secret. Raise its ms_max first.");
    }
    const { id, secret } = await auth.masters.reset(user, setup.key_bits, now);
    return { id, secret: secret.toString("base64") };
  }),
});

/** This interface is Peerway's own. Section 2.8 asks for recovery, and gives it no interface. */
export const recovery = defineInterface("peerway.auth.recovery:1.0", "signature", {
  newPasswordLink: func("System", { user: z.string().max(254) }, ({ user }, { auth, setup, now }) => {
    if (!setup.auth_service)
      throw new FutoInError("Unauthorized", "The link needs the account page, and auth_service is off.");
    return newPasswordLink(auth, user, now);
  }),
});

async function known(named: Slot, { auth }: Call): Promise<Slot> {
  const [, service] = await Promise.all([auth.principals.get(named.user), auth.principals.get(named.service)]);
  if (!service.isService) throw new FutoInError("UnknownUser", "service must be the local ID of a Service.");
  return named;
}
