import { LRUCache } from "lru-cache";

/** How long a value lasts, in milliseconds from the start of its load. */
export interface Lifetime {
  /**
   * After this time, a read also starts a load in the background. Leave it out in a Lambda, which would freeze that
   * load.
   */
  refreshAfter?: number;
  /** After this time, a read waits for a new value. */
  expireAfter: number;
}

export interface CacheOptions<V, K> {
  load: (key: K) => Promise<V>;
  /** Turns a key into text. A cache needs this if its keys are not text. */
  keyOf?: (key: K) => string;
  lifetime: (value: V) => Lifetime;
  onRefreshError?: (error: unknown) => void;
}

interface Entry<V> {
  value: V;
  loadedAt: number;
  refreshAt: number;
  expiresAt: number;
}

const MAX_ENTRIES = 10_000;
const PAUSE_AFTER_FAILURE = 1000;

/** Keeps the `count` entries that were used last. The library's own `max` would reserve room for all at the start. */
export function recent<V extends {}>(count: number): LRUCache<string, V> {
  return new LRUCache({ maxSize: count, sizeCalculation: () => 1 });
}

/** A bounded cache with at most one load in flight per key. It never serves an expired value or keeps a failure. */
export class RefreshingCache<V, K = string> {
  readonly #options: CacheOptions<V, K>;
  readonly #entries = recent<Entry<V>>(MAX_ENTRIES);
  readonly #loading = new Map<string, Promise<V>>();

  constructor(options: CacheOptions<V, K>) {
    this.#options = options;
  }

  get(subject: K): V | Promise<V> {
    const key = this.#options.keyOf?.(subject) ?? String(subject);
    const entry = this.#entries.get(key);
    const now = Date.now();
    // A clock that is set back must not prolong an entry's life.
    if (!entry || now >= entry.expiresAt || now < entry.loadedAt) return this.#load(key, subject);
    if (now >= entry.refreshAt && !this.#loading.has(key)) {
      this.#load(key, subject).catch((error: unknown) => {
        entry.refreshAt = Date.now() + PAUSE_AFTER_FAILURE;
        this.#options.onRefreshError?.(error);
      });
    }
    return entry.value;
  }

  /** Drops a value that proved unusable, unless a newer one has already taken its place. */
  forget(key: string, value: V): void {
    if (this.#entries.peek(key)?.value === value) this.#entries.delete(key);
  }

  clear(): void {
    this.#entries.clear();
  }

  #load(key: string, subject: K): Promise<V> {
    let loading = this.#loading.get(key);
    if (!loading) {
      loading = this.#loadAndKeep(key, subject).finally(() => this.#loading.delete(key));
      this.#loading.set(key, loading);
    }
    return loading;
  }

  async #loadAndKeep(key: string, subject: K): Promise<V> {
    const loadedAt = Date.now();
    const value = await this.#options.load(subject);
    const { expireAfter, refreshAfter = expireAfter } = this.#options.lifetime(value);
    this.#entries.set(key, { value, loadedAt, refreshAt: loadedAt + refreshAfter, expiresAt: loadedAt + expireAfter });
    return value;
  }
}
