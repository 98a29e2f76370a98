import { wasClosed } from "../../shared/platform/http/connection-failure.ts";
import { codeOf } from "../../shared/platform/input/refusal.ts";
import type { UpstreamFailure } from "../upstream/transport.ts";

const SAFE_METHODS = new Set(["GET", "HEAD", "OPTIONS"]);

// A server that ends each connection after a few streams refuses a request in a burst several times over.
const MAX_REFUSALS = 20;
const MAX_RECONNECTS = 2;

// A connection that was stale fails at once. One that closes later was closed by this request, and would be again.
const STALE_WITHIN = 2000;

/** Decides whether a request that got no answer is sent again. One that may have had an effect never is. */
export class RetryPolicy {
  #refusals = 0;
  #reconnects = 0;
  #isSafe: boolean;

  constructor(method: string, hasBody: boolean) {
    this.#isSafe = !hasBody && SAFE_METHODS.has(method);
  }

  /** How many milliseconds to wait first, or undefined for no repeat. `elapsed` is the time since it was sent. */
  delayAfter({ fault, cause }: UpstreamFailure, elapsed: number): number | undefined {
    if (fault === "refused") return this.#refusals < MAX_REFUSALS ? 5 * this.#refusals++ : undefined;
    // A load balancer may have picked a server that is just stopping.
    if (fault === "unreachable" && (wasClosed(cause) || codeOf(cause) === "ECONNREFUSED")) {
      return this.#reconnects < MAX_RECONNECTS ? 25 * this.#reconnects++ : undefined;
    }
    if (!this.#isSafe || !(fault === "lost" || (fault === "closed" && elapsed < STALE_WITHIN))) return undefined;
    this.#isSafe = false;
    return 0;
  }
}
