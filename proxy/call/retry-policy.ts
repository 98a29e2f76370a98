import { wasClosed } from "../../shared/platform/http/connection-failure.ts";
import { codeOf } from "../../shared/platform/input/refusal.ts";
import type { UpstreamFailure } from "../upstream/transport.ts";

const SAFE_METHODS = new Set(["GET", "HEAD", "OPTIONS"]);

// A server that ends each connection after a few streams refuses a request in a burst several times over.
const MAX_REFUSALS = 20;
const MAX_RECONNECTS = 2;

// A stale connection fails at once. A later close was probably caused by the request, so a retry would fail too.
const STALE_WITHIN = 2000;

/** Decides whether to retry a request that got no response. A request that may have had an effect is never retried. */
export class RetryPolicy {
  #refusals = 0;
  #reconnects = 0;
  #isSafe: boolean;

  constructor(method: string, hasBody: boolean) {
    this.#isSafe = !hasBody && SAFE_METHODS.has(method);
  }

  /** The milliseconds to wait before a retry, or undefined for no retry. `elapsed` is the failed attempt's duration. */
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
