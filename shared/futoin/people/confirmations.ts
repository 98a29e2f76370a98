import type { SignedIn } from "../../platform/accounts/accounts.ts";
import type { AuthService } from "../auth-service.ts";
import { FutoInError } from "../protocol/errors.ts";
import type { AuthInfo } from "../protocol/types.ts";
import type { Signing, Template } from "./templates.ts";
import { Tokens } from "./tokens.ts";

/** An exceptional operation that a user is asked to confirm (FTN8, section 2.3.5). */
export interface Confirmation {
  user: AuthInfo;
  text: string;
  template: Template;
  signing: Signing;
  state: "open" | "confirmed" | "declined";
  /** The sign-in with which the user confirmed. */
  account?: SignedIn;
}

export function confirmationsOf({ table }: AuthService): Tokens<Confirmation> {
  return new Tokens(table, "confirmation");
}

/** Tells the Service that asked, once, what was confirmed and by whom. */
export async function verifyConfirmation(
  auth: AuthService,
  service: string,
  id: string,
  now: number,
): Promise<{ user: AuthInfo; text: string }> {
  const confirmations = confirmationsOf(auth);
  const held = await confirmations.find(id, now);
  const isOwn = held?.template.service.local_id === service;
  if (isOwn && held.state === "open") throw new FutoInError("Pending", "The user has yet to answer.");
  if (!isOwn || !(await confirmations.consume(held)))
    throw new FutoInError("UnknownConfirmation", "It is unknown, has timed out or has been verified.");
  const stands =
    held.account &&
    (await auth.principals.accounts.ofSignIn(held.account)) &&
    (await auth.access.hasGranted(held.user.local_id, service, []));
  if (!stands) throw new FutoInError("Rejected", "The user declined, or their consent no longer holds.");
  return { user: held.user, text: held.text };
}
