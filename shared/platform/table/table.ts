import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import {
  type AttributeValue,
  BatchGetItemCommand,
  BatchWriteItemCommand,
  ConditionalCheckFailedException,
  DeleteItemCommand,
  DynamoDBClient,
  GetItemCommand,
  PutItemCommand,
  QueryCommand,
  UpdateItemCommand,
  type WriteRequest,
} from "@aws-sdk/client-dynamodb";
import { marshall, unmarshall } from "@aws-sdk/util-dynamodb";
import { clientConfig } from "../aws/clients.ts";
import { type Environment, required } from "../aws/environment.ts";
import { ITEM_FORMAT, TABLE_LAYOUT } from "./layout.ts";

export interface Key {
  pk: string;
  sk: string;
}

/** What a writer supplies besides the key. */
export interface Attributes<T> {
  data: T;
  /** Unix seconds after which DynamoDB may remove the item. Readers check expiry themselves. */
  ttl?: number;
  /** With `dueAt` (Unix milliseconds), puts the item in the index of waiting work. */
  queue?: string;
  dueAt?: number;
}

export type Item<T> = Key & Attributes<T>;

export interface Range {
  /** Start behind this sort key, in the direction of travel. */
  after?: string;
  /** Only sort keys that start with this, or else only those between two, both included. */
  prefix?: string;
  between?: [string, string];
  descending?: boolean;
  /** Items to read per request. */
  batchSize?: number;
  /** Reads four times as many with each request, for a reader that cannot tell how far it will go. */
  growing?: boolean;
}

type Encoded = Record<string, AttributeValue>;

type Stored<T> = Item<T> & { format: number; revision: string };

/** An answer of {@link Table.update}'s callback that deletes the item. */
export const REMOVE = Symbol("remove");

export type Change<T> = Attributes<T> | typeof REMOVE | undefined;

const MAX_TRIES = 10;
export const MAX_WRITE_BATCH = 25;

/** The peer's DynamoDB table. Every read but {@link due} is strongly consistent. */
export class Table {
  readonly client: DynamoDBClient;
  readonly name: string;

  /** `timeout` is how many milliseconds each try at a request gets. */
  constructor(environment: Environment, timeout?: number) {
    this.name = required(environment, "PEERWAY_TABLE");
    this.client = new DynamoDBClient(clientConfig(environment, "DYNAMODB", timeout));
  }

