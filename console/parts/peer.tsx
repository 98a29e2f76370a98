import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { call, type Reply } from "../api.ts";
import { useSession } from "../session.ts";
import { type Text, t } from "../words.ts";

const known = new Map<string, string>();
let batch: { ids: Set<string>; peers: Promise<Reply<"GET /peers">> } | undefined;

/** All who are asked for in one rendering share a call. */
async function learn(id: string): Promise<void> {
  if (!batch || batch.ids.size === 100) {
    const ids = new Set<string>();
    const peers = new Promise((resolve) => setTimeout(resolve, 10)).then(() => {
      batch = undefined;
      // Without a name, the ID is shown.
      return call("GET /peers", { query: { peer_id: [...ids].join() } }).catch(() => []);
    });
    batch = { ids, peers };
  }
  batch.ids.add(id);
  for (const peer of await batch.peers) known.set(peer.id, peer.name);
}

export function useName(id: string | undefined): string | undefined {
  const { round } = useSession();
  const [, setLearnt] = useState({});
  useEffect(() => {
    if (id && !known.has(id)) void learn(id).then(() => setLearnt({}));
  }, [id, round]);
  return known.get(id ?? "");
}

/** A Peer by its name. Ours is the word `own`, if that is given, and never in bold as the others' names are. */
export function Peer({ id, own }: { id: string; own?: Text }): VNode {
  const { peer } = useSession();
  const name = useName(id);
  if (own && id === peer.fsc?.peerId) return <>{t(own)}</>;
  return (
    <bdi class="peer" title={`Peer ${id}`}>
      {name ?? `Peer ${id}`}
    </bdi>
  );
}

/** For where somebody decides, since names are not unique. */
export function PeerWithId({ id, own }: { id: string; own?: Text }): VNode {
  return (
    <>
      <Peer id={id} own={own} /> (<bdi>{id}</bdi>)
    </>
  );
}
