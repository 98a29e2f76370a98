import { digestOf } from "../keys/secrets.ts";
import type { Key, Table } from "../table/table.ts";
import { SECONDS_PER_DAY, unixNow } from "../time/time.ts";

export const KNOWN_SECONDS = 180 * SECONDS_PER_DAY;

const MAX_DEVICES = 20;

type Known = { digest: string; until: number }[];

/** Where each user has signed in before. `device` is something that only that browser or app can present. */
export class KnownDevices {
  readonly #table: Table;

  constructor(table: Table) {
    this.#table = table;
  }

  /** The digest that identifies this user on this device, if they have signed in there before. */
  async find(email: string, device: string): Promise<string | undefined> {
    const digest = digestFor(email, device);
    const known = (await this.#table.get<Known>(keyOf(email))) ?? [];
    return known.find((each) => each.digest === digest && unixNow() < each.until)?.digest;
  }

  async add(email: string, device: string): Promise<void> {
    const fresh = { digest: digestFor(email, device), until: unixNow() + KNOWN_SECONDS };
    await this.#table.update<Known>(keyOf(email), (known = []) => ({
      data: [fresh, ...known.filter(({ digest }) => digest !== fresh.digest)].slice(0, MAX_DEVICES),
      ttl: fresh.until,
    }));
  }
}

function digestFor(email: string, device: string): string {
  return digestOf(JSON.stringify([email, device])).slice(0, 22);
}

function keyOf(email: string): Key {
  return { pk: "known-devices", sk: digestOf(email) };
}