  async get<T>(key: Key): Promise<T | undefined> {
    return (await this.#read<T>(key))?.data;
  }

  /** The items that exist, in no particular order. */
  async getMany<T>(keys: Key[]): Promise<Item<T>[]> {
    const items: Item<T>[] = [];
    await inBatches(distinct(keys).map(encoded), 100, async (batch) => {
      const result = await this.client.send(
        new BatchGetItemCommand({ RequestItems: { [this.name]: { Keys: batch, ConsistentRead: true } } }),
      );
      items.push(...(result.Responses?.[this.name] ?? []).map(checked<T>));
      return result.UnprocessedKeys?.[this.name]?.Keys ?? [];
    });
    return items;
  }

  async put<T>(item: Item<T>): Promise<void> {
    await this.client.send(new PutItemCommand({ TableName: this.name, Item: stamped(item) }));
  }

  /** Writes an item unless its key is taken, and tells whether it did. With `now`, one past its `ttl` does not count. */
  async create<T>(item: Item<T>, now?: number): Promise<boolean> {
    const isFree =
      now === undefined
        ? { ConditionExpression: "attribute_not_exists(pk)" }
        : {
            ConditionExpression: "attribute_not_exists(pk) OR #ttl <= :now",
            ExpressionAttributeNames: { "#ttl": "ttl" },
            ExpressionAttributeValues: encoded({ ":now": now }),
          };
    return this.client.send(new PutItemCommand({ TableName: this.name, Item: stamped(item), ...isFree })).then(
      () => true,
      (error: unknown) => (error instanceof ConditionalCheckFailedException ? false : Promise.reject(error)),
    );
  }

  /** Marks something as used until `ttl`, and tells whether this was the first to. */
  claim(key: Key, ttl: number, now?: number): Promise<boolean> {
    return this.create({ ...key, data: true, ttl }, now);
  }

  /** Not atomic. Of items with the same key, the last is written. */
  async putMany(items: Item<unknown>[]): Promise<void> {
    await this.#writeAll(distinct(items).map((item) => ({ PutRequest: { Item: stamped(item) } })));
  }

  /** Not atomic. */
  deleteMany(keys: Key[]): Promise<void> {
    return this.#writeAll(distinct(keys).map(({ pk, sk }) => ({ DeleteRequest: { Key: encoded({ pk, sk }) } })));
  }

  /** Adds to an item whose data is a number, in one step however many do so at once. Returns the sum. */
  async add(key: Key, amount: number, ttl?: number): Promise<number> {
    const { Attributes } = await this.client.send(
      new UpdateItemCommand({
        TableName: this.name,
        Key: encoded(key),
        UpdateExpression: `ADD #data :amount SET #format = :format${ttl ? ", #ttl = :ttl" : ""}`,
        ExpressionAttributeNames: { "#data": "data", "#format": "format", ...(ttl && { "#ttl": "ttl" }) },
        ExpressionAttributeValues: encoded({ ":amount": amount, ":format": ITEM_FORMAT, ":ttl": ttl }),
        ReturnValues: "UPDATED_NEW",
      }),
    );
    return Number(Attributes?.data?.N);
  }

  /** Tells whether there was an item to delete. */
  async delete(key: Key): Promise<boolean> {
    const command = new DeleteItemCommand({ TableName: this.name, Key: encoded(key), ReturnValues: "ALL_OLD" });
    return (await this.client.send(command)).Attributes !== undefined;
  }

  /**
   * Reads an item, and writes what `change` makes of it on condition that nobody wrote in between; otherwise
   * `change` runs again. It answers undefined to leave the item alone. Returns what is stored afterwards.
   */
  async update<T>(
    key: Key,
    change: (current: T | undefined) => Change<T> | Promise<Change<T>>,
  ): Promise<T | undefined> {
    for (let tries = 1; ; tries++) {
      const current = await this.#read<T>(key);
      const next = await change(current?.data);
      if (next === undefined) return current?.data;
      const unchanged = current
        ? { ConditionExpression: "revision = :seen", ExpressionAttributeValues: { ":seen": { S: current.revision } } }
        : { ConditionExpression: "attribute_not_exists(pk)" };
      try {
        if (next === REMOVE) {
          await this.client.send(new DeleteItemCommand({ TableName: this.name, Key: encoded(key), ...unchanged }));
          return undefined;
        }
        const Item = stamped({ ...key, ...next });
        await this.client.send(new PutItemCommand({ TableName: this.name, Item, ...unchanged }));
        return next.data;
      } catch (error) {
        if (!(error instanceof ConditionalCheckFailedException) || tries === MAX_TRIES) throw error;
        await backOff(tries);
      }
    }
  }

  /** The items of one partition in sort key order, read a batch at a time as the caller goes. */
  async *query<T>(pk: string, range: Range = {}): AsyncGenerator<Item<T>[]> {
    let start = range.after === undefined ? undefined : encoded({ pk, sk: range.after });
    const { prefix, between } = range;
    const condition = prefix ? " AND begins_with(sk, :prefix)" : between ? " AND sk BETWEEN :from AND :to" : "";
    const values = prefix ? { ":prefix": prefix } : between && { ":from": between[0], ":to": between[1] };
    let limit = range.batchSize;
    do {
      const result = await this.client.send(
        new QueryCommand({
          TableName: this.name,
          ConsistentRead: true,
          KeyConditionExpression: `pk = :pk${condition}`,
          ExpressionAttributeValues: encoded({ ":pk": pk, ...values }),
          ScanIndexForward: !range.descending,
          ExclusiveStartKey: start,
          Limit: limit,
        }),
      );
      yield (result.Items ?? []).map(checked<T>);
      start = result.LastEvaluatedKey;
      if (limit && range.growing) limit = Math.min(limit * 4, 1000);
    } while (start);
  }

  /** All of a range that is known to be small. */
  async list<T>(pk: string, range: Range = {}): Promise<Item<T>[]> {
    const items: Item<T>[] = [];
    for await (const batch of this.query<T>(pk, range)) items.push(...batch);
    return items;
  }

  /** Keys of the items whose work is due by `until`, oldest first. The index lags, so read each item again. */
  async due(queue: string, until: number, limit: number): Promise<Key[]> {
    const { Items = [] } = await this.client.send(
      new QueryCommand({
        TableName: this.name,
        IndexName: TABLE_LAYOUT.dueIndex.name,
        KeyConditionExpression: "#queue = :queue AND dueAt <= :until",
        ExpressionAttributeNames: { "#queue": TABLE_LAYOUT.dueIndex.partitionKey },
        ExpressionAttributeValues: encoded({ ":queue": queue, ":until": until }),
        Limit: limit,
      }),
    );
    return Items.map(({ pk, sk }) => ({ pk: pk?.S ?? "", sk: sk?.S ?? "" }));
  }

  #writeAll(requests: WriteRequest[]): Promise<void> {
    return inBatches(requests, MAX_WRITE_BATCH, async (batch) => {
      const result = await this.client.send(new BatchWriteItemCommand({ RequestItems: { [this.name]: batch } }));
      return result.UnprocessedItems?.[this.name] ?? [];
    });
  }

  async #read<T>(key: Key): Promise<Stored<T> | undefined> {
    const { Item } = await this.client.send(
      new GetItemCommand({ TableName: this.name, Key: encoded(key), ConsistentRead: true }),
    );
    return Item && checked<T>(Item);
  }
}

function distinct<T extends Key>(all: T[]): T[] {
  return [...new Map(all.map((each) => [JSON.stringify([each.pk, each.sk]), each])).values()];
}

// By hand, since the document client cannot keep its middleware from one request to the next.
function encoded(value: object): Encoded {
  return marshall(value, { removeUndefinedValues: true });
}

/** An item with its format and a new revision, as it is stored. */
export function withStamp<T>(item: Item<T>): Stored<T> {
  return { ...item, format: ITEM_FORMAT, revision: randomUUID() };
}

function stamped<T>(item: Item<T>): Encoded {
  return encoded(withStamp(item));
}

function checked<T>(attributes: Encoded): Stored<T> {
  const item = unmarshall(attributes);
  if (item.format !== ITEM_FORMAT) {
    throw new Error(`The item ${item.pk} has format ${item.format}, and this release reads format ${ITEM_FORMAT}`);
  }
  return item as unknown as Stored<T>;
}

/** `send` answers with the part of its batch that DynamoDB left unprocessed. */
async function inBatches<T>(all: T[], size: number, send: (batch: T[]) => Promise<T[]>): Promise<void> {
  for (let offset = 0; offset < all.length; offset += size) {
    let left = await send(all.slice(offset, offset + size));
    for (let stalls = 1; left.length > 0; ) {
      if (stalls === MAX_TRIES) throw new Error(`DynamoDB left ${left.length} items of a batch unprocessed`);
      await backOff(stalls);
      const stillLeft = await send(left);
      if (stillLeft.length === left.length) stalls++;
      left = stillLeft;
    }
  }
}

function backOff(tries: number): Promise<void> {
  return sleep(Math.random() * Math.min(5 * 2 ** tries, 250));
}
