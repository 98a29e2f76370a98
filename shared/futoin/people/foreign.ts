import { Unreachable } from "../../platform/http/client.ts";
import { InvalidRequest } from "../../platform/input/refusal.ts";
import { asText } from "../../platform/input/text.ts";
import { digestOf } from "../../platform/keys/secrets.ts";
import { Collection } from "../../platform/table/collection.ts";
import type { Key } from "../../platform/table/table.ts";
import { allFinished } from "../../platform/time/work.ts";
import type { AuthService } from "../auth-service.ts";
import { FutoInCallError } from "../kit/channel.ts";
import { FutoInService } from "../kit/service.ts";
import { SignOn } from "../kit/sign-on.ts";
import type { ServiceCredentials } from "../operator.ts";
import { publishUserEvent } from "../operator.ts";
import { authInfo } from "../protocol/types.ts";
import { isLocal } from "../settings.ts";
import type { Browser } from "./browser.ts";
import type { Login } from "./sessions.ts";
import { PageError, templateId } from "./templates.ts";

/** An AuthService on our allow list. To it, we are a Service like any other. */
export interface Home {
  id: string;
  endpoint: string;
  /** The home may vouch only for users whose global ID is in one of these domains. */
  domains: string[];
  sealedCredentials: string;
  template: { id: string; auth_url: string };
  /** The last of its events that we have acted on. */
  cursor?: string;
}

/** A user's home cannot be reached, or gives no usable answer. */
export class HomeFailed extends PageError {
  constructor(home: string, reason: string) {
    super(`That did not work with ${home}: ${reason}`, 502);
  }
}

export function homesOf({ table }: AuthService): Collection<Home> {
  return new Collection(table, "futoin#homes");
}

/** Puts an AuthService on the allow list, with the credentials that its operator made for us. */
export async function addHome(
  auth: AuthService,
  endpoint: string,
  domains: string[],
  credentials: ServiceCredentials,
): Promise<Home> {
  const id = credentials.auth_service_id;
  if (id === auth.settings.id)
    throw new InvalidRequest(`These credentials were made here, at ${id}. Have the other AuthService make them.`);
  const local = (await auth.setups.get()).domains.find((domain) => domains.includes(domain));
  if (local) throw new InvalidRequest(`${local} is among the set-up's domains, so its users are local.`);
  const signOn = new SignOn(clientAt(auth, { id, endpoint }, credentials));
  const template = await callHome(id, () => signOn.template("foreign", `${auth.base}/return?q=`));
  if (!/^https:\/\/[!-~]+$/.test(template.auth_url) || !URL.canParse(template.auth_url))
    throw new HomeFailed(id, "its auth_url is not an https URL.");
  const home = {
    id,
    endpoint,
    domains,
    template: { id: template.id, auth_url: template.auth_url },
    sealedCredentials: await sealed(auth, id, credentials),
  };
  await homesOf(auth).put(id, home);
  return home;
}

/** Takes an AuthService off the allow list, after ending its users' sessions. Tells whether it was on it. */
export async function removeHome(auth: AuthService, id: string, now: number): Promise<boolean> {
  for await (const batch of auth.principals.foreign.query({})) {
    const users = batch.filter(({ data }) => data.home === id);
    await allFinished(users.map(({ data }) => auth.sessions.logOutEverywhere(data.localId, now)));
  }
  return homesOf(auth).delete(id);
}

export async function signOnAt(auth: AuthService, home: Home): Promise<SignOn> {
  return new SignOn(await clientOf(auth, home));
}

