import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { SignInProblem } from "../functions/operator/console/public/sign-in.ts";
import type { Person } from "../functions/runtime/caller.ts";
import { BASE, request, SIGNED_OUT } from "./server.ts";
import { type Text, t } from "./words.ts";

const PROBLEMS = new Map<string | null, Text>(
  Object.entries({
    "no-role": "Your account has no access to this console. Ask your administrator for a role.",
    "not-started": "That sign-in did not start in this browser, took too long, or was used already. Try again.",
    "too-many": "There were too many sign-ins from your network. Try again in ten minutes.",
    provider: "Your organisation's sign-in service did not let you in. Try again, or ask your administrator.",
  } satisfies Record<SignInProblem, Text>),
);

/** All that somebody sees who is not signed in. */
export function SignIn({ wasSignedIn }: { wasSignedIn: boolean }): VNode {
  const problem = PROBLEMS.get(new URLSearchParams(location.search).get("problem"));
  useEffect(() => {
    document.title = `${t("Sign in")} · Peerway`;
  });
  return (
    <div class="card">
      {problem && <p role="alert">{t(problem)}</p>}
      <p role="status">{t(wasSignedIn ? "You are signed out." : "Sign in with your work account to go on.")}</p>
      <a class="button" href={`${BASE}/sign-in`} onClick={rememberPage}>
        {t("Sign in")}
      </a>
    </div>
  );
}

// The server never learns of it, so it cannot be made to send anybody elsewhere.
function rememberPage(): void {
  if (location.hash) sessionStorage.setItem("page", location.hash);
}

/** Goes to the page that somebody asked for before they had to sign in. */
export function returnToPage(): void {
  const hash = location.hash || (sessionStorage.getItem("page") ?? "");
  sessionStorage.removeItem("page");
  history.replaceState(null, "", location.pathname + hash);
}

export function SignedIn({ person: { name, role } }: { person: Person }): VNode {
  const [problem, setProblem] = useState("");
  const signOut = (): Promise<unknown> =>
    request("POST", "/sign-out").then(
      () => dispatchEvent(new Event(SIGNED_OUT)),
      ({ message }: Error) => setProblem(message),
    );
  return (
    <div class="person">
      <p>
        <bdi>{name}</bdi>
        <small>{t("Role: {role}", { role: t(role) })}</small>
      </p>
      <button type="button" onClick={signOut}>
        {t("Sign out")}
      </button>
      {problem && <p role="alert">{problem}</p>}
    </div>
  );
}
