/** Any call may keep this much. */
const SMALL = 64 * 1024;

/** More than an HTTP/2 server usually takes of a stream that it refuses, so there even a large body can be sent again. */
const LARGE = 192 * 1024;
const MAX_LARGE_ONES = 64;

let largeOnes = 0;

/** Whether a request is sure to be kept whole, by its `Content-Length`. */
export function fitsReplayBuffer(length: string | undefined): boolean {
  return Number(length) <= SMALL;
}

/** The start of a request's body, kept in case the request has to be repeated. */
export class ReplayBuffer {
  /** Undefined once it has been let go. */
  chunks: Buffer[] | undefined = [];
  #isLarge = false;

  /** Lets it go if the next hop has taken more than can be kept. */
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
