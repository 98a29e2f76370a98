import { type Confirmation, confirmationsOf } from "../../../shared/futoin/people/confirmations.ts";
import { prove } from "../../../shared/futoin/people/sign-on.ts";
import { PageError, signedResultUrl } from "../../../shared/futoin/people/templates.ts";
import type { TokenRecord } from "../../../shared/futoin/people/tokens.ts";
import type { Reply } from "../../../shared/platform/http/handler.ts";
import { html } from "../../../shared/platform/http/html.ts";
import { codeField, leave, notice, passwordField } from "./layout.ts";
import { signInPage } from "./sign-in.ts";
import type { Visit } from "./visit.ts";

export function askConfirmation(visit: Visit): Promise<Reply> {
  return withOwn(visit, (confirmation) => confirmationPage(visit, confirmation));
}

export function takeConfirmation(visit: Visit): Promise<Reply> {
  const { auth, now } = visit;
  return withOwn(visit, async (confirmation) => {
    const { id, user, template, signing } = confirmation;
    const state = visit.field("answer") === "confirm" ? "confirmed" : "declined";
    const proved = state === "confirmed" ? await prove(auth, visit.proof(user.global_id), visit, now) : undefined;
    if (state === "confirmed" && !proved)
      return confirmationPage(visit, confirmation, "The password or the code is not right.");
    // This comes first, so that a page that says it failed has confirmed nothing.
    const url = await signedResultUrl(auth, template, signing, { confirmation: visit.field("id") }, now);
    await confirmationsOf(auth).change(id, (held) =>
      held.state === "open" ? { ...held, state, account: proved?.account } : undefined,
    );
    return leave(auth.settings.id, url);
  });
}

// What is asked may be private, so nobody but its user sees it.
async function withOwn(visit: Visit, go: (confirmation: Confirmation & TokenRecord) => Promise<Reply>): Promise<Reply> {
  const id = visit.field("id");
  const confirmation = await confirmationsOf(visit.auth).find(id, visit.now);
  if (confirmation?.state !== "open") throw new PageError("This request has expired, or has been answered already.");
  if ((await visit.login())?.user.local_id === confirmation.user.local_id) return go(confirmation);
  const reason = `To answer a request from ${confirmation.template.service.global_id}, with the account that you use there.`;
  return signInPage(visit, `/futoin/confirm?id=${encodeURIComponent(id)}`, { reason });
}

async function confirmationPage(
  visit: Visit,
  { user, text, template }: Confirmation,
  problem?: string,
): Promise<Reply> {
  const fields = html`${passwordField("password", `Password of ${user.global_id}`)}${(await visit.auth.secondFactors.isOn(user.local_id)) && codeField()}
    <button name="answer" value="confirm">Confirm</button><button class="plain" name="answer" value="decline" formnovalidate>Decline</button>`;
  return visit.page(
    "Do you confirm this?",
    html`${notice(problem)}<p>${template.service.global_id} asks you to confirm:</p><p class="quoted">${text}</p>${visit.form("confirm", { id: visit.field("id") }, fields)}`,
    problem ? 401 : 200,
  );
}
