/** The budget in bytes. Requests and responses have one each. Encoding makes up to four copies of a body. */
const LIMIT = 20 << 20;

/** Bodies up to this size are not counted, because the limit on open calls already bounds their memory. */
const SMALL = 64 * 1024;

/**
 * A memory budget for fully buffered bodies. A Peer that already holds part of it gets more only if at least as much
 * stays free as the Peer would then hold.
 */
export class Buffers {
  readonly #held = new Map<string, number>();
  readonly #waiting = new Set<() => void>();
  #free = LIMIT;

  /** Waits until `bytes` fit in the budget, and returns the function that releases them. */
  async take(peerId: string, bytes: number, signal: AbortSignal): Promise<() => void> {
    if (bytes <= SMALL) return () => undefined;
    while (!this.#hasRoom(peerId, bytes)) await this.#change(signal);
    this.#count(peerId, bytes);
    let isHeld = true;
    return () => {
      if (isHeld) this.#count(peerId, -bytes);
      isHeld = false;
      for (const wake of [...this.#waiting]) wake();
    };
  }

  #hasRoom(peerId: string, bytes: number): boolean {
    const held = this.#held.get(peerId) ?? 0;
    return this.#free - bytes >= (held === 0 ? 0 : held + bytes);
  }

  #count(peerId: string, bytes: number): void {
    const held = (this.#held.get(peerId) ?? 0) + bytes;
    if (held === 0) this.#held.delete(peerId);
    else this.#held.set(peerId, held);
    this.#free -= bytes;
  }

  #change(signal: AbortSignal): Promise<void> {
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
