import { PerParty } from "./per-party.ts";

const MAX_SKIPPED_TURNS = 8;

/**
 * A TLS handshake costs as much as fifty calls. This queue starts one per turn of the event loop, round-robin over the
 * parties, so that a burst delays neither the calls in progress nor another party's first connection.
 */
export class HandshakeQueue {
  readonly #waiting = new PerParty<() => void>();
  #isGrowing = false;
  #isDue = false;
  #skipped = 0;

  add(party: string, start: () => void): void {
    this.#waiting.add(party, start);
    this.#isGrowing = true;
    this.#schedule();
  }

  delete(party: string, start: () => void): void {
    this.#waiting.delete(party, start);
  }

  #schedule(): void {
    if (this.#isDue || this.#waiting.size === 0) return;
    this.#isDue = true;
    setImmediate(() => this.#next());
  }

  #next(): void {
    // Node accepts one connection per turn of the event loop. Skipping handshakes for a few turns moves a burst quickly
    // from the kernel's backlog, which is first come, first served, into this fair queue.
    const skips = this.#isGrowing && this.#skipped < MAX_SKIPPED_TURNS;
    this.#skipped = skips ? this.#skipped + 1 : 0;
    this.#isGrowing = false;
    const start = skips ? undefined : this.#waiting.takeTurn();
    this.#isDue = false;
    this.#schedule();
    start?.();
  }
}
