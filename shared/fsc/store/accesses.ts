import { groupBy } from "../../platform/input/lists.ts";
import { NotReady } from "../../platform/input/refusal.ts";
import type { Collection } from "../../platform/table/collection.ts";
import type { ReadBudget } from "../../platform/table/paging.ts";
import type { Item, Range, Table } from "../../platform/table/table.ts";
import { unixNow } from "../../platform/time/time.ts";
import { mapConcurrently } from "../../platform/time/work.ts";
import { type Access, accessId, accessIdOf, accessOf } from "../access/access.ts";
import type { RemovedEnding } from "../access/history.ts";
import type { ContractRecord } from "../contract/record.ts";
import { type ContractStore, type GrantRecord, newestFirst } from "./contracts.ts";
import { ACCESS_ROWS, ACCESSES, type AccessPointer, accessGroup, accessPointers, padded } from "./pointers.ts";
import type { JobProgress } from "./records.ts";

/** The Contracts of one access. All that are open are there, and the latest of those that have ended. */
export interface StoredAccess {
  id: string;
  access: Access;
  /** Newest first. */
  grants: GrantRecord[];
  removed: RemovedEnding[];
  /** Whether there are earlier Contracts than these. */
  hasMore: boolean;
}

interface Group {
  name: string;
  pointers: Item<AccessPointer>[];
  hasMore: boolean;
}

/** How many of an access's past Contracts are read: of those that expired, that we ended, and that others did. */
export const MAX_PAST = 50;

const POINTERS_AT_ONCE = 500;
const CONTRACTS_AT_ONCE = 25;
const INDEX_JOB = "access-index";
const INDEX_TIME = 10_000;

/** Finds Contracts by their access. It holds only pointers, so what it tells is always read from the Contracts. */
export class AccessStore {
  readonly #table: Table;
  readonly #contracts: ContractStore;
  readonly #jobs: Collection<JobProgress>;
  readonly #ownPeerId: string;
  #isIndexed = false;

  constructor(table: Table, contracts: ContractStore, jobs: Collection<JobProgress>, ownPeerId: string) {
    this.#table = table;
    this.#contracts = contracts;
    this.#jobs = jobs;
    this.#ownPeerId = ownPeerId;
  }

  async of(access: Access, budget?: ReadBudget): Promise<StoredAccess> {
    const id = accessId(access);
    for await (const [, found] of this.scan({ prefix: `${accessGroup(id)} ` }, budget)) if (found) return found;
    return { id, access, grants: [], removed: [], hasMore: false };
  }

  /** The accesses by their Service's name, each with the position behind it. Pointers that lead nowhere give none. */
  async *scan(range: Pick<Range, "prefix" | "after">, budget?: ReadBudget): AsyncGenerator<[string, StoredAccess?]> {
    if (!(await this.index(Date.now() + INDEX_TIME))) {
      throw new NotReady("The Contracts of an earlier version are still being sorted by access. Try again shortly.");
    }
    let some: Group[] = [];
    for await (const group of this.#groups(range)) {
      some.push(group);
      if (some.reduce((count, { pointers }) => count + pointers.length, 0) < CONTRACTS_AT_ONCE) continue;
      yield* await this.#follow(some, budget);
      some = [];
    }
    yield* await this.#follow(some, budget);
  }

