import { randomBytes } from "node:crypto";
import type { Sealer } from "../platform/keys/sealer.ts";
import { Collection } from "../platform/table/collection.ts";
import type { Key, Table } from "../platform/table/table.ts";
import { SECONDS_PER_DAY } from "../platform/time/time.ts";
import type { Events } from "./events.ts";
import { securityError } from "./protocol/errors.ts";
import { shortId } from "./protocol/types.ts";
import type { FutoInSettings } from "./settings.ts";

export interface MasterSecret {
  id: string;
  /** The local ID of its holder. */
  owner: string;
  /** A label, under which a holder can keep secrets that rotate apart. */
  scope?: string;
  sealed: string;
  createdAt: number;
}

export interface NewSecret {
  id: string;
  secret: Buffer;
}

/** Master secrets. All of one holder are in one item, so that a write can keep them to two per scope. */
export class MasterSecrets {
  readonly #table: Table;
  readonly #sealer: Sealer;
  readonly #events: Events;
  readonly #settings: FutoInSettings;
  readonly #byOwner: Collection<MasterSecret[]>;
  readonly #owners: Collection<string>;

  constructor(table: Table, sealer: Sealer, events: Events, settings: FutoInSettings) {
    this.#table = table;
    this.#sealer = sealer;
    this.#events = events;
    this.#settings = settings;
    this.#byOwner = new Collection(table, "futoin#masters");
    this.#owners = new Collection(table, "futoin#msids");
  }

  async of(owner: string): Promise<MasterSecret[]> {
    return (await this.#byOwner.get(owner)) ?? [];
  }

  async find(id: string): Promise<MasterSecret | undefined> {
    const owner = await this.#owners.get(id);
    return owner === undefined ? undefined : (await this.of(owner)).find((secret) => secret.id === id);
  }

  open({ sealed, id, owner }: MasterSecret): Promise<Buffer> {
    return this.#sealer.open(sealed, `${owner} ${id}`);
  }

  /** Makes a new secret, and ends all others of the owner. */
  reset(owner: string, bits: number, now: number): Promise<NewSecret> {
    return this.#add({ owner, createdAt: now }, bits, () => []);
  }

  /**
   * Makes a new secret for a scope. One earlier secret of the scope stays valid: `signer` if it has that scope, or else
   * the newest.
   */
  exchange(
    signer: MasterSecret,
    scope: string | undefined,
    { bits, maxScopes }: { bits: number; maxScopes: number },
    now: number,
  ): Promise<NewSecret> {
    return this.#add({ owner: signer.owner, scope, createdAt: now }, bits, (held) => {
      const scopes = new Set([...held.map((secret) => secret.scope), scope]);
      const mayExchange = held.some(({ id }) => id === signer.id) && (signer.scope ?? scope) === scope;
      if (!mayExchange || scopes.size > maxScopes) throw securityError();
      const survivor = signer.scope === scope ? signer : held.findLast((secret) => secret.scope === scope);
      return held.filter((secret) => secret.scope !== scope || secret.id === survivor?.id);
    });
  }

  disable({ owner, id }: MasterSecret): Promise<void> {
    return this.#change(owner, (held) => held.filter((secret) => secret.id !== id));
  }

  removeAll(owner: string): Promise<void> {
    return this.#change(owner, () => []);
  }

  /** Counts a use. Its holder is told once that the secret has fallen due, and it keeps working. */
  async use(secret: MasterSecret, now: number): Promise<void> {
    const { id, owner } = secret;
    const uses = await this.#table.add(usesKey(id), 1);
    if (
      this.#isDue(secret, uses, now) &&
      (await this.#table.claim({ pk: "futoin#due", sk: id }, now + 7 * SECONDS_PER_DAY))
    ) {
      await this.#events.publish([owner], "MSTR_DUE", { user: owner, key_id: id });
    }
  }

  async rotationStatus(secret: MasterSecret, now: number): Promise<{ uses: number; due: boolean }> {
    const uses = (await this.#table.get<number>(usesKey(secret.id))) ?? 0;
    return { uses, due: this.#isDue(secret, uses, now) };
  }

  #isDue({ createdAt }: MasterSecret, uses: number, now: number): boolean {
    return (
      uses >= this.#settings.rotateAfterUses || now >= createdAt + this.#settings.rotateAfterDays * SECONDS_PER_DAY
    );
  }

  async #add(
    details: Omit<MasterSecret, "id" | "sealed">,
    bits: number,
    keep: (held: MasterSecret[]) => MasterSecret[],
  ): Promise<NewSecret> {
    const { owner, scope } = details;
    const [id, secret] = [shortId(), randomBytes(bits / 8)];
    const fresh = { ...details, id, sealed: await this.#sealer.seal(secret, `${owner} ${id}`) };
    keep(await this.of(owner));
    await this.#owners.put(id, owner);
    await this.#change(owner, (held) => [...keep(held.filter((other) => other.id !== id)), fresh]);
    await this.#events.publishAbout(owner, "MSTR_NEW", { user: owner, key_id: id, scope });
    return { id, secret };
  }

  async #change(owner: string, change: (held: MasterSecret[]) => MasterSecret[]): Promise<void> {
    const seen = new Set<string>();
    const left = await this.#byOwner.update(owner, (held = []) => {
      for (const { id } of held) seen.add(id);
      return change(held);
    });
    for (const id of [...seen].filter((known) => !left?.some((secret) => secret.id === known))) {
      await this.#events.publishAbout(owner, "MSTR_DEL", { user: owner, key_id: id });
      await this.#table.deleteMany([{ pk: "futoin#msids", sk: id }, usesKey(id)]);
    }
  }
}

function usesKey(id: string): Key {
  return { pk: `futoin#uses#${id}`, sk: "uses" };
}
