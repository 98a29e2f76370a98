// An app's key is in every copy of that app, so anybody can register a device. These rules keep their number down.
import type { Account } from "../platform/accounts/accounts.ts";
import type { Defence } from "../platform/defence/defence.ts";
import { sourcesOf } from "../platform/defence/sources.ts";
import { NotFound, Refusal } from "../platform/input/refusal.ts";
import { type Key, REMOVE, type Table } from "../platform/table/table.ts";
import { SECONDS_PER_DAY } from "../platform/time/time.ts";
import { DEVICES, type Device, deviceHandle, type EduIdStore } from "./store.ts";

/** How many devices without a sign-in one address may register in a day, and how long such a device lasts. */
const TRIAL = { address: 50, sharedAddress: 1000, seconds: 7 * SECONDS_PER_DAY };

const MAX_OF_A_USER = 20;

const ofUserKey = ({ id }: Pick<Account, "id">): Key => ({ pk: `eduid#devices-of#${id}`, sk: "handles" });

/** Counts one more device against its address, or refuses it. */
export async function startTrial(
  { table }: EduIdStore,
  defence: Defence,
  sourceIp: string,
  now: number,
): Promise<Device["trial"]> {
  const day = Math.floor(now / SECONDS_PER_DAY);
  const counter = { pk: `eduid#trials#${sourcesOf(sourceIp)?.address}`, sk: String(day) };
  const most = defence.isShared(sourceIp) ? TRIAL.sharedAddress : TRIAL.address;
  const until = now + TRIAL.seconds;
  if ((await table.add(counter, 1, until)) <= most) return { until, counter };
  await table.add(counter, -1, until);
  const message = `This address has registered ${most} devices today on which nobody has signed in.`;
  throw new Refusal(429, "ERROR_CODE_BLOCKED", message);
}

/** Adds a device to its user's list after a sign-in, and removes the user's oldest device if there are too many. */
export async function addUserDevice(store: EduIdStore, account: Account, device: Device): Promise<void> {
  const { table } = store;
  const handle = deviceHandle(device);
  if (device.trial) await table.add(device.trial.counter, -1, device.trial.until);
  let surplus: string[] = [];
  await table.update<string[]>(ofUserKey(account), (held = []) => {
    const handles = [handle, ...held.filter((other) => other !== handle)];
    surplus = handles.slice(MAX_OF_A_USER);
    return { data: handles.slice(0, MAX_OF_A_USER) };
  });
  for (const sk of surplus) {
    const isOthers = (held?: Device): boolean => held?.user !== undefined && held.user.account.id !== account.id;
    await table.update<Device>({ pk: DEVICES, sk }, (held) => (held && !isOthers(held) ? REMOVE : undefined));
  }
}

/** The devices on which the user is signed in. */
export async function devicesOf(store: EduIdStore, account: Account, present: Device): Promise<Device[]> {
  const handles = new Set([deviceHandle(present), ...((await store.table.get<string[]>(ofUserKey(account))) ?? [])]);
  const devices = await Promise.all([...handles].map((handle) => store.liveDevice(handle)));
  const isSignedIn = ({ user }: Device): boolean =>
    user?.account.id === account.id && user.account.epoch === account.epoch;
  return devices.filter((device) => device !== undefined).filter(isSignedIn);
}

/** Ends the user's token on one of their devices, and with it the grants that it got. */
export async function signOut({ devices }: EduIdStore, account: Account, handle: string): Promise<void> {
  let isTheirs = false;
  if (/^[\w-]{22}$/.test(handle)) {
    await devices.update(handle, (held) => {
      isTheirs = held?.user?.account.id === account.id;
      return held && isTheirs ? { ...held, user: undefined } : undefined;
    });
  }
  if (!isTheirs) throw new NotFound("The user is not signed in on such a device.");
}

export async function forgetDevicesOf(table: Table, account: Pick<Account, "id">): Promise<void> {
  await table.deleteMany([ofUserKey(account)]);
}

/** Removes the devices of an app version, and tells how many there were. */
export async function removeDevicesOf({ devices, table }: EduIdStore, appId: string): Promise<number> {
  let count = 0;
  for await (const batch of devices.query({})) {
    const own = batch.filter(({ data }) => data.appId === appId);
    await table.deleteMany(own);
    count += own.length;
  }
  return count;
}