/** Signs in the user whom their home has sent back. */
export async function logInFrom(
  auth: AuthService,
  home: Home,
  value: string | undefined,
  nonce: string,
  { sourceIp, userAgent }: Browser,
  now: number,
): Promise<{ token: string }> {
  const signOn = await signOnAt(auth, home);
  const { token, info } = await callHome(home.id, () =>
    signOn.finish(value, nonce, { source_ip: sourceIp, user_agent: userAgent }),
  );
  const { local_id: idAtHome = "", global_id: globalId = "" } = authInfo.safeParse(info).data ?? {};
  if (!(await mayVouch(auth, home, globalId))) throw new PageError(`${home.id} cannot sign in this user here.`, 403);

  const localId = templateId(home.id, idAtHome);
  const known = await auth.principals.foreign.get(localId);
  const principal = await auth.principals.foreign.update(localId, (held) =>
    held?.globalId === globalId
      ? undefined
      : {
          localId,
          globalId,
          home: home.id,
          isService: false,
          isEnabled: held?.isEnabled ?? true,
          createdAt: now,
          updatedAt: now,
        },
  );
  if (known?.globalId !== globalId) await publishUserEvent(auth.events, localId, known ? "USR_MOD" : "USR_NEW");
  if (!principal?.isEnabled) throw new PageError("This user is disabled here.", 403);
  const atHome = { id: home.id, sealedToken: await auth.sealer.seal(token, `session at ${home.id}`) };
  const started = await auth.sessions.logIn(
    { user: { local_id: localId, global_id: globalId }, userAgent, home: atHome },
    now,
  );
  await auth.table.put({ ...loginKey(home, token), data: started.login.id, ttl: started.login.until });
  return started;
}

/** Whether a foreign user's session at their home still holds. The answer is never cached (FTN8, section 2.1.4). */
export async function isSignedInAtHome(auth: AuthService, { home: session, user, userAgent }: Login): Promise<boolean> {
  const home = session && (await homesOf(auth).get(session.id));
  if (!home || !(await auth.principals.find(user.local_id))?.isEnabled) return false;
  if (!(await mayVouch(auth, home, user.global_id))) return false;
  const token = (await auth.sealer.open(session.sealedToken, `session at ${home.id}`)).toString();
  const signOn = await signOnAt(auth, home);
  return callHome(home.id, () => signOn.resume(token, { user_agent: userAgent }));
}

/** Ends the logins whose sessions have ended at their home, and rotates our secret at each home when it is due. */
export async function syncHomes(auth: AuthService, now: number): Promise<void> {
  const sync = async (home: Home): Promise<void> => {
    const client = await clientOf(auth, home);
    const events = await client.events(home.cursor);
    for (const { data } of events.filter(({ type }) => type === "SESS_END")) {
      const id = await auth.table.get<string>(loginKey(home, asText(Object(data).session_token)));
      const login = id === undefined ? undefined : await auth.sessions.logins.named(id, now);
      if (login) await auth.sessions.logOut(login, now);
    }
    const cursor = events.at(-1)?.id;
    if (cursor) await homesOf(auth).update(home.id, (held) => held && { ...held, cursor });
    await client.rotateIfDue();
  };
  await allFinished((await homesOf(auth).all()).map(sync));
}

// No home may vouch for an email address that has an account here, whatever its domain.
async function mayVouch({ principals, setups }: AuthService, { domains }: Home, globalId: string): Promise<boolean> {
  const domain = /^[\w.%+-]+@([a-z0-9.-]+)$/.exec(globalId)?.[1] ?? "";
  return (
    domains.includes(domain) && !isLocal(await setups.get(), globalId) && !(await principals.accounts.find(globalId))
  );
}

async function clientOf(auth: AuthService, home: Home): Promise<FutoInService> {
  return clientAt(
    auth,
    home,
    JSON.parse((await auth.sealer.open(home.sealedCredentials, `home ${home.id}`)).toString()),
  );
}

function clientAt(
  auth: AuthService,
  { id, endpoint }: Pick<Home, "id" | "endpoint">,
  credentials: ServiceCredentials,
): FutoInService {
  const save = async (fresh: ServiceCredentials): Promise<void> => {
    const sealedCredentials = await sealed(auth, id, fresh);
    await homesOf(auth).update(id, (held) => held && { ...held, sealedCredentials });
  };
  return new FutoInService({ endpoint, credentials, save, send: (url, request) => auth.fetcher.fetch(url, request) });
}

async function callHome<T>(home: string, ask: () => Promise<T>): Promise<T> {
  return ask().catch((error: unknown) => {
    if (!(error instanceof FutoInCallError || error instanceof Unreachable)) throw error;
    throw new HomeFailed(home, error.message);
  });
}

function sealed({ sealer }: AuthService, id: string, credentials: ServiceCredentials): Promise<string> {
  return sealer.seal(JSON.stringify(credentials), `home ${id}`);
}

function loginKey({ id }: Home, token: string): Key {
  return { pk: `futoin#at-home#${digestOf(token)}`, sk: id };
}
