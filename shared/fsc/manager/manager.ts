import type { LocalPeer } from "../local-peer.ts";
import type { Signer } from "../signer.ts";
import type { ManagerClient } from "./client.ts";

/** What it takes to talk to other Managers. */
export interface Courier {
  peer: LocalPeer;
  client: ManagerClient;
}

/** What it takes to negotiate Contracts. */
export interface Manager extends Courier {
  signer: Signer;
  /** Has the delivery function take up a Contract now. It never fails: the schedule comes by in any case. */
  nudge: (iv: string) => Promise<void>;
  /** Takes up newly installed certificates at once. Other functions do so within a minute. */
  reload: () => void;
}
