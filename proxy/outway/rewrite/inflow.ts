import type { Chunks } from "./body.ts";

/** The bytes that may wait before the sender is paused. */
const HIGH_WATER_MARK = 16 * 1024;

/** Turns the chunks that a sender pushes into {@link Chunks}. Unlike a stream, it yields all that came before a failure. */
export class Inflow {
  readonly #resume: () => void;
  #queue: Buffer[] = [];
  #size = 0;
  #ending: { error?: unknown } | undefined;
  #wake: (() => void) | undefined;

  constructor(resume: () => void) {
    this.#resume = resume;
  }

  /** Returns false to pause the sender until `resume` is called. */
  write(chunk: Buffer): boolean {
    if (chunk.length === 0 || this.#ending) return true;
    this.#queue.push(chunk);
    this.#size += chunk.length;
    this.#wake?.();
    return this.#size < HIGH_WATER_MARK;
  }

  /** The first ending is the one that counts. */
  end(error?: unknown): void {
    this.#ending ??= { error };
    this.#wake?.();
  }

  async *chunks(): Chunks {
    while (this.#size > 0 || !this.#ending) {
      if (this.#size === 0) {
        await new Promise<void>((resolve) => {
          this.#wake = resolve;
        });
        continue;
      }
      const chunk = this.#queue.length === 1 ? (this.#queue[0] as Buffer) : Buffer.concat(this.#queue);
      [this.#queue, this.#size] = [[], 0];
      yield chunk;
      if (chunk.length >= HIGH_WATER_MARK && !this.#ending) this.#resume();
    }
    if (this.#ending.error) throw this.#ending.error;
  }
}
