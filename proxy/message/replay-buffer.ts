/** Every call may keep this many bytes of its request body for a retry. */
const SMALL = 64 * 1024;

/**
 * A few calls at a time may keep this many bytes. It is more than an HTTP/2 server usually accepts on a stream before
 * refusing it, so even a large request can then be retried.
 */
const LARGE = 192 * 1024;
const MAX_LARGE_ONES = 64;

let largeOnes = 0;

/** Whether a request is sure to be kept whole, by its `Content-Length`. */
export function fitsReplayBuffer(length: string | undefined): boolean {
  return Number(length) <= SMALL;
}

/** The start of a request's body, kept in case the request has to be repeated. */
export class ReplayBuffer {
  /** The chunks read so far, or undefined once the buffer has been released. */
  chunks: Buffer[] | undefined = [];
  #isLarge = false;

  /** Releases the buffer if the next hop has taken more bytes than can be kept. */
  onTaken(bytes: number): void {
    if (!this.chunks || bytes <= SMALL) return;
    if (bytes > LARGE || (!this.#isLarge && largeOnes >= MAX_LARGE_ONES)) this.release();
    else if (!this.#isLarge) {
      this.#isLarge = true;
      largeOnes++;
    }
  }

  release(): void {
    if (this.#isLarge) largeOnes--;
    this.#isLarge = false;
    this.chunks = undefined;
  }
}
