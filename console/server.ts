// The page is served by the command, on loopback, or by the hosted console's function.
import type { SessionView } from "../functions/operator/console/public/api.ts";
import { type Text, t } from "./words.ts";

export const BASE = new URL(".", import.meta.url).pathname.slice(0, -1);

export const IS_HOSTED = BASE !== "";

/** The window hears this when the server no longer knows the person. */
export const SIGNED_OUT = "signedout";

/** The peer gives its reasons in English. These are the ones that an approver may meet. */
const REASONS: Record<string, Text> = {
  ERROR_CODE_SIGNED_OUT: "You are not signed in.",
  ERROR_CODE_ROLE: "Your role does not allow that.",
  ERROR_CODE_SAME_PERSON: "You have approved this already. Somebody else has to, too.",
};

let csrfToken = "";

/** Moves the secret out of the address, where a screen share would show it, to where only this tab can read it. */
export function takeSecret(): boolean {
  const secret = /^#([\w-]+)$/.exec(location.hash)?.[1];
  if (!secret || IS_HOSTED) return false;
  sessionStorage.setItem("secret", secret);
  history.replaceState(null, "", "#/");
  return true;
}

/** Returns the reply's JSON. A failure's message is fit to be shown. */
export async function request<T>(method: string, path: string, body?: unknown): Promise<T> {
  const proof: HeadersInit = IS_HOSTED
    ? { "peerway-csrf": csrfToken }
    : { authorization: `Bearer ${sessionStorage.getItem("secret")}` };
  const unanswered = (): never => {
    throw new Error(
      IS_HOSTED
        ? t("The console did not answer. If you made a change, look whether it took effect before you try again.")
        : t("The command that serves this console has stopped. Start it again, and open its new address."),
    );
  };
  const response = await fetch(BASE + path, { method, headers: proof, body: JSON.stringify(body) }).catch(unanswered);
  const reply = await response.json().catch(unanswered);
  if (response.ok) return reply;
  // Somebody has signed in again in another tab.
  if (reply.code === "ERROR_CODE_CSRF") location.reload();
  if (reply.code === "ERROR_CODE_SIGNED_OUT") dispatchEvent(new Event(SIGNED_OUT));
  if (IS_HOSTED && (reply.code ?? "ERROR_CODE_UNREACHABLE") === "ERROR_CODE_UNREACHABLE") unanswered();
  throw new Error(t(REASONS[reply.code] ?? "{reason}", { reason: reply.message }));
}

/** Who is signed in to the hosted console. */
export async function readSession(): Promise<SessionView | undefined> {
  if (!IS_HOSTED) return undefined;
  const session = await request<SessionView>("GET", "/session");
  ({ csrfToken } = session);
  return session;
}
