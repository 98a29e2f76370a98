import { randomBytes } from "node:crypto";
import { digestOf, isSame } from "../../platform/keys/secrets.ts";
import type { Key, Table } from "../../platform/table/table.ts";

/** What every record behind a token has. `until` is in Unix seconds. */
export interface TokenRecord {
  id: string;
  digest: string;
  until: number;
}

const ID_CHARACTERS = 24;

/** Records behind tokens that are an ID and a secret, and nothing else (FTN8, section 2.1.1). */
export class Tokens<T> {
  readonly #table: Table;
  readonly #kind: string;

  constructor(table: Table, kind: string) {
    this.#table = table;
    this.#kind = kind;
  }

  /** Makes a token. It is not valid until its record is stored with {@link save}. */
  mint(until: number): TokenRecord & { token: string } {
    const token = randomBytes(36).toString("base64");
    return { token, id: token.slice(0, ID_CHARACTERS), digest: digestOf(token), until };
  }

  save(record: T & TokenRecord): Promise<void> {
    return this.#table.put({ ...this.#key(record.id), data: record, ttl: record.until });
  }

  async issue(record: T, until: number): Promise<string> {
    const { token, ...held } = this.mint(until);
    await this.save({ ...record, ...held });
    return token;
  }

  /** Finds a record by its ID, or by the ID in a token. The token's secret is not checked. */
  async named(idOrToken: string, now: number): Promise<(T & TokenRecord) | undefined> {
    const record = await this.#table.get<T & TokenRecord>(this.#key(idOrToken.slice(0, ID_CHARACTERS)));
    return record && now < record.until ? record : undefined;
  }

  async find(token: string | undefined, now: number): Promise<(T & TokenRecord) | undefined> {
    const record = token ? await this.named(token, now) : undefined;
    return record && isTokenOf(record, token ?? "") ? record : undefined;
  }

  /** Changes a record that is still there. `change` answers undefined to leave it alone. */
  async change(id: string, change: (held: T & TokenRecord) => (T & TokenRecord) | undefined): Promise<void> {
    await this.#table.update<T & TokenRecord>(this.#key(id), (held) => {
      const data = held && change(held);
      return data && { data, ttl: data.until };
    });
  }

  /** Deletes a record, and returns whether this call was the one that did. That makes a token work only once. */
  consume({ id }: TokenRecord): Promise<boolean> {
    return this.#table.delete(this.#key(id));
  }

  #key(id: string): Key {
    return { pk: `futoin#${this.#kind}#${digestOf(id)}`, sk: "token" };
  }
}

export function isTokenOf({ digest }: TokenRecord, token: string): boolean {
  return isSame(digest, digestOf(token));
}
