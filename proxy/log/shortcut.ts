import { type Item, MAX_WRITE_BATCH, type Table, withStamp } from "../../shared/platform/table/table.ts";
import type { Meter } from "../../shared/platform/telemetry/metrics.ts";
import { attributesJson } from "./attributes.ts";
import { TableConnection } from "./connection.ts";
import { RequestPattern, type SentRequest } from "./pattern.ts";

const MAX_IDLE = 4;

/**
 * Repeats the SDK's last write with other items, for a fraction of the CPU. The SDK still chooses the endpoint and the
 * credentials. After any failure it also makes every write, until one succeeds at its first try.
 */
export class TableShortcut {
  readonly #table: Table;
  readonly #meter: Pick<Meter, "add">;
  readonly #timeout: number;
  #pattern: RequestPattern | undefined;
  readonly #idle: TableConnection[] = [];

  /** `timeout` is how many milliseconds a write gets. */
  constructor(table: Table, meter: Pick<Meter, "add">, timeout: number) {
    this.#table = table;
    this.#meter = meter;
    this.#timeout = timeout;
    table.client.middlewareStack.add(
      (next, { commandName }) =>
        async (call) => {
          const result = await next(call);
          if (commandName === "BatchWriteItemCommand") this.#learn(call.request as SentRequest);
          return result;
        },
      { step: "deserialize", priority: "high" },
    );
  }

  /** As {@link Table.putMany}, for items that have distinct keys and hold no bytes. */
  async putMany(items: Item<unknown>[]): Promise<void> {
    if (items.length <= MAX_WRITE_BATCH && (await this.#write(items))) return;
    this.#meter.add("LogFallbacks");
    await this.#table.putMany(items);
  }

  #learn(request: SentRequest): void {
    const pattern = RequestPattern.of(request);
    if (pattern?.origin !== this.#pattern?.origin) this.close();
    this.#pattern = pattern;
  }

  /** Tells whether DynamoDB has written all the items. */
  async #write(items: Item<unknown>[]): Promise<boolean> {
    const { name, client } = this.#table;
    const puts = items.map((item) => `{"PutRequest":{"Item":${attributesJson(withStamp(item))}}}`);
    const body = `{"RequestItems":{${JSON.stringify(name)}:[${puts.join(",")}]}}`;
    const signing = { credentials: await client.config.credentials(), clockOffset: client.config.systemClockOffset };
    const pattern = this.#pattern;
    const message = pattern?.with(body, signing);
    if (!pattern || !message) return false;
    const connection = this.#usable() ?? new TableConnection(pattern.origin, this.#timeout);
    const isWritten = await connection.send(message);
    if (!isWritten) this.close();
    else if (this.#pattern?.origin === pattern.origin && this.#idle.length < MAX_IDLE) this.#idle.push(connection);
    else connection.close();
    return isWritten;
  }

  close(): void {
    this.#pattern = undefined;
    for (const connection of this.#idle.splice(0)) connection.close();
  }

  #usable(): TableConnection | undefined {
    for (let last = this.#idle.pop(); last; last = this.#idle.pop()) {
      if (last.isUsable) return last;
      last.close();
    }
    return undefined;
  }
}
