import { Collection } from "../platform/table/collection.ts";
import type { Key, Table } from "../platform/table/table.ts";
import { recent } from "../platform/time/cache.ts";
import { formatTime, unixNow } from "../platform/time/time.ts";
import { allFinished } from "../platform/time/work.ts";

export interface Event {
  /** Consecutive within one Service's feed, so that a gap shows. */
  id: string;
  type: string;
  data: object;
  ts: string;
}

/** The name of the feed that is read at System level. */
export const OPERATOR = "operator";

const MAX_EVENTS = 1000;
// This many events fit in one message.
const PER_POLL = 200;
const MAX_TRIES = 100;

/** A feed for each Service, with the events that concern it. */
export class Events {
  readonly #table: Table;
  readonly #known = recent<true>(10_000);

  constructor(table: Table) {
    this.#table = table;
  }

  /**
   * Subscribes `service` to the events about `subject`. Call this before giving `service` anything that it might cache.
   */
  async subscribe(service: string, subject: string): Promise<void> {
    if (this.#known.has(service + subject)) return;
    await this.#subscribersOf(subject).put(service, service);
    this.#known.set(service + subject, true);
  }

  /** Publishes an event to the principal that it is about, to that principal's subscribers, and to `others`. */
  async publishAbout(subject: string, type: string, data: object, others: string[] = []): Promise<void> {
    await this.publish([subject, ...others, ...(await this.#subscribersOf(subject).all())], type, data);
  }

  publish(recipients: string[], type: string, data: object): Promise<void> {
    return allFinished(
      [...new Set(recipients)].map((recipient) => this.#append(recipient, { type, data, ts: formatTime(unixNow()) })),
    );
  }

  async poll(service: string, lastId: string | undefined, wanted: string[] | undefined): Promise<Event[]> {
    const { pk, sk } = keyOf(service, lastId ?? 0);
    const events = (await this.#table.list<Event>(pk, { after: sk })).map(({ data }) => data);
    return events.filter(({ type }) => wanted?.includes(type) ?? true).slice(0, PER_POLL);
  }

  // Taking the next number and storing the event are one write, so no reader can get ahead of an earlier event.
  async #append(recipient: string, event: Omit<Event, "id">): Promise<void> {
    const { value: [last] = [] } = await this.#table
      .query<Event>(keyOf(recipient, 0).pk, { descending: true, batchSize: 1 })
      .next();
    const first = Number(last?.data.id ?? 0) + 1;
    for (let id = first; id < first + MAX_TRIES; id++) {
      if (!(await this.#table.create({ ...keyOf(recipient, id), data: { id: String(id), ...event } }))) continue;
      if (id > MAX_EVENTS) await this.#table.delete(keyOf(recipient, id - MAX_EVENTS));
      return;
    }
    throw new Error("A feed of events is too busy to add to");
  }

  #subscribersOf(subject: string): Collection<string> {
    return new Collection(this.#table, `futoin#watchers#${subject}`);
  }
}

function keyOf(recipient: string, id: string | number): Key {
  return { pk: `futoin#feed#${recipient}`, sk: String(id).padStart(18, "0") };
}
