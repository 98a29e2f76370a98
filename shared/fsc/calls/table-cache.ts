// What a proxy remembers of the table. It reads one feed of changes, however many Grants and links are in use.
import type { ChangeFeed } from "../../platform/table/changes.ts";
import type { Log } from "../../platform/telemetry/log.ts";
import { type Lifetime, RefreshingCache, recent } from "../../platform/time/cache.ts";
import { JobQueue } from "../../platform/time/queue.ts";

/** The timeout in milliseconds for each attempt at a table request. It is short, to leave time for a retry. */
export const TABLE_TIMEOUT = 1500;

/** How long a proxy remembers a reason to refuse. */
export const BRIEFLY: Lifetime = { expireAfter: 500 };

/** How old a proxy's last read of the feed may be. After that it reads again, and refuses calls if it cannot. */
const FEED: Lifetime = { refreshAfter: 400, expireAfter: 900 };

/** Values are also read again now and then, for a change that nobody announced. The more values, the less often. */
const REREAD = { atLeast: 30_000, perValue: 2000 };

const LOADS_AT_ONCE = 16;
const MAX_SUBJECTS = 10_000;

/** A value, and what it depends on. */
export interface Loaded<V> {
  value: V;
  /** The subjects in the feed whose change makes it stale. Without them, it is kept only briefly. */
  subjects?: string[];
  /** When it goes stale by itself, in Unix seconds. */
  until?: number;
}

interface Held<V> extends Loaded<V> {
  /** The watcher's version up to which it is known to be current. */
  version: number;
}

/** Follows the feed of changes for all the caches of one proxy. It reads the feed only while they are in use. */
export class TableWatcher {
  /** Keys that were good before have a queue of their own, so that a flood of made-up ones cannot delay a revoke. */
  readonly queues = { first: new JobQueue(LOADS_AT_ONCE), again: new JobQueue(LOADS_AT_ONCE) };
  readonly onError: (error: unknown) => void;
  /** Goes up with each read of the feed that finds a change. */
  version = 0;
  readonly #feed: RefreshingCache<void, void>;
  /** The version in which each subject last changed, and in which all did. */
  readonly #changedIn = new Map<string, number>();
  #allChangedIn = 0;
  #lastRead = 0;

  constructor({ changes, log }: { changes: ChangeFeed; log: Log }) {
    this.onError = (error) => log.error("Could not read the table", { error });
    this.#feed = new RefreshingCache({
      load: () => this.#read(changes),
      lifetime: () => FEED,
      onRefreshError: this.onError,
    });
  }

  /** When a load last succeeded while others were waiting. */
  get movedAt(): number {
    return Math.max(this.queues.first.movedAt, this.queues.again.movedAt);
  }

  /** Returns a promise if the feed has to be read first. */
  catchUp(): void | Promise<void> {
    return this.#feed.get();
  }

  hasChanged({ subjects = [], version }: Held<unknown>): boolean {
    if (version === this.version) return false;
    return version < this.#allChangedIn || subjects.some((subject) => version < (this.#changedIn.get(subject) ?? 0));
  }

  async #read(changes: ChangeFeed): Promise<void> {
    const startedAt = Date.now();
    const subjects = await changes.since(this.#lastRead);
    this.#lastRead = startedAt;
    if (subjects?.length === 0) return;
    this.version++;
    for (const subject of subjects ?? []) this.#changedIn.set(subject, this.version);
    if (subjects && this.#changedIn.size <= MAX_SUBJECTS) return;
    this.#changedIn.clear();
    this.#allChangedIn = this.version;
  }
}

/** Keeps values from the table until the feed says that they may have changed. */
export class TableCache<V> {
  readonly #watcher: TableWatcher;
  readonly #held: RefreshingCache<Held<V>>;
  /** The keys whose last value was one to keep. */
  readonly #good = recent<true>(MAX_SUBJECTS);

  constructor(watcher: TableWatcher, load: (key: string) => Promise<Loaded<V>>) {
    this.#watcher = watcher;
    this.#held = new RefreshingCache({
      load: (key) =>
        watcher.queues[this.#good.has(key) ? "again" : "first"].run(async () => {
          // The version is taken before the load, since a change may be announced during it.
          const held = { version: watcher.version, ...(await load(key)) };
          this.#good.set(key, held.subjects && true);
          return held;
        }),
      lifetime: (held) => this.#lifetimeOf(held),
      onRefreshError: watcher.onError,
    });
  }

  get(key: string): V | Promise<V> {
    const reading = this.#watcher.catchUp();
    return reading ? reading.then(() => this.#get(key)) : this.#get(key);
  }

  #get(key: string): V | Promise<V> {
    const held = this.#held.get(key);
    if (held instanceof Promise) {
      const { version } = this.#watcher;
      // The load may have begun before a change that was known when this call came.
      return held.then((found) => (found.version < version ? this.#get(key) : found.value));
    }
    if (this.#watcher.hasChanged(held)) {
      this.#held.forget(key, held);
      return this.#get(key);
    }
    held.version = this.#watcher.version;
    return held.value;
  }

  #lifetimeOf({ subjects, until = Number.POSITIVE_INFINITY }: Held<V>): Lifetime {
    if (!subjects) return BRIEFLY;
    // The random part spreads out values that were loaded together.
    const refreshAfter = Math.max(REREAD.atLeast, this.#good.size * REREAD.perValue) * (1 + Math.random());
    return { refreshAfter, expireAfter: Math.min(2 * refreshAfter, until * 1000 - Date.now()) };
  }
}
