import type { Destination } from "../connection.ts";

// For a server that does not say how long it keeps an idle connection. gunicorn's is 2 s, and a handshake is dear.
const IDLE_TIME = { service: 1000, inway: 4000 };
const MARGIN = 2000;

// A restart looks like a habit too, so none is believed for long.
const MEMORY = 60_000;

// A close sooner than this after a reply is no idle timeout.
const AT_ONCE = 100;

/** What a server has shown of how it treats a kept connection. A POST on one that it is closing cannot be repeated. */
export class KeepAlivePolicy {
  /** Whether it has ever answered twice on one connection. */
  hasKeptOne = false;
  readonly #kind: Destination["kind"];
  #hint: string | undefined;
  #stated: number;
  #seen = { idleTime: 0, until: 0 };
  #skipsBodiesUntil = 0;

  constructor(kind: Destination["kind"]) {
    this.#kind = kind;
    this.#stated = IDLE_TIME[kind];
  }

  /** How long a new connection may wait for its first call. `Keep-Alive` does not cover that, and it may hold a worker. */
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

  /** Takes the value of a response's `Keep-Alive`, less a margin. */
  onHint(hint: string | undefined): void {
    if (hint === this.#hint) return;
    const seconds = /timeout=(\d+)/i.exec(hint ?? "")?.[1];
    this.#hint = hint;
    this.#stated = seconds === undefined ? IDLE_TIME[this.#kind] : Number(seconds) * 1000 - MARGIN;
  }

  /** It closed a connection that had been idle for so long. */
  onIdleClose(idleTime: number, now: number): void {
    if (this.#kind === "inway" || (idleTime < AT_ONCE && this.hasKeptOne)) return;
    const safe = idleTime < AT_ONCE ? 0 : idleTime / 2;
    if (safe < this.idleTime(now)) this.#seen = { idleTime: safe, until: now + MEMORY };
  }

  /** It could not read a request that followed one with a body, so it seems to have taken that body for its start. */
  onSkippedBody(now: number): void {
    this.#skipsBodiesUntil = now + 10 * MEMORY;
  }
}
