import { NotReady } from "../input/refusal.ts";

const MAX_WAITING = 2000;

/** In milliseconds. */
export const MAX_QUEUE_TIME = 30_000;

/** Runs a few jobs at a time, in order. Started all at once, a burst of them would all miss their timeouts. */
export class JobQueue {
  /** When a job last succeeded while others were waiting. */
  movedAt = 0;
  #free: number;
  readonly #waiting: (() => void)[] = [];

  constructor(concurrency: number) {
    this.#free = concurrency;
  }

  async run<T>(job: () => Promise<T>): Promise<T> {
    const queuedAt = performance.now();
    if (this.#free > 0) this.#free--;
    else if (this.#waiting.length >= MAX_WAITING) throw overloaded();
    else await new Promise<void>((resolve) => this.#waiting.push(resolve));
    try {
      if (performance.now() - queuedAt > MAX_QUEUE_TIME) throw overloaded();
      const result = await job();
      if (this.#waiting.length > 0) this.movedAt = Date.now();
      return result;
    } finally {
      const next = this.#waiting.shift();
      if (next) next();
      else this.#free++;
    }
  }
}

function overloaded(): NotReady {
  return new NotReady("Too many calls are waiting for their first checks. Try again shortly.");
}

/**
 * Lets callers with the same key share a read. One that comes while a read is under way shares the next, so no caller
 * gets a result that is older than its own call.
 */
export class SharedReads<T> {
  readonly #running = new Map<string, Promise<T>>();
  readonly #next = new Map<string, Promise<T>>();

  read(key: string, read: () => Promise<T>): Promise<T> {
    const start = (): Promise<T> => {
      const started = read().finally(() => this.#running.delete(key));
      this.#next.delete(key);
      this.#running.set(key, started);
      return started;
    };
    const next = this.#next.get(key) ?? this.#running.get(key)?.then(start, start);
    if (!next) return start();
    this.#next.set(key, next);
    return next;
  }
}
