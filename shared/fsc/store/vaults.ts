import type { Environment } from "../../platform/aws/environment.ts";
import { Sealer } from "../../platform/keys/sealer.ts";
import { Collection } from "../../platform/table/collection.ts";
import type { Table } from "../../platform/table/table.ts";
import type { PolicyPoint, TlsUse } from "../settings.ts";
import type { Service } from "./records.ts";

/** The credentials with which we authenticate to a server, or to our own clients. */
export interface Secrets {
  /** PEM. */
  cert?: string;
  key?: string;
  headers?: Record<string, string>;
}

/** The component that asks each policy server. */
export const ASKED_BY: Record<PolicyPoint, TlsUse> = { inway: "inway", outway: "outway", contracts: "manager" };

/** Stores encrypted secrets. Each component has a vault of its own, and its IAM role cannot decrypt any other. */
export class Vaults {
  readonly #environment: Environment;
  readonly #table: Table;
  readonly #sealers = new Map<TlsUse, Sealer>();

  constructor(environment: Environment, table: Table) {
    this.#environment = environment;
    this.#table = table;
  }

  /** Encrypts a Service's secrets, bound to its destination so that no change to the table can send them elsewhere. */
  sealFor(service: Service, secrets: Secrets): Promise<string> {
    return this.#sealer("inway").seal(JSON.stringify(secrets), placeOf(service));
  }

  async of(service: Service): Promise<Secrets> {
    return service.sealed ? this.#open("inway", service.sealed, placeOf(service)) : {};
  }

  /** Stores a component's secrets under a name, or deletes them if `secrets` is undefined. */
  async put(use: TlsUse, name: "policy" | "server", secrets: Secrets | undefined): Promise<void> {
    if (secrets) await this.#stored(use).put(name, await this.#sealer(use).seal(JSON.stringify(secrets), name));
    else await this.#stored(use).delete(name);
  }

  async get(use: TlsUse, name: "policy" | "server"): Promise<Secrets | undefined> {
    const sealed = await this.#stored(use).get(name);
    return sealed === undefined ? undefined : this.#open(use, sealed, name);
  }

  async #open(use: TlsUse, sealed: string, place: string): Promise<Secrets> {
    return JSON.parse((await this.#sealer(use).open(sealed, place)).toString());
  }

  #stored(use: TlsUse): Collection<string> {
    return new Collection(this.#table, `secrets#${use}`);
  }

  #sealer(use: TlsUse): Sealer {
    const sealer = this.#sealers.get(use) ?? new Sealer(this.#environment, this.#table, use);
    this.#sealers.set(use, sealer);
    return sealer;
  }
}

function placeOf({ name, url, host, ca }: Service): string {
  return JSON.stringify(["service", name, url, host, ca]);
}
