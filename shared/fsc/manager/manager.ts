import type { LocalPeer } from "../local-peer.ts";
import type { PolicyServer } from "../policy/server.ts";
import type { Signer } from "../signer.ts";
import type { ManagerClient } from "./client.ts";

/** What it takes to talk to other Managers. */
export interface ClientContext {
  peer: LocalPeer;
  client: ManagerClient;
}

/** What it takes to sign as well. */
export interface SigningContext extends ClientContext {
  signer: Signer;
}

/** What it takes to negotiate Contracts. */
export interface Manager extends SigningContext {
  /** Has the delivery function take up a Contract now, or else its round of jobs. It never fails: the schedule comes by in any case. */
  nudge: (iv?: string) => Promise<void>;
  /** Decides which Contracts to accept unasked, besides the rules. */
  policy?: PolicyServer;
  /** Takes up newly installed certificates at once. Other functions do so within a minute. */
  reload: () => void;
}
