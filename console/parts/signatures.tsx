import type { VNode } from "preact";
import type { Contract } from "../api.ts";
import { momentOf, t } from "../words.ts";
import { PeerWithId } from "./peer.tsx";

const SIGNED = { accept: "accepted on {time}", reject: "rejected on {time}", revoke: "revoked on {time}" } as const;

/** Each Peer on a Contract, and what it has decided. */
export function Signatures({ contract: { peers, signatures, state } }: { contract: Contract }): VNode {
  return (
    <ul class="signatures">
      {peers.map((id) => {
        const own = signatures.filter(({ peerId }) => peerId === id);
        const last = own.find(({ type }) => type !== "accept") ?? own[0];
        return (
          <li key={id} class={last?.type}>
            <PeerWithId id={id} own="We" />
            {": "}
            {last
              ? t(SIGNED[last.type], { time: momentOf(last.signedAt) })
              : t(state === "proposed" ? "yet to decide" : "did not sign")}
          </li>
        );
      })}
    </ul>
  );
}
