import type { VNode } from "preact";
import { useLayoutEffect, useState } from "preact/hooks";
import { call } from "./api.ts";
import { Frame } from "./frame.tsx";
import { LanguageSwitch } from "./parts/language.tsx";
import { useLoad } from "./parts/loading.tsx";
import { readSession, SIGNED_OUT } from "./server.ts";
import { returnToPage, SignIn } from "./sign-in.tsx";
import { LANGUAGE_CHOSEN, language, t } from "./words.ts";

export function App(): VNode {
  const [, setLanguage] = useState(language());
  const [isSignedOut, setSignedOut] = useState(false);
  // Before the first call can be answered.
  useLayoutEffect(() => {
    addEventListener(SIGNED_OUT, () => setSignedOut(true));
    addEventListener(LANGUAGE_CHOSEN, () => setLanguage(language()));
  }, []);
  const { value, problem } = useLoad(async () => {
    const signedIn = await readSession();
    returnToPage();
    return { signedIn, peer: await call("GET /peer") };
  }, []);

  if (value && !isSignedOut) return <Frame {...value} />;
  const waiting = problem ? <p role="alert">{problem}</p> : <p role="status">{t("Loading…")}</p>;
  return (
    <main class="alone">
      <div class="spread">
        <h1>Peerway</h1>
        <LanguageSwitch />
      </div>
      {isSignedOut ? <SignIn wasSignedIn={value !== undefined} /> : waiting}
    </main>
  );
}
