import { Refusal } from "../../platform/input/refusal.ts";
import { quote } from "../../platform/input/text.ts";
import { ManagerUnavailable } from "../manager/client.ts";
import { listPeers } from "../manager/list-peers.ts";
import type { ClientContext } from "../manager/manager.ts";
import type { KnownPeer } from "../store/records.ts";
import { browsePeers, peersNamed, toKnownPeer } from "./directory.ts";

const MAX_CANDIDATES = 200;

/**
 * The Peers that somebody may mean by `text`: the one with that ID, or else those with that whole name, or else those
 * with it in their name. So that no name can pass for the ID of a Peer that we have yet to hear of, digits alone are
 * never a name, and text with a digit is never part of one.
 */
export async function peersFitting(context: ClientContext, text: string): Promise<KnownPeer[]> {
  const { peer } = context;
  const named = await peersNamed(context, [text, peer.id]);
  const withId = named.filter(({ id }) => id === text);
  if (withId.length > 0 || /^\d*$/.test(text)) return withId;

  const known = await listPeers(peer, { name: text, limit: MAX_CANDIDATES, descending: false });
  const found = [...named, ...known.items.map(toKnownPeer)];
  let isWhole = known.nextCursor === "";
  let doubt: Refusal | undefined;
  await Promise.all(
    peer.settings.directories.map(async ({ peerId: directory }) => {
      try {
        const { items, nextCursor, skipped } = await browsePeers(context, { directory, name: text });
        found.push(...items);
        isWhole &&= nextCursor === "" && !skipped;
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        doubt = error;
      }
    }),
  );

  const wanted = text.toLowerCase();
  const distinct = (peers: KnownPeer[]): KnownPeer[] => [...new Map(peers.map((each) => [each.id, each])).values()];
  const inPart = found.filter(({ name }) => name.toLowerCase().includes(wanted));
  const exact = inPart.filter(({ name }) => name.toLowerCase() === wanted);
  const fitting = distinct(exact.length > 0 || /\d/.test(text) ? exact : inPart).sort((one, other) =>
    one.id < other.id ? -1 : 1,
  );
  if (fitting.length === 1 && (doubt || !isWhole)) {
    const why = doubt?.message ?? "Not all Peers with such a name could be read.";
    throw new ManagerUnavailable(
      `${quote(text)} fits Peer ${quote(fitting[0]?.id ?? "")}, and may fit others. Give the Peer ID. ${why}`,
    );
  }
  return fitting.slice(0, MAX_CANDIDATES);
}
