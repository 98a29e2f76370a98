import type { VNode } from "preact";
import { useEffect, useMemo, useRef, useState } from "preact/hooks";
import { call } from "./api.ts";
import { pagesFor } from "./pages.ts";
import { useLoad } from "./parts/loading.tsx";
import { useName } from "./parts/peer.tsx";
import { type Session, SessionContext } from "./session.ts";

export function App(): VNode {
  const { value: peer, problem } = useLoad(() => call("GET /peer"), []);
  if (peer) return <Frame peer={peer} />;
  return (
    <main class="alone">
      <h1>Peerway</h1>
      {problem ? <p role="alert">{problem}</p> : <p role="status">Loading…</p>}
    </main>
  );
}

function Frame({ peer }: Pick<Session, "peer">): VNode {
  const [hash, setHash] = useState(location.hash);
  const [round, setRound] = useState(0);
  const [done, setDone] = useState("");
  const heading = useRef<HTMLHeadingElement>(null);
  const ownName = useName(peer.fsc?.peerId);
  const pages = pagesFor(peer);
  const page = pages.find(({ path }) => `#/${path}` === (hash || "#/"));
  const title = page?.title ?? "No such page";

  const session = useMemo((): Session => {
    const refresh = (message?: string): void => {
      setRound((count) => count + 1);
      if (!message) return;
      setDone(message);
      // The button that had the focus may be about to go.
      heading.current?.focus();
    };
    return { peer, round, refresh };
  }, [peer, round]);

  useEffect(() => {
    addEventListener("hashchange", () => {
      setHash(location.hash);
      setDone("");
      heading.current?.focus();
    });
    document.addEventListener("visibilitychange", () => document.hidden || setRound((count) => count + 1));
  }, []);
  useEffect(() => {
    document.title = `${title} · ${ownName ?? "Peerway"}`;
  }, [title, ownName]);

  return (
    <SessionContext.Provider value={session}>
      <header>
        <p class="brand">Peerway</p>
        <p class="own">
          <strong>{ownName}</strong>
          <small>{peer.fsc ? `${peer.fsc.peerId} in ${peer.fsc.groupId}` : peer.publicAddress}</small>
        </p>
        <nav aria-label="Pages">
          {pages.map((each) => (
            <a key={each.path} href={`#/${each.path}`} aria-current={each === page ? "page" : undefined}>
              {each.title}
            </a>
          ))}
        </nav>
      </header>
      <main>
        <div class="spread">
          <h1 tabIndex={-1} ref={heading}>
            {title}
          </h1>
          <button type="button" onClick={() => session.refresh()}>
            Refresh
          </button>
        </div>
        <div role="status">{done && <p class="done">{done}</p>}</div>
        {page && <page.View />}
      </main>
    </SessionContext.Provider>
  );
}