  /** Whether the Contracts that earlier releases stored have their pointers. */
  async isIndexed(): Promise<boolean> {
    if (this.#isIndexed) return true;
    const job = await this.#jobs.get(INDEX_JOB);
    this.#isIndexed = job !== undefined && job.cursor === undefined;
    return this.#isIndexed;
  }

  /** Gives those Contracts their pointers, as far as it gets before `until`, and tells whether all have them. */
  async index(until: number): Promise<boolean> {
    if (await this.isIndexed()) return true;
    const job = (await this.#jobs.get(INDEX_JOB)) ?? { goal: "pointers", startedAt: unixNow() };
    for await (const pointers of this.#contracts.listing(this.#ownPeerId, { after: job.cursor, batchSize: 100 })) {
      const records: ContractRecord[] = [];
      for await (const [, record] of this.#contracts.follow(pointers)) if (!record.times) records.push(record);
      await mapConcurrently(records, CONTRACTS_AT_ONCE, (record) => this.add(record));
      if (Date.now() < until || pointers.length === 0) continue;
      // Another function may have finished meanwhile.
      const cursor = pointers.at(-1)?.sk;
      await this.#jobs.update(INDEX_JOB, (held) => (held && !held.cursor ? undefined : { ...job, cursor }));
      return false;
    }
    await this.#jobs.put(INDEX_JOB, { ...job, cursor: undefined });
    this.#isIndexed = true;
    return true;
  }

  /** Gives a Contract of an earlier release its pointers, which any write of it does. */
  async add({ contract }: ContractRecord): Promise<void> {
    await this.#contracts.update(contract.iv, (current) => (current && !current.times ? { ...current } : undefined));
  }

  /** Removes an ended Contract. `endings` are those that must outlast it, by Grant hash. */
  async remove(record: ContractRecord, endings: Map<string, RemovedEnding>, now: number): Promise<void> {
    const kept = accessPointers(record, this.#ownPeerId).flatMap(([pointer, isDue]) => {
      const grant = record.contract.grants.find(({ hash }) => hash === pointer.data.hash);
      const ending = endings.get(pointer.data.hash);
      if (!isDue || !grant || !ending) return [];
      return { ...pointer, data: { ...pointer.data, removed: { access: accessOf(grant), ending } } };
    });
    await this.#table.putMany(kept);
    await this.#contracts.remove(record, now, kept);
  }

  async *#groups({ prefix, after }: Pick<Range, "prefix" | "after">): AsyncGenerator<Group> {
    for (let start = after; ; ) {
      const batch = await this.#first({ prefix, after: start }, POINTERS_AT_ONCE);
      const groups = [...groupBy(batch, ({ sk }) => sk.split(" ", 2).join(" "))];
      const [cut] = (batch.length === POINTERS_AT_ONCE && groups.pop()) || [];
      for (const [name, pointers] of groups) yield trimmed(name, pointers);
      if (cut === undefined) return;
      yield trimmed(cut, await this.#latestOf(cut));
      start = behind(cut);
      if (prefix && !start.startsWith(prefix)) return;
    }
  }

  /** All that {@link trimmed} needs of a group that may be of any size. */
  async #latestOf(name: string): Promise<Item<AccessPointer>[]> {
    const now = `${name} live ${padded(unixNow())}`;
    const parts = await Promise.all([
      ...ACCESS_ROWS.map((row) =>
        this.#first(
          { prefix: `${name} ${row} `, after: row === "live" ? now : undefined, descending: true },
          MAX_PAST + 1,
        ),
      ),
      this.#table.list<AccessPointer>(ACCESSES, { prefix: `${name} live `, after: now }),
    ]);
    return parts.flat().sort((one, other) => (one.sk < other.sk ? -1 : 1));
  }

  async #first(range: Range, count: number): Promise<Item<AccessPointer>[]> {
    const pointers: Item<AccessPointer>[] = [];
    for await (const batch of this.#table.query<AccessPointer>(ACCESSES, { ...range, batchSize: count })) {
      if (pointers.push(...batch) >= count) break;
    }
    return pointers.slice(0, count);
  }

  async #follow(groups: Group[], budget?: ReadBudget): Promise<[string, StoredAccess?][]> {
    const found = await this.#contracts.grantsBehind(
      groups.flatMap(({ pointers }) => pointers),
      budget,
    );
    // A Contract has pointers in two rows while it is being ended.
    const distinct = new Map(found.map((each) => [each.grant.hash, each]));
    const byGroup = groupBy(distinct.values(), ({ grant }) => accessGroup(accessIdOf(grant)));
    return groups.map(({ name, pointers, hasMore }) => {
      const grants = (byGroup.get(name) ?? []).sort(newestFirst);
      const removed = pointers.flatMap(({ data }) => (!distinct.has(data.hash) && data.removed) || []);
      const access = grants[0] ? accessOf(grants[0].grant) : removed[0]?.access;
      const endings = removed.map(({ ending }) => ending);
      return [behind(name), access && { id: accessId(access), access, grants, removed: endings, hasMore }];
    });
  }
}

/** Leaves out all but the latest past Contracts of each row. `pointers` are in the order of their keys. */
function trimmed(name: string, pointers: Item<AccessPointer>[]): Group {
  const now = `${name} live ${padded(unixNow())}`;
  const rows = groupBy(pointers, ({ sk }) => (sk.startsWith(`${name} live `) && sk > now ? "open" : sk.split(" ")[2]));
  const kept = [...rows].flatMap(([row, all]) => (row === "open" ? all : all.slice(-MAX_PAST)));
  return { name, pointers: kept, hasMore: kept.length < pointers.length };
}

/** The sort key behind all of a group's, which go on with a space. */
function behind(name: string): string {
  return `${name}!`;
}
