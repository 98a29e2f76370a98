// Section 2.8: a link from the operator, with which a user sets a password that nobody else has seen.
import { type SignedIn, signedIn } from "../../platform/accounts/accounts.ts";
import { hashPassword } from "../../platform/accounts/password.ts";
import { Conflict } from "../../platform/input/refusal.ts";
import { quote } from "../../platform/input/text.ts";
import { formatTime, SECONDS_PER_DAY } from "../../platform/time/time.ts";
import type { AuthService } from "../auth-service.ts";
import { publishUserEvent } from "../operator.ts";
import { shortId } from "../protocol/types.ts";
import { PageError } from "./templates.ts";
import { Tokens } from "./tokens.ts";

export interface PasswordLink {
  url: string;
  until: string;
}

const linksOf = ({ table }: AuthService): Tokens<{ account: SignedIn }> => new Tokens(table, "password-link");

export async function newPasswordLink(auth: AuthService, email: string, now: number): Promise<PasswordLink> {
  const account = await auth.principals.accounts.get(email);
  if (!account.isEnabled) throw new Conflict(`The account ${quote(email)} is disabled.`);
  const until = now + SECONDS_PER_DAY;
  const token = await linksOf(auth).issue({ account: signedIn(account) }, until);
  return { url: `${auth.base}/account?link=${encodeURIComponent(token)}`, until: formatTime(until) };
}

/** The account that a password link is for. Any new password voids the link, so it works only once. */
export async function accountOfLink(auth: AuthService, token: string, now: number): Promise<SignedIn> {
  const link = await linksOf(auth).find(token, now);
  if (!link || !(await auth.principals.accounts.ofSignIn(link.account))) throw spent();
  return link.account;
}

/** Sets a user's password and signs them out everywhere. Undefined if `account` no longer holds. */
export async function setPassword(
  auth: AuthService,
  account: SignedIn,
  password: string,
  now: number,
): Promise<SignedIn | undefined> {
  const changed = await auth.principals.accounts.changePassword(account, await hashPassword(password), now);
  if (!changed) return undefined;
  await auth.sessions.logOutEverywhere(shortId(account.id), now);
  await publishUserEvent(auth.events, shortId(account.id));
  return signedIn(changed);
}

export async function setPasswordByLink(
  auth: AuthService,
  token: string,
  password: string,
  now: number,
): Promise<void> {
  if (!(await setPassword(auth, await accountOfLink(auth, token, now), password, now))) throw spent();
}

function spent(): PageError {
  return new PageError("This link has expired or has been used. Ask for a new one.");
}
