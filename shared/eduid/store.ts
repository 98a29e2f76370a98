import type { Account, Accounts, SignedIn } from "../platform/accounts/accounts.ts";
import type { Sealer } from "../platform/keys/sealer.ts";
import { Collection } from "../platform/table/collection.ts";
import type { Key, Table } from "../platform/table/table.ts";
import { unixNow } from "../platform/time/time.ts";
import { handleOf, type StoredToken } from "./tokens.ts";

export interface App {
  appId: string;
  token: StoredToken;
  addedAt: number;
}

/** One installed instance of an app version. Both its tokens are here, so that each new one ends those before it. */
export interface Device {
  appId: string;
  /**
   * The `kid` of the app version's key. A version that is revoked and added again gets a new one, so its earlier
   * devices stay revoked.
   */
  appKid: string;
  deviceId: string;
  name: string;
  registeredAt: number;
  token: StoredToken;
  /** Set until a user first signs in on the device: when the device expires, and the key of its address's counter. */
  trial?: { until: number; counter: Key };
  user?: { token: StoredToken; account: SignedIn };
}

export interface Service {
  uuid: string;
  name: string;
  mainUrl: string;
  tokenEndpoint: string;
  rsdUrl: string;
  /** JSON text. */
  info?: string;
  /** The `aud` of its grant tokens. */
  audience: string;
  registeredBy: string;
  token: StoredToken;
}

export const DEVICES = "eduid#devices";

/** edu-ID's records, each under its handle. */
export class EduIdStore {
  readonly table: Table;
  readonly sealer: Sealer;
  readonly accounts: Accounts;
  readonly apps: Collection<App>;
  readonly devices: Collection<Device>;
  readonly services: Collection<Service>;

  constructor(table: Table, sealer: Sealer, accounts: Accounts) {
    this.table = table;
    this.sealer = sealer;
    this.accounts = accounts;
    this.apps = new Collection(table, "eduid#apps");
    this.devices = new Collection(table, DEVICES);
    this.services = new Collection(table, "eduid#services");
  }

  /** A device whose app version has not been revoked. */
  async liveDevice(handle: string): Promise<Device | undefined> {
    const device = await this.devices.get(handle);
    if (device?.trial && unixNow() >= device.trial.until) return undefined;
    return device && (await this.apps.get(handleOf(device.appId)))?.token.kid === device.appKid ? device : undefined;
  }
}

/** The handles of the services that a user has been asserted to. */
export function usageOf(table: Table, { id }: Pick<Account, "id">): Collection<string> {
  return new Collection(table, `eduid#usage#${id}`);
}

export function deviceHandle({ appId, deviceId }: Pick<Device, "appId" | "deviceId">): string {
  return handleOf(appId, deviceId);
}
