import { TooManyCalls } from "../../shared/fsc/errors.ts";
import type { FscSettings } from "../../shared/fsc/settings.ts";

/** A Peer's Grants together may hold this many times the number of slots that are still free. */
const PEER_SHARE = 8;

/**
 * Limits the open calls of a task. A Grant gets another slot only while it holds fewer than are still free, so a Grant
 * with few calls still gets in when the calls of others pile up.
 */
export class Capacity {
  readonly #limit: number;
  readonly #limitPerGrant: number;
  readonly #ofGrants = new Map<string, { open: number }>();
  readonly #ofPeers = new Map<string, { open: number }>();
  #open = 0;

  constructor({ maxOpenCalls, maxOpenCallsPerGrant }: Pick<FscSettings, "maxOpenCalls" | "maxOpenCallsPerGrant">) {
    this.#limit = maxOpenCalls;
    this.#limitPerGrant = maxOpenCallsPerGrant;
  }

  /** Takes a slot for a call and returns the function that releases it. Throws if a limit is reached. */
  reserve(grantHash: string, peerId: string): () => void {
    const grant = counterIn(this.#ofGrants, grantHash);
    const peer = counterIn(this.#ofPeers, peerId);
    const free = this.#limit - this.#open;
    if (grant.open >= this.#limitPerGrant) {
      throw new TooManyCalls(`This Grant has ${grant.open} calls open, which is the most that it may have.`);
    }
    if (grant.open >= free || peer.open >= PEER_SHARE * free) {
      throw new TooManyCalls("Too many calls are open, and this Grant has its share of them.");
    }
    const count = (change: number): void => {
      grant.open += change;
      peer.open += change;
      this.#open += change;
    };
    count(1);
    return () => count(-1);
  }

  /** Drops the counters of Grants and Peers that have no open call. */
  tidy(): void {
    for (const counters of [this.#ofGrants, this.#ofPeers]) {
      for (const [key, { open }] of counters) if (open === 0) counters.delete(key);
    }
  }
}

function counterIn(counters: Map<string, { open: number }>, key: string): { open: number } {
  let counter = counters.get(key);
  if (!counter) {
    counter = { open: 0 };
    counters.set(key, counter);
  }
  return counter;
}
