import { hasInvisible } from "../input/text.ts";
import { digestOf } from "../keys/secrets.ts";
import { collectPage, type Page } from "../table/paging.ts";
import type { Key, Table } from "../table/table.ts";
import { formatTime } from "../time/time.ts";
import { type Counted, type Failures, HOUR, PERIODS, type Period } from "./thresholds.ts";

export interface Block {
  kind: string;
  name: string;
  /** The module in which the block holds. A block without one holds in every module. */
  module?: string;
  period: Period;
  /** Unix seconds. */
  until: number;
}

export type BlockView = Omit<Block, "until"> & { until: string };

type Named = Pick<Counted, "kind" | "name" | "module">;

const BLOCKS = "blocks";

/** The failures of each address, network and subject by the hour, and the blocks that they have led to. */
export class FailureStore {
  readonly #table: Table;

  constructor(table: Table) {
    this.#table = table;
  }

  /** The blocks that are in force on any of these. */
  async blocksOn(all: Named[], now: number): Promise<Block[]> {
    const keys = all.flatMap(withLegacyKey).map(blockKey);
    return (await this.#table.getMany<Block>(keys)).map(({ data }) => data).filter(({ until }) => now < until);
  }

  /** Adds one failure. DynamoDB adds atomically, so concurrent failures all count. */
  async addFailure(counted: Named, now: number): Promise<void> {
    const hour = Math.floor(now / HOUR);
    await this.#table.add({ pk: failurePartition(counted), sk: hourKey(hour) }, 1, (hour + 1 + PERIODS.month) * HOUR);
  }

  /**
   * Changes the number of attempts in flight. Each minute has its own counter, so that an attempt that crashed is soon
   * forgotten.
   */
  addInFlight(counted: Named, amount: number, now: number): Promise<number> {
    return this.#table.add(
      { pk: failurePartition(counted), sk: `under way ${Math.floor(now / 60)}` },
      amount,
      now + HOUR,
    );
  }

  async failures(counted: Named, now: number): Promise<Failures> {
    const hour = Math.floor(now / HOUR);
    const between: [string, string] = [hourKey(hour - PERIODS.month), hourKey(hour + 1)];
    const stored = await Promise.all(
      withLegacyKey(counted).map((each) => this.#table.list<number>(failurePartition(each), { between })),
    );
    return stored.flat().map(({ sk, data }) => [Number(sk), data]);
  }

  block(counted: Named, period: Period, now: number): Promise<void> {
    const until = now + PERIODS[period] * HOUR;
    const data: Block = { kind: counted.kind, name: shownName(counted.name), module: counted.module, period, until };
    return this.#table.put({ ...blockKey(counted), data, ttl: until });
  }

  page(cursor: string | undefined, now: number): Promise<Page<BlockView>> {
    const table = this.#table;
    return collectPage(BLOCKS, { cursor, limit: 1000, descending: false }, async function* (range) {
      for await (const batch of table.query<Block>(BLOCKS, range)) {
        for (const { sk, data } of batch) {
          if (now < data.until) yield { position: sk, value: { ...data, until: formatTime(data.until) } };
        }
      }
    });
  }

  /** Lifts the blocks with this name and forgets their failures. Returns their kinds. */
  async clear(name: string): Promise<string[]> {
    const blocks = (await this.#table.list<Block>(BLOCKS, { prefix: `${name} ` })).filter(
      ({ data }) => data.name === name,
    );
    for (const block of blocks) {
      const failures = await Promise.all(
        withLegacyKey(block.data).map((each) => this.#table.list(failurePartition(each))),
      );
      await this.#table.deleteMany([...failures.flat(), block]);
    }
    return [...new Set(blocks.map(({ data }) => data.kind))];
  }
}

// The failures and blocks that release d288d9a stored name no module, and count in every module.
function withLegacyKey(named: Named): Named[] {
  return named.module ? [named, { ...named, module: undefined }] : [named];
}

// A subject's name is whatever a caller typed, so one that is empty, long or unprintable is replaced by its digest.
function shownName(name: string): string {
  return Buffer.byteLength(name) <= 255 && name !== "" && !hasInvisible(name) ? name : digestOf(name);
}

function blockKey({ kind, name, module }: Named): Key {
  return { pk: BLOCKS, sk: `${shownName(name)} ${kind}${module ? ` ${module}` : ""}` };
}

function failurePartition({ kind, name, module }: Named): string {
  return `failures#${kind}#${digestOf(shownName(name))}${module ? `#${module}` : ""}`;
}

function hourKey(hour: number): string {
  return String(hour).padStart(8, "0");
}
