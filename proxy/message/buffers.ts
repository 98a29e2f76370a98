/** The budgets in bytes. Encoding makes up to four copies of a body. */
export const BUDGETS = { requests: 24 << 20, replies: 20 << 20 };

/** Bodies up to this size are not counted, because the limit on open calls already bounds their memory. */
const SMALL = 64 * 1024;

/** One body's part of a budget. */
export interface Claim {
  /** Counts the body at `bytes`. If there is no room, returns a promise that settles once it has been counted. */
  growTo(bytes: number): Promise<void> | undefined;
  release(): void;
}

/**
 * A memory budget for fully buffered bodies. A Peer that already holds part of it gets more only if at least as much
 * stays free as the Peer would then hold.
 */
export class Buffers {
  readonly #held = new Map<string, number>();
  readonly #waiting = new Set<() => void>();
  #free: number;

  constructor(budget: number) {
    this.#free = budget;
  }

  /** Waits until `bytes` fit in the budget, and returns the function that releases them. */
  async take(peerId: string, bytes: number, signal: AbortSignal): Promise<() => void> {
    const claim = this.claim(peerId, bytes, signal);
    await claim.growTo(bytes);
    return claim.release;
  }

  /**
   * Counts a body of up to `most` bytes as it arrives, so that one which pauses holds only what it has sent. A body grows
   * only while all of it would fit. The one that grew last can thus always finish, and bodies never wait for each other
   * for good.
   */
  claim(peerId: string, most: number, signal: AbortSignal): Claim {
    let own = 0;
    let isReleased = false;
    const growTo = (bytes: number): Promise<void> | undefined => {
      if (bytes <= Math.max(own, SMALL) || isReleased) return undefined;
      if (!this.#hasRoom(peerId, own, most - own)) return this.#change(signal).then(() => growTo(bytes));
      this.#count(peerId, bytes - own);
      own = bytes;
      return undefined;
    };
    const release = (): void => {
      isReleased = true;
      if (own === 0) return;
      this.#count(peerId, -own);
      own = 0;
      for (const wake of [...this.#waiting]) wake();
    };
    return { growTo, release };
  }

  #hasRoom(peerId: string, own: number, more: number): boolean {
    const held = this.#held.get(peerId) ?? 0;
    return this.#free - more >= (held === own ? 0 : held + more);
  }

  #count(peerId: string, bytes: number): void {
    const held = (this.#held.get(peerId) ?? 0) + bytes;
    if (held === 0) this.#held.delete(peerId);
    else this.#held.set(peerId, held);
    this.#free -= bytes;
  }

  async #change(signal: AbortSignal): Promise<void> {
    signal.throwIfAborted();
    return new Promise((resolve) => {
      const wake = (): void => {
        this.#waiting.delete(wake);
        signal.removeEventListener("abort", wake);
        resolve();
      };
      this.#waiting.add(wake);
      signal.addEventListener("abort", wake);
    });
  }
}
