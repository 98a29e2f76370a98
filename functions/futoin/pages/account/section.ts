import type { Login } from "../../../../shared/futoin/people/sessions.ts";
import { prove } from "../../../../shared/futoin/people/sign-on.ts";
import { PageError } from "../../../../shared/futoin/people/templates.ts";
import type { SignedIn } from "../../../../shared/platform/accounts/accounts.ts";
import { type Html, html } from "../../../../shared/platform/http/html.ts";
import { InvalidRequest } from "../../../../shared/platform/input/refusal.ts";
import { formatTime } from "../../../../shared/platform/time/time.ts";
import { codeField, passwordField } from "../layout.ts";
import type { Visit } from "../visit.ts";

export interface Action {
  /** What the page says afterwards. */
  done: string;
  /** Answers Html for a secret that the page shows this once. Throws an InvalidRequest for the page to show. */
  run: (visit: Visit, login: Login) => Promise<unknown>;
}

/** A part of the account page, with what its forms do. */
export interface Section {
  show: (visit: Visit, login: Login) => Promise<Html>;
  actions: Record<string, Action>;
}

export function button(visit: Visit, action: string, which: string, label: string): Html {
  return visit.form("account", { action, which }, html`<button class="plain">${label}</button>`);
}

export function minuteOf(time: number): string {
  return `${formatTime(time).slice(0, 16).replace("T", " ")} UTC`;
}

/** The fields that {@link proveAgain} reads. */
export async function proofFields(visit: Visit, { user }: Login): Promise<Html> {
  return html`${passwordField("password", "Present password")}${(await visit.auth.secondFactors.isOn(user.local_id)) && codeField()}`;
}

export async function proveAgain(visit: Visit, { account }: Login): Promise<SignedIn> {
  if (!account || !(await prove(visit.auth, visit.proof(account.email), visit, visit.now)))
    throw new InvalidRequest("The password or the code is not right.");
  // The check takes long enough for an operator to have set a new password meanwhile.
  if (!(await visit.auth.principals.accounts.ofSignIn(account))) throw signedOut();
  return account;
}

export function signedOut(): PageError {
  return new PageError("You have been signed out.", 401);
}
