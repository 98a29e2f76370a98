import { LRUCache } from "lru-cache";

/** How long a value lasts, in milliseconds from the start of its load. */
export interface Lifetime {
  /** From then on, a read also starts a load in the background. Leave it out in a Lambda, which would freeze that. */
  refreshAfter?: number;
  /** From then on, a read waits for a new value. */
  expireAfter: number;
}

export interface CacheOptions<V> {
  load: (key: string) => Promise<V>;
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

/** A bounded cache with at most one load in flight per key. It never serves an expired value or keeps a failure. */
export class RefreshingCache<V> {
  readonly #options: CacheOptions<V>;
  readonly #entries = new LRUCache<string, Entry<V>>({ max: MAX_ENTRIES });
  readonly #loading = new Map<string, Promise<V>>();

  constructor(options: CacheOptions<V>) {
    this.#options = options;
  }

  get(key = ""): V | Promise<V> {
    const entry = this.#entries.get(key);
    const now = Date.now();
    // A clock that is set back must not prolong an entry's life.
    if (!entry || now >= entry.expiresAt || now < entry.loadedAt) return this.#load(key);
    if (now >= entry.refreshAt && !this.#loading.has(key)) {
      this.#load(key).catch((error: unknown) => {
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

  #load(key: string): Promise<V> {
    let loading = this.#loading.get(key);
    if (!loading) {
      loading = this.#loadAndKeep(key).finally(() => this.#loading.delete(key));
      this.#loading.set(key, loading);
    }
    return loading;
  }

  async #loadAndKeep(key: string): Promise<V> {
    const loadedAt = Date.now();
    const value = await this.#options.load(key);
    const { expireAfter, refreshAfter = expireAfter } = this.#options.lifetime(value);
    this.#entries.set(key, { value, loadedAt, refreshAt: loadedAt + refreshAfter, expiresAt: loadedAt + expireAfter });
    return value;
  }
}
