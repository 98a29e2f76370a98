import { setTimeout as sleep } from "node:timers/promises";

/** How many milliseconds of work may come at once, before any has to wait. */
const BURST = 100;

/**
 * Keeps one party's work to half of the time. A small compressed body can take seconds to rewrite, in which other
 * parties' calls would stand still.
 */
export class CpuShare {
  #freeAt = 0;

  async run<T>(work: () => T): Promise<T> {
    while (this.#freeAt > performance.now()) await sleep(this.#freeAt - performance.now());
    const start = performance.now();
    const result = work();
    this.#freeAt = Math.max(this.#freeAt, start - BURST) + 2 * (performance.now() - start);
    return result;
  }
}
