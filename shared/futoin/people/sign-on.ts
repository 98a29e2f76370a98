import canonicalize from "canonicalize";
import { signedIn } from "../../platform/accounts/accounts.ts";
import { digestOf } from "../../platform/keys/secrets.ts";
import type { AuthService } from "../auth-service.ts";
import { asReporter } from "../authenticate.ts";
import { authInfoOf, type Principal, userOf } from "../principals.ts";
import { FutoInError } from "../protocol/errors.ts";
import { type AuthInfo, type Fingerprints, shortId } from "../protocol/types.ts";
import { given } from "../settings.ts";
import type { Browser } from "./browser.ts";
import { isSignedInAtHome } from "./foreign.ts";
import type { Login } from "./sessions.ts";
import { isTokenOf, Tokens } from "./tokens.ts";

export interface Proof {
  email: string;
  password: string;
  code: string;
}

interface Start extends Browser {
  service: string;
  loginId: string;
}

const START_SECONDS = 60;

const startsOf = ({ table }: AuthService): Tokens<Start> => new Tokens(table, "start");

/** The details of a login for one who gives the right password, and the right code if they have a second factor. */
export async function prove(
  auth: AuthService,
  { email, password, code }: Proof,
  { sourceIp, binding: device }: Browser & { binding: string },
  now: number,
): Promise<Pick<Login, "user" | "account"> | undefined> {
  const account = await auth.principals.accounts.signIn(auth.defence, { email, password, sourceIp, device }, ({ id }) =>
    auth.secondFactors.passes(shortId(id), code, now),
  );
  return account && { user: authInfoOf(userOf(account)), account: signedIn(account) };
}

/** Returns the login if its account, or its session at the user's home, still holds. Otherwise ends the login. */
export async function revalidateLogin(
  auth: AuthService,
  login: Login | undefined,
  now: number,
): Promise<Login | undefined> {
  if (!login) return undefined;
  if (await (login.account ? auth.principals.accounts.ofSignIn(login.account) : isSignedInAtHome(auth, login)))
    return login;
  await auth.sessions.logOut(login, now);
  return undefined;
}

export function issueStartToken(
  auth: AuthService,
  login: Login,
  service: AuthInfo,
  browser: Browser,
  now: number,
): Promise<string> {
  return startsOf(auth).issue(
    { service: service.local_id, loginId: login.id, sourceIp: browser.sourceIp, userAgent: browser.userAgent },
    now + START_SECONDS,
  );
}

/** A start token works once, for its Service, from the browser and the address that it was given to. */
export async function startSession(
  auth: AuthService,
  service: Principal,
  token: string,
  client: Fingerprints,
  now: number,
): Promise<{ token: string; info: AuthInfo }> {
  const invalid = new FutoInError("InvalidStartToken", "The start token is not valid.");
  const start = await auth.defence.attempt(
    { sourceIp: client.source_ip ?? undefined, reporter: asReporter(auth, service), isGenerated: true },
    async () => {
      const held = await startsOf(auth).named(token, now);
      // A used token does not count as a guess, since the browser sends it again with each reload of the Service's
      // page.
      if (held?.service !== service.localId || !(await startsOf(auth).consume(held))) throw invalid;
      if (!isTokenOf(held, token)) return undefined;
      const isSameBrowser =
        plain(held.sourceIp) === plain(client.source_ip ?? "") && held.userAgent === (client.user_agent ?? "");
      if (!isSameBrowser) throw invalid;
      return held;
    },
  );
  if (!start) throw invalid;
  const login = await revalidateLogin(auth, await auth.sessions.logins.named(start.loginId, now), now);
  if (!login || !(await auth.access.hasGranted(login.user.local_id, service.localId, [])))
    throw new FutoInError("PleaseReauth", "SafeOps level is required: the user has signed out.");
  return { token: await auth.sessions.start(login, authInfoOf(service), fingerprintOf(client), now), info: login.user };
}

/** A wrong secret, or a fingerprint other than the address that has changed, ends the session at once. */
export async function resumeSession(
  auth: AuthService,
  service: Principal,
  token: string,
  client: Fingerprints,
  now: number,
): Promise<void> {
  const { sessions, access, defence } = auth;
  const attempt = { sourceIp: client.source_ip ?? undefined, reporter: asReporter(auth, service) };
  const unknown = new FutoInError("UnknownSession", "There is no such session.");
  const session = await sessions.sessions.named(token, now);
  // A session that has ended is no sign of attack: its cookie stays in the browser.
  if (session?.service.local_id !== service.localId) throw unknown;
  if (!isTokenOf(session, token) || session.fingerprint !== fingerprintOf(client)) {
    if (!isTokenOf(session, token)) await defence.assertNotBlocked(attempt);
    // Only a wrong secret counts as a failure: fingerprints change with each update of a browser.
    await Promise.all([sessions.end(session), isTokenOf(session, token) || defence.report(attempt)]);
    throw unknown;
  }
  const login = await revalidateLogin(auth, await sessions.logins.named(session.loginId, now), now);
  if (!login || !(await access.hasGranted(session.user.local_id, service.localId, []))) throw unknown;
}

export async function closeSession(
  { sessions }: AuthService,
  service: Principal,
  token: string,
  now: number,
): Promise<boolean> {
  const session = await sessions.sessions.named(token, now);
  if (session?.service.local_id !== service.localId) return false;
  await sessions.end(session);
  return isTokenOf(session, token);
}

/** Takes back all that a user granted a Service, and ends their sessions there. */
export async function revokeGrant(
  { access, sessions, events }: AuthService,
  user: string,
  grantee: string,
  now: number,
): Promise<void> {
  await access.grantsOf(user).delete(grantee);
  for (const session of await sessions.sessionsOf(user, now))
    if (session.service.local_id === grantee) await sessions.end(session);
  await events.publishAbout(user, "ACD_UPD", { local_id: user });
}

function fingerprintOf({ source_ip: _, ...others }: Fingerprints): string {
  return digestOf(canonicalize(given(others)) ?? "");
}

function plain(ip: string): string {
  return ip.toLowerCase().replace(/^::ffff:(?=\d+\.)/, "");
}
