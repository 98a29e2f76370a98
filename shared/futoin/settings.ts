import type { Thresholds } from "../platform/defence/thresholds.ts";
import { Collection } from "../platform/table/collection.ts";
import type { Table } from "../platform/table/table.ts";

/** The `futoin` part of the configuration, checked and with its defaults filled in. */
export interface FutoInSettings {
  /** The AuthService's global ID. */
  id: string;
  allowHmd5: boolean;
  rotateAfterDays: number;
  rotateAfterUses: number;
  /** Domains whose Services, and those of their subdomains, need no approval to register. */
  autoApprove: string[];
  registrationsPerDomain: number;
  thresholds: Record<"service" | "verifiedService" | "clearSecret" | "macSecret" | "masterSecret", Thresholds>;
}

/** What `futoin.auth.manage` sets up, under its own names. */
export interface Setup {
  domains: string[];
  clear_auth: boolean;
  mac_auth: boolean;
  master_auth: boolean;
  master_auto_reg: boolean;
  auth_service: boolean;
  password_len: number;
  key_bits: number;
  def_user_ms_max: number;
  def_service_ms_max: number;
}

/** The stored set-up. It is read for each call, so that switching something off takes effect at once. */
export class SetupStore {
  readonly #stored: Collection<Partial<Setup>>;
  readonly #defaults: Setup;

  constructor(table: Table, { id }: FutoInSettings) {
    const switches = {
      clear_auth: false,
      mac_auth: true,
      master_auth: true,
      master_auto_reg: false,
      auth_service: true,
    };
    this.#stored = new Collection(table, "futoin#setup");
    this.#defaults = {
      domains: [id],
      ...switches,
      password_len: 16,
      key_bits: 256,
      def_user_ms_max: 0,
      def_service_ms_max: 10,
    };
  }

  async get(): Promise<Setup> {
    return { ...this.#defaults, ...(await this.#stored.get("setup")) };
  }

  /** Changes the set-up. A member that is null or absent keeps its value. */
  async change(changes: { [Name in keyof Setup]?: Setup[Name] | null }): Promise<void> {
    await this.#stored.update("setup", (held) => ({ ...held, ...given(changes) }));
  }
}

/** Section 2.6: whether an email address is in one of `domains`, or a Service's name is one or lies under one. */
export function isLocal({ domains }: Setup, globalId: string): boolean {
  const name = globalId.slice(globalId.lastIndexOf("@") + 1);
  return domains.some((domain) => name === domain || (name === globalId && name.endsWith(`.${domain}`)));
}

/** The members that are neither null nor absent. */
export function given<T extends object>(fields: T): { [Name in keyof T]?: NonNullable<T[Name]> } {
  return Object.fromEntries(
    Object.entries(fields).filter(([, value]) => value !== null && value !== undefined),
  ) as never;
}
