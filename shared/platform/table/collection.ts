import type { Announce, ChangeFeed } from "./changes.ts";
import { collectPage, type Page } from "./paging.ts";
import type { Item, Range, Table } from "./table.ts";

/** Records of one kind in one partition, each under a name. */
export class Collection<T> {
  readonly #table: Table;
  readonly #pk: string;
  readonly #changes: ChangeFeed | undefined;

  /** With `changes`, each `put`, `update` and `delete` is announced there, under {@link subjectOf} its name. */
  constructor(table: Table, partition: string, changes?: ChangeFeed) {
    this.#changes = changes;
    this.#table = table;
    this.#pk = partition;
  }

  subjectOf(name: string): string {
    return `${this.#pk} ${name}`;
  }

  get(name: string): Promise<T | undefined> {
    return this.#table.get<T>({ pk: this.#pk, sk: name });
  }

  /** Those that exist, in the order of `names`. */
  async getMany(names: string[]): Promise<T[]> {
    const items = await this.#table.getMany<T>(names.map((sk) => ({ pk: this.#pk, sk })));
    return items.sort((one, other) => names.indexOf(one.sk) - names.indexOf(other.sk)).map(({ data }) => data);
  }

  put(name: string, data: T): Promise<void> {
    return this.#announced(async (announce) => {
      await announce([this.subjectOf(name)]);
      await this.#table.put({ pk: this.#pk, sk: name, data });
    });
  }

  /** A conditional write. `change` may run more than once, and answers undefined to write nothing. */
  update(name: string, change: (current: T | undefined) => T | undefined): Promise<T | undefined> {
    return this.#announced((announce) =>
      this.#table.update<T>({ pk: this.#pk, sk: name }, async (current) => {
        const data = change(current);
        if (data === undefined) return undefined;
        await announce([this.subjectOf(name)]);
        return { data };
      }),
    );
  }

  /** Tells whether there was a record to delete. */
  delete(name: string): Promise<boolean> {
    return this.#announced(async (announce) => {
      await announce([this.subjectOf(name)]);
      return this.#table.delete({ pk: this.#pk, sk: name });
    });
  }

  /** Deletes every record. */
  async clear(): Promise<void> {
    for await (const batch of this.query({})) await this.#table.deleteMany(batch);
  }

  query(range: Range): AsyncGenerator<Item<T>[]> {
    return this.#table.query(this.#pk, range);
  }

  /** One page of the records by name, each as `present` shows it. */
  page<View>(cursor: string | undefined, present: (record: T) => Promise<View>): Promise<Page<View>> {
    const query = (range: Range): AsyncGenerator<Item<T>[]> => this.query(range);
    return collectPage(this.#pk, { cursor, limit: 100, descending: false }, async function* (range) {
      for await (const batch of query(range)) {
        yield* await Promise.all(batch.map(async ({ sk, data }) => ({ position: sk, value: await present(data) })));
      }
    });
  }

  /** Every record, by name. */
  async all(): Promise<T[]> {
    return (await this.#table.list<T>(this.#pk)).map(({ data }) => data);
  }

  #announced<R>(write: (announce: Announce) => Promise<R>): Promise<R> {
    return this.#changes?.around(write) ?? write(async () => undefined);
  }
}
