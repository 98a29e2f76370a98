import { signedIn } from "../platform/accounts/accounts.ts";
import type { Defence } from "../platform/defence/defence.ts";
import { OAuthError } from "../platform/http/oauth.ts";
import { type EduId, type Holder, unauthorized } from "./authorize.ts";
import { addUserDevice, startTrial } from "./devices.ts";
import { DEVICES, type Device, deviceHandle } from "./store.ts";
import { type MacToken, mint } from "./tokens.ts";

/** "Authorizing edu-ID Mobile App Instances". Registering a device again ends its earlier tokens. */
export async function registerDevice(
  { store }: EduId,
  defence: Defence,
  { app, claims }: Holder<"app">,
  sourceIp: string,
  now: number,
): Promise<MacToken> {
  const [deviceId = "", name = ""] = ["sub", "name"].map((claim) => {
    const value = claims?.[claim];
    if (typeof value !== "string" || !value || value.length > 255)
      throw unauthorized(`its ${claim} must be text of 1 to 255 characters`);
    return value;
  });
  const device = { appId: app.appId, appKid: app.token.kid, deviceId, name, registeredAt: now };
  const handle = deviceHandle(device);
  const trial = (await store.liveDevice(handle))?.trial ?? (await startTrial(store, defence, sourceIp, now));
  const { token, stored } = await mint(store.sealer, "client", handle);
  await store.table.put<Device>({
    pk: DEVICES,
    sk: handle,
    data: { ...device, trial, token: stored },
    ttl: trial?.until,
  });
  return token;
}

/** "Authenticating users". The request ends the device's earlier user token, whatever comes of it. */
export async function signIn(
  { store }: EduId,
  defence: Defence,
  { device }: Holder<"client">,
  attempt: Record<"email" | "password" | "sourceIp", string>,
): Promise<MacToken> {
  const { kid } = device.token;
  await store.devices.update(deviceHandle(device), (held) =>
    held?.user && held.token.kid === kid ? { ...held, user: undefined } : undefined,
  );
  const account = await store.accounts.signIn(defence, { ...attempt, device: kid });
  if (!account) throw new OAuthError("invalid_grant", "The username or the password is wrong.", 401);
  const { token, stored } = await mint(store.sealer, "user", deviceHandle(device));
  let before = device;
  await store.devices.update(deviceHandle(device), (held) => {
    if (held?.token.kid !== kid) throw unauthorized("the client token ended in the meantime");
    before = held;
    return { ...held, trial: undefined, user: { token: stored, account: signedIn(account) } };
  });
  await addUserDevice(store, account, before);
  return token;
}
