import { TooManyCalls } from "../../shared/fsc/errors.ts";
import type { FscSettings } from "../../shared/fsc/settings.ts";

/** A Peer with many Grants may hold this many times what it leaves free. */
const PEER_SHARE = 8;

/**
 * Counts the open calls of a task. A Grant never holds more than it leaves free, so however many Grants have calls
 * piling up, one that has few still gets in.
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

  /** Counts a call until the function that it returns is called, or refuses it. */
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

  /** Forgets those that have no call open. */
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
