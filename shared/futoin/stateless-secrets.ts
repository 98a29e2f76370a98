import { randomBytes, randomInt } from "node:crypto";
import type { Sealer } from "../platform/keys/sealer.ts";
import type { Key, Table } from "../platform/table/table.ts";
import { unixNow } from "../platform/time/time.ts";
import type { Events } from "./events.ts";
import { shortId } from "./protocol/types.ts";
import type { Setup } from "./settings.ts";

/** Names a stateless secret: each user has a password and a MAC key of its own for each Service. */
export interface Slot {
  user: string;
  service: string;
  for_mac: boolean;
}

export interface StatelessSecret {
  id: string;
  sealed: string;
  /** When this secret replaced an earlier one, in Unix seconds. */
  regeneratedAt?: number;
}

const LETTERS = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789";

export class StatelessSecrets {
  readonly #table: Table;
  readonly #sealer: Sealer;
  readonly #events: Events;

  constructor(table: Table, sealer: Sealer, events: Events) {
    this.#table = table;
    this.#sealer = sealer;
    this.#events = events;
  }

  find(slot: Slot): Promise<StatelessSecret | undefined> {
    return this.#table.get(keyOf(slot));
  }

  async of(user: string): Promise<(StatelessSecret & { slot: Slot })[]> {
    return (await this.#table.list<StatelessSecret>(`futoin#stateless#${user}`)).map(({ sk, data }) => {
      const [service = "", kind] = sk.split(" ");
      return { ...data, slot: { user, service, for_mac: kind === "mac" } };
    });
  }

  /** The password, or the key in base64. */
  async open(slot: Slot, { sealed }: StatelessSecret): Promise<string> {
    return (await this.#sealer.open(sealed, associatedDataOf(slot))).toString();
  }

  /** Generates a secret for a slot, in place of any earlier one. */
  async generate(slot: Slot, { key_bits, password_len }: Setup): Promise<string> {
    // A padded key of 512 bits is one character longer than the interface allows.
    const key = randomBytes(key_bits / 8)
      .toString("base64")
      .replace(/==$/, "");
    const secret = slot.for_mac
      ? key
      : Array.from({ length: password_len }, () => LETTERS[randomInt(LETTERS.length)]).join("");
    const before = await this.find(slot);
    const data = {
      id: shortId(),
      sealed: await this.#sealer.seal(secret, associatedDataOf(slot)),
      regeneratedAt: before && unixNow(),
    };
    await this.#events.subscribe(slot.service, slot.user);
    await this.#table.put({ ...keyOf(slot), data });
    if (before) await this.#publish("STLS_DEL", slot, before);
    await this.#publish("STLS_NEW", slot, data);
    return secret;
  }

  async remove(slot: Slot): Promise<boolean> {
    const held = await this.find(slot);
    if (!held) return false;
    await this.#table.deleteMany([keyOf(slot)]);
    await this.#publish("STLS_DEL", slot, held);
    return true;
  }

  async removeAll(user: string): Promise<void> {
    await this.#table.deleteMany(await this.#table.list(`futoin#stateless#${user}`));
  }

  #publish(type: string, { user, service, for_mac }: Slot, { id }: StatelessSecret): Promise<void> {
    return this.#events.publish([user, service], type, { user_id: user, service_id: service, key_id: id, for_mac });
  }
}

function keyOf({ user, service, for_mac }: Slot): Key {
  return { pk: `futoin#stateless#${user}`, sk: `${service} ${for_mac ? "mac" : "clear"}` };
}

function associatedDataOf(slot: Slot): string {
  return Object.values(keyOf(slot)).join(" ");
}
