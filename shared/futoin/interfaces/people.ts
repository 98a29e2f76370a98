import * as z from "zod";
import type { Account } from "../../platform/accounts/accounts.ts";
import { InvalidRequest } from "../../platform/input/refusal.ts";
import {
  accessGroup,
  groupReference,
  identifier,
  type Operation,
  type ParameterConstraints,
} from "../people/access.ts";
import { confirmationsOf, verifyConfirmation } from "../people/confirmations.ts";
import { closeSession, resumeSession, revalidateLogin, startSession } from "../people/sign-on.ts";
import { saveTemplate, templateId, templatesOf } from "../people/templates.ts";
import { authInfoOf, type Principal } from "../principals.ts";
import { FutoInError, securityError } from "../protocol/errors.ts";
import { type AuthInfo, authInfo, fingerprints, uuid } from "../protocol/types.ts";
import { consumeQuota } from "../quota.ts";
import { grantsGiven, grantsHeld, grantToService, serviceGrant } from "../service-grants.ts";
import { type Call, defineInterface, type FunctionDefinition, func, serviceOf } from "./define.ts";

const token = z.string().min(22).max(171);
const resultUrl = z
  .string()
  .max(256)
  .regex(
    /^https:\/\/[a-z0-9.-]+(:\d{1,5})?\/[\w/.-]*(\?[A-Za-z][A-Za-z0-9]*=)?$/,
    "must be an https URL, which may end in ?name=",
  )
  .refine(URL.canParse, "must have a valid host and port");
const operation = { iface: z.string().max(128), ver: z.string().max(16), func: z.string().max(128) };

export const service = defineInterface("futoin.auth.service:0.4", "signature", {
  declareAccessControl: func(
    "PrivilegedOps",
    { access_groups: z.array(accessGroup).max(100) },
    async ({ access_groups }, call) => {
      const { globalId, localId } = serviceOf(call);
      await call.auth.access.declare(globalId, access_groups);
      await call.auth.events.publishAbout(localId, "ACD_UPD", { local_id: localId });
      return true;
    },
  ),
  authQueryTemplate: func(
    "PrivilegedOps",
    { name: identifier, acds: z.array(groupReference).max(20), result_url: resultUrl },
    async ({ name, acds, result_url }, call) => {
      const { auth } = call;
      const owner = signingOn(call);
      const groups = await auth.access.bind(acds);
      if (!groups) throw securityError();
      const id = templateId(owner.localId, name);
      await saveTemplate(auth, { id, service: authInfoOf(owner), groups, resultUrl: result_url });
      return { id, auth_url: `${auth.base}/auth?q=` };
    },
  ),
  startSession: func("PrivilegedOps", { start_token: token, client: fingerprints }, ({ start_token, client }, call) =>
    startSession(call.auth, signingOn(call), start_token, client, call.now),
  ),
  resumeSession: func("PrivilegedOps", { start_token: token, client: fingerprints }, ({ start_token, client }, call) =>
    resumeSession(call.auth, signingOn(call), start_token, client, call.now).then(() => true),
  ),
  closeSession: func("PrivilegedOps", { start_token: token }, ({ start_token }, call) =>
    closeSession(call.auth, serviceOf(call), start_token, call.now),
  ),
});

export const access = defineInterface("futoin.auth.access:0.4", "signature", {
  // The parameters do not say which Service is calling. The reference client names it in the message's own `obf`.
  checkOBF: func("PrivilegedOps", { obf: authInfo, ...operation }, async ({ obf, ...asked }, call) => {
    if (!call.obf?.lid) throw new InvalidRequest("obf: the message's own obf must name who is calling for the user.");
    const user = await userNamed(obf, call);
    const { localId, globalId } = serviceOf(call);
    const check = granted.bind(undefined, user, call.obf.lid, globalId, asked, call);
    // A Service is subscribed to a user's events only under a grant. The grant is then checked again, since a
    // revocation just before the subscription would send it no event.
    await check();
    await call.auth.events.subscribe(localId, user.localId);
    return { params: await check() };
  }),
  // Section 2.3.4: a user has full access to their own resources. A Service has none at another, so it needs a grant.
  checkAccess: func("PrivilegedOps", { user: authInfo, ...operation }, async ({ user, ...asked }, call) => {
    const { localId, globalId } = serviceOf(call);
    const caller = await call.auth.principals.find(user.local_id);
    if (!caller?.isService) return userNamed(user, call).then(() => ({ params: {} }));
    const params =
      caller.localId === localId ? {} : await call.auth.access.constraintsOn(localId, caller.localId, globalId, asked);
    if (!params || !caller.isEnabled || caller.globalId !== user.global_id) throw denied();
    return { params };
  }),
});

/** This interface is Peerway's own. FTN8 has no function with which a Service lets another call it. */
export const grants = defineInterface("peerway.auth.grants:1.0", "signature", {
  grant: func("ExceptionalOps", serviceGrant, (grant, call) =>
    grantToService(call.auth, serviceOf(call), grant).then(() => true),
  ),
  list: func(
    "PrivilegedOps",
    { side: z.enum(["given", "held"]), cursor: z.string().max(1000).nullish() },
    ({ side, cursor }, call) =>
      (side === "given" ? grantsGiven : grantsHeld)(call.auth, serviceOf(call).localId, cursor ?? undefined),
  ),
});

