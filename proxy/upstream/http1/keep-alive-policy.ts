import type { Destination } from "../connection.ts";

// The idle timeout for a server that sends no `Keep-Alive` hint. A Service's is below gunicorn's 2 s. An Inway's is
// longer, because a new connection to it costs a TLS handshake.
const IDLE_TIME = { service: 1000, inway: 4000 };
const MARGIN = 2000;

// An observed idle timeout expires after this long, because a server restart looks the same as a timeout.
const MEMORY = 60_000;

// A server that closes a connection within this many milliseconds of a response is not applying an idle timeout.
const AT_ONCE = 100;

/**
 * Learns how long a server keeps idle connections open, so that we stop using them first. A POST sent on a connection
 * that the server is closing cannot be retried.
 */
export class KeepAlivePolicy {
  /** Whether the server has ever answered two requests on one connection. */
  hasReused = false;
  readonly #kind: Destination["kind"];
  #hint: string | undefined;
  #stated: number;
  #seen = { idleTime: 0, until: 0 };
  #skipsBodiesUntil = 0;

  constructor(kind: Destination["kind"]) {
    this.#kind = kind;
    this.#stated = IDLE_TIME[kind];
  }

  /**
   * How long a new connection may wait for its first call. `Keep-Alive` does not cover that wait, and an unused
   * connection may tie up one of the server's workers.
   */
  get unusedTime(): number {
    return IDLE_TIME[this.#kind];
  }

  /** How long a connection may lie idle, in milliseconds. */
  idleTime(now: number): number {
    return now < this.#seen.until ? Math.min(this.#stated, this.#seen.idleTime) : this.#stated;
  }

  skipsBodies(now: number): boolean {
    return now < this.#skipsBodiesUntil;
  }

  /** Sets the idle timeout from a response's `Keep-Alive` header, minus a safety margin. */
  onHint(hint: string | undefined): void {
    if (hint === this.#hint) return;
    const seconds = /timeout=(\d+)/i.exec(hint ?? "")?.[1];
    this.#hint = hint;
    this.#stated = seconds === undefined ? IDLE_TIME[this.#kind] : Number(seconds) * 1000 - MARGIN;
  }

  /** Records that the server closed a connection that had been idle for `idleTime` milliseconds. */
  onIdleClose(idleTime: number, now: number): void {
    if (this.#kind === "inway" || (idleTime < AT_ONCE && this.hasReused)) return;
    const safe = idleTime < AT_ONCE ? 0 : idleTime / 2;
    if (safe < this.idleTime(now)) this.#seen = { idleTime: safe, until: now + MEMORY };
  }

  /**
   * Records that the server could not parse a request that followed a request with a body. It probably left that body
   * unread, and parsed it as the start of the next request.
   */
  onSkippedBody(now: number): void {
    this.#skipsBodiesUntil = now + 10 * MEMORY;
  }
}
