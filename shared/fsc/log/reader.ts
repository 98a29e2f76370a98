import { InvalidRequest } from "../../platform/input/refusal.ts";
import { collectPage, type Page, type PageRequest, type Positioned } from "../../platform/table/paging.ts";
import type { Item, Table } from "../../platform/table/table.ts";
import { type Batch, batchPartition, isOnTime, latePartition, ON_TIME, SHARDS, timeIn, timeKey } from "./layout.ts";
import { isTransactionId, type LogRecord, readersOf, timeOf, toLogRecord } from "./record.ts";

export interface LogQuery extends PageRequest {
  /** Only records that name this Peer. */
  reader: string;
  /** Unix seconds, both exclusive. */
  after?: number;
  before?: number;
  /** A record is listed if it has one of these Grant hashes or one of these Service names. */
  grantHashes: string[];
  serviceNames: string[];
}

const MAX_IDS = 25;
const MAX_FOUND = 1000;
// A filter that matches little gets a short page and a cursor, so that one request reads only so much.
const MAX_BATCHES_READ = 2000;

/** Reads the transaction log that the proxies write. */
export class LogReader {
  readonly #table: Table;

  constructor(table: Table) {
    this.#table = table;
  }

  /** One page of records, by time. */
  page(query: LogQuery, now: number): Promise<Page<LogRecord>> {
    return collectPage("logs", query, ({ after: position }) => this.#records(query, position, now));
  }

  /** The records of some transactions that name `reader`, newest first. This list has no pages. */
  async withIds(reader: string, transactionIds: string[], now: number): Promise<Page<LogRecord>> {
    if (transactionIds.length > MAX_IDS) throw new InvalidRequest(`transaction_ids may hold at most ${MAX_IDS} IDs.`);
    const ids = new Set(transactionIds.filter((id) => isTransactionId(id)).map((id) => id.toLowerCase()));
    const found = await Promise.all([...ids].map((id) => this.#recordsOf(reader, id, now)));
    return {
      items: found
        .flat()
        .sort((one, other) => other.created_at - one.created_at)
        .slice(0, MAX_FOUND),
      nextCursor: "",
    };
  }

  async *#records(query: LogQuery, position: string | undefined, now: number): AsyncGenerator<Positioned<LogRecord>> {
    const { reader, descending, after = -1, before = Number.POSITIVE_INFINITY, grantHashes, serviceNames } = query;
    const isWanted = ({ grant_hash, service_name }: LogRecord): boolean =>
      grantHashes.length + serviceNames.length === 0 ||
      grantHashes.includes(grant_hash) ||
      serviceNames.includes(service_name);
    // A position is a batch's sort key and a place within that batch, which is therefore read again.
    const [resumeAt] = position?.split(" ") ?? [];
    let [from, to] = [timeKey((after + 1) * 1000), timeKey(before * 1000)];
    if (resumeAt && !/^\d{15}\.[0-9a-f]+$/.test(resumeAt))
      throw new InvalidRequest("cursor is not one that this list gave out.");
    if (resumeAt && descending && resumeAt < to) to = resumeAt;
    if (resumeAt && !descending && resumeAt > from) from = resumeAt;

    let read = 0;
    for await (const batch of this.#merged(reader, [from, to], descending, query.limit + 1)) {
      const places = unpack(batch, reader, now).map((value, index) => ({
        position: `${batch.sk} ${String(index).padStart(3, "0")}`,
        value,
      }));
      for (const place of descending ? places.reverse() : places) {
        const isAhead = !position || (descending ? place.position < position : place.position > position);
        if (isAhead && isWanted(place.value)) yield place;
      }
      if (++read === MAX_BATCHES_READ) yield { position: `${batch.sk} ${descending ? "" : "999"}` };
    }
  }

  async #recordsOf(reader: string, id: string, now: number): Promise<LogRecord[]> {
    const records: LogRecord[] = [];
    const take = (batch: Item<Batch>): void => {
      const grants = batch.data.grants.filter((grant) => grant.ids.includes(id) && readersOf(grant).includes(reader));
      records.push(
        ...unpack({ ...batch, data: { ...batch.data, grants } }, reader, now).filter(
          (record) => record.transaction_id === id,
        ),
      );
    };
    for await (const batches of this.#table.query<Batch>(latePartition(id), {
      descending: true,
      batchSize: MAX_FOUND,
    })) {
      batches.forEach(take);
      break;
    }
    const around: [string, string] = [timeKey(timeOf(id) - ON_TIME), timeKey(timeOf(id) + ON_TIME + 1)];
    for await (const batch of this.#merged(reader, around, true)) if (isOnTime(id, timeIn(batch.sk))) take(batch);
    return records;
  }

  /** A Peer's batches from all shards, in order. */
  async *#merged(
    reader: string,
    between: [string, string],
    descending: boolean,
    batchSize?: number,
  ): AsyncGenerator<Item<Batch>> {
    if (between[0] > between[1]) return;
    const table = this.#table;
    async function* shard(index: number): AsyncGenerator<Item<Batch>, undefined> {
      const range = { between, descending, batchSize, growing: true };
      for await (const batches of table.query<Batch>(batchPartition(reader, index), range)) yield* batches;
    }
    const shards = Array.from({ length: SHARDS }, (_, index) => shard(index));
    const heads = await Promise.all(shards.map(async (rest) => ({ rest, batch: (await rest.next()).value })));
    for (;;) {
      let first: (typeof heads)[number] | undefined;
      for (const head of heads) {
        if (head.batch && (!first?.batch || head.batch.sk > first.batch.sk === descending)) first = head;
      }
      if (!first?.batch) return;
      yield first.batch;
      first.batch = (await first.rest.next()).value;
    }
  }
}

function unpack({ sk, ttl = 0, data }: Item<Batch>, reader: string, now: number): LogRecord[] {
  if (ttl <= now) return [];
  return data.grants.flatMap((grant) =>
    grant.ids.split(" ").map((id) => toLogRecord(id, data.direction, grant, timeIn(sk), reader)),
  );
}