const notHeld = func("SafeOps", {}, () =>
  Promise.reject(new FutoInError("NotImplemented", "Accounts here do not hold this.")),
);

export const me = defineInterface("futoin.info.me:0.4", "credentials", {
  getEmail: aboutUser("getEmail", "NoValidatedEmail", ({ email }) => email),
  getNames: aboutUser("getNames", "NoValidatedNames", ({ name, givenName, familyName }) => {
    const [first = "", ...middle] = givenName.split(" ");
    const parts = Object.entries({
      first: [first, 50],
      middle: [middle.join(" "), 100],
      last: [familyName, 50],
      full: [name, 100],
    } as const);
    // The interface allows no name to be empty, and no space in a first or last one.
    const latin = (text: string, most: number): string =>
      text
        .normalize("NFKD")
        .replace(/[^A-Za-z0-9 -]/g, "")
        .replaceAll(" ", most === 50 ? "-" : " ");
    return Object.fromEntries(
      parts.flatMap(([key, [text, most]]) => [
        [key, latin(text, most).slice(0, most) || "-"],
        [`n_${key}`, text.slice(0, most).toWellFormed() || "-"],
      ]),
    );
  }),
  getPhone: func("SafeOps", {}, () =>
    Promise.reject(new FutoInError("NoValidatedPhone", "Accounts here have no phone number.")),
  ),
  getAvatar: notHeld,
  getDateOfBirth: notHeld,
  getPlaceOfBirth: notHeld,
  getHomeAddress: notHeld,
});

/** This interface is Peerway's own. FTN8 describes confirmation in section 2.3.5, and gives it no interface. */
export const confirm = defineInterface("peerway.auth.confirm:1.0", "signature", {
  prepare: func(
    "ExceptionalOps",
    { template: uuid, user: authInfo, text: z.string().min(1).max(2000), timeout: z.int().min(30).max(3600).nullish() },
    async (asked, call) => {
      const { auth, caller, now } = call;
      const { localId } = signingOn(call);
      const template = await templatesOf(auth).get(asked.template);
      if (template?.service.local_id !== localId || !caller?.master || !caller.macKey) throw securityError();
      const user = await userNamed(asked.user, call);
      if (user.home || !(await auth.access.hasGranted(user.localId, localId, [])))
        throw new FutoInError(
          "Unauthorized",
          "Only a user with a password here who has signed in at this Service can confirm.",
        );
      await consumeQuota(auth.table, `${localId} ${user.localId}`, "confirmations for one user", now);
      const signing = {
        msid: caller.master.id,
        algo: caller.macKey.algo,
        kds: caller.master.kds,
        prm: caller.master.prm,
      };
      const id = await confirmationsOf(auth).issue(
        { user: authInfoOf(user), text: asked.text, template, signing, state: "open" },
        now + (asked.timeout ?? 300),
      );
      return { id, url: `${auth.base}/confirm?id=${encodeURIComponent(id)}` };
    },
  ),
  verify: func("PrivilegedOps", { id: token }, ({ id }, call) =>
    verifyConfirmation(call.auth, serviceOf(call).localId, id, call.now),
  ),
});

function signingOn(call: Call): Principal {
  if (!call.setup.auth_service) throw new FutoInError("Unauthorized", "Single sign-on is off.");
  return serviceOf(call);
}

async function userNamed({ local_id, global_id }: AuthInfo, { auth, now }: Call): Promise<Principal> {
  const user = await auth.principals.find(local_id);
  if (!user?.isEnabled || user.isService || user.globalId !== global_id) throw denied();
  if (!user.home) return user;
  // Only a live session at a foreign user's home shows that the account is still enabled, and has not revoked our
  // access.
  for (const login of await auth.sessions.loginsOf(local_id, now))
    if (await revalidateLogin(auth, login, now)) return user;
  throw denied();
}

async function granted(
  user: Principal,
  grantee: string,
  service: string,
  asked: Operation,
  call: Call,
): Promise<ParameterConstraints> {
  // Grants work only while single sign-on is on, since a user needs the account page to revoke one.
  signingOn(call);
  const { auth } = call;
  const [constraints, holder] = await Promise.all([
    auth.access.constraintsOn(user.localId, grantee, service, asked),
    auth.principals.find(grantee),
  ]);
  if (!constraints || !holder?.isEnabled) throw denied();
  return constraints;
}

/**
 * Defines a function that reads the caller's account, or that of the user in `obf` if they have granted this to the
 * calling Service.
 */
function aboutUser(name: string, lacking: string, read: (account: Account) => unknown): FunctionDefinition {
  return func("SafeOps", {}, async (_parameters, call) => {
    const { auth, obf, caller } = call;
    const user = obf?.lid ? await userNamed({ local_id: obf.lid, global_id: obf.gid ?? "" }, call) : caller?.principal;
    if (user && obf?.lid)
      await granted(
        user,
        serviceOf(call).localId,
        auth.settings.id,
        { iface: "futoin.info.me", ver: "0.4", func: name },
        call,
      );
    const account =
      user && !user.home && !user.isService ? await auth.principals.accounts.find(user.globalId) : undefined;
    if (!account) throw new FutoInError(lacking, "There is no account here that holds this.");
    return read(account);
  });
}

function denied(): FutoInError {
  return new FutoInError("Unauthorized", "This has not been granted.");
}
