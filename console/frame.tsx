import type { VNode } from "preact";
import { useEffect, useMemo, useRef, useState } from "preact/hooks";
import { pagesFor } from "./pages.ts";
import { LanguageSwitch } from "./parts/language.tsx";
import { useName } from "./parts/peer.tsx";
import { readSession } from "./server.ts";
import { type Session, SessionContext } from "./session.ts";
import { SignedIn } from "./sign-in.tsx";
import { LANGUAGE_CHOSEN, t } from "./words.ts";

/** What stands around every page. */
export function Frame({ peer, ...first }: Pick<Session, "peer" | "signedIn">): VNode {
  const [hash, setHash] = useState(location.hash);
  const [round, setRound] = useState(0);
  const [signedIn, setSignedIn] = useState(first.signedIn);
  const [done, setDone] = useState("");
  const heading = useRef<HTMLHeadingElement>(null);
  const ownName = useName(peer.fsc?.peerId);

  const session = useMemo((): Session => {
    const refresh = (message?: string): void => {
      setRound((count) => count + 1);
      if (!message) return;
      setDone(message);
      // The button that had the focus may be about to go.
      heading.current?.focus();
    };
    return { peer, signedIn, round, refresh };
  }, [peer, signedIn, round]);
  const pages = pagesFor(session);
  const [, asked = "", item] = hash.split("/");
  const page = pages.find(({ path }) => path === asked);
  const title = t(page?.title ?? "No such page");

  useEffect(() => {
    addEventListener("hashchange", () => {
      setHash(location.hash);
      setDone("");
      heading.current?.focus();
    });
    // What was said of a change or a failure is in the language of before.
    addEventListener(LANGUAGE_CHOSEN, () => {
      setDone("");
      setRound((count) => count + 1);
    });
    document.addEventListener("visibilitychange", () => document.hidden || setRound((count) => count + 1));
  }, []);
  useEffect(() => {
    // The page shows the failure of its own calls.
    if (round > 0 || hash) readSession().then(setSignedIn, () => undefined);
  }, [round, hash]);
  useEffect(() => {
    document.title = `${title} · ${ownName ?? "Peerway"}`;
  }, [title, ownName]);

  const { fsc } = peer;
  return (
    <SessionContext.Provider value={session}>
      <header>
        <p class="brand">Peerway</p>
        <p class="own">
          <strong>{ownName}</strong>
          <small>{fsc ? t("{peer} in {group}", { peer: fsc.peerId, group: fsc.groupId }) : peer.publicAddress}</small>
        </p>
        <nav aria-label={t("Pages")}>
          {pages.map((each) => (
            <a key={each.path} href={`#/${each.path}`} aria-current={each === page ? "page" : undefined}>
              {t(each.title)}
            </a>
          ))}
        </nav>
        <div class="reader">
          <LanguageSwitch />
          {signedIn && <SignedIn person={signedIn.person} />}
        </div>
      </header>
      <main>
        <div class="spread">
          <h1 tabIndex={-1} ref={heading}>
            {title}
          </h1>
          <button type="button" onClick={() => session.refresh()}>
            {t("Refresh")}
          </button>
        </div>
        <div role="status">{done && <p class="done">{done}</p>}</div>
        {page && <page.View item={item} />}
      </main>
    </SessionContext.Provider>
  );
}
