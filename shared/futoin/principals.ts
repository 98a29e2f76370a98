import { createHash } from "node:crypto";
import type { Account, Accounts } from "../platform/accounts/accounts.ts";
import { quote } from "../platform/input/text.ts";
import { Collection } from "../platform/table/collection.ts";
import type { Table } from "../platform/table/table.ts";
import type { Constraints } from "./constraints.ts";
import { FutoInError } from "./protocol/errors.ts";
import { type AuthInfo, longId, shortId } from "./protocol/types.ts";
import { given, type Setup } from "./settings.ts";

/** A user or a Service. Times are Unix seconds. */
export interface Principal {
  localId: string;
  globalId: string;
  isService: boolean;
  isEnabled: boolean;
  /** A Service that an operator vouches for has higher thresholds. */
  isVerified?: boolean;
  /** The AuthService of a foreign user. */
  home?: string;
  createdAt: number;
  updatedAt: number;
}

/** What FTN8 keeps of a principal besides who it is. */
export interface Limits {
  msMax?: number;
  dsMax?: number;
  constraints?: Constraints;
}

export type PrincipalStatus = Partial<Pick<Principal, "isEnabled" | "isVerified">>;
export type LimitChanges = { [Name in keyof Limits]?: Limits[Name] | null };

/** The shared accounts, the Services, and the AuthService itself, under FutoIn's IDs. */
export class Principals {
  readonly self: Principal;
  readonly services: Collection<Principal>;
  /** The foreign users, by local ID. */
  readonly foreign: Collection<Principal>;
  readonly accounts: Accounts;
  readonly #globalIds: Collection<string>;
  readonly #limits: Collection<Limits>;

  constructor(table: Table, accounts: Accounts, ownId: string) {
    const localId = createHash("sha256").update(ownId).digest().subarray(0, 16).toString("base64").slice(0, 22);
    this.self = { localId, globalId: ownId, isService: true, isEnabled: true, createdAt: 0, updatedAt: 0 };
    this.services = new Collection(table, "futoin#services");
    this.foreign = new Collection(table, "futoin#foreign-users");
    this.accounts = accounts;
    this.#globalIds = new Collection(table, "futoin#ids");
    this.#limits = new Collection(table, "futoin#limits");
  }

  async find(localId: string): Promise<Principal | undefined> {
    if (localId === this.self.localId) return this.self;
    const globalId = await this.#globalIds.get(localId);
    const found =
      globalId === undefined
        ? (userOf(await this.accounts.withId(longId(localId))) ?? (await this.foreign.get(localId)))
        : await this.services.get(globalId);
    return found?.localId === localId ? found : undefined;
  }

  async named(globalId: string): Promise<Principal | undefined> {
    if (globalId === this.self.globalId) return this.self;
    return globalId.includes("@") ? userOf(await this.accounts.find(globalId)) : this.services.get(globalId);
  }

  async get(localId: string): Promise<Principal> {
    const principal = await this.find(localId);
    if (!principal) throw new FutoInError("UnknownUser", `There is no user or Service ${quote(localId)}.`);
    return principal;
  }

  /** The Service with this global ID. If there is none it is made, with `localId`. */
  async ensureService(globalId: string, isVerified: boolean, now: number, localId = shortId()): Promise<Principal> {
    const held = await this.named(globalId);
    if (held) return held;
    const fresh = { localId, globalId, isService: true, isEnabled: true, isVerified, createdAt: now, updatedAt: now };
    await this.#globalIds.put(localId, globalId);
    return (await this.services.update(globalId, (current) => (current ? undefined : fresh))) ?? fresh;
  }

  async change(
    { localId, globalId, isService, home }: Principal,
    changes: PrincipalStatus,
    now: number,
  ): Promise<void> {
    const changed = (held: Principal | undefined): Principal | undefined =>
      held && { ...held, ...given(changes), updatedAt: now };
    if (isService) await this.services.update(globalId, changed);
    else if (home) await this.foreign.update(localId, changed);
    else await this.accounts.change(globalId, { isEnabled: changes.isEnabled }, now);
  }

  async limitsOf({ localId }: Principal): Promise<Limits> {
    return (await this.#limits.get(localId)) ?? {};
  }

  /** A principal's `ms_max`: for how many scopes it may hold master secrets. */
  async maxScopesOf(principal: Principal, setup: Setup): Promise<number> {
    return (
      (await this.limitsOf(principal)).msMax ?? (principal.isService ? setup.def_service_ms_max : setup.def_user_ms_max)
    );
  }

  async setLimits({ localId }: Principal, changes: LimitChanges): Promise<void> {
    await this.#limits.update(localId, (held) => ({ ...held, ...given(changes) }));
  }
}

export function userOf(account: Account): Principal;
export function userOf(account: Account | undefined): Principal | undefined;
export function userOf(account: Account | undefined): Principal | undefined {
  if (!account) return undefined;
  const { id, email, isEnabled, createdAt, updatedAt } = account;
  return { localId: shortId(id), globalId: email, isService: false, isEnabled, createdAt, updatedAt };
}

export function authInfoOf({ localId, globalId }: Pick<Principal, "localId" | "globalId">): AuthInfo {
  return { local_id: localId, global_id: globalId };
}
