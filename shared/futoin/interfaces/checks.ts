import { createCipheriv } from "node:crypto";
import * as z from "zod";
import { digestOf } from "../../platform/keys/secrets.ts";
import type { Key } from "../../platform/table/table.ts";
import { formatTime } from "../../platform/time/time.ts";
import { type Authenticated, authenticate } from "../authenticate.ts";
import { authInfoOf } from "../principals.ts";
import { FutoInError, securityError } from "../protocol/errors.ts";
import { EXCHANGE_TYPES, encryptorFor } from "../protocol/exchange.ts";
import { derivedKey, macOf } from "../protocol/mac.ts";
import { clearSec, type MasterSec, masterSec, type Sec, type StatelessSec, statelessSec } from "../protocol/message.ts";
import { domain, exchangeKey, type Fingerprints, fingerprints, macBase, shortId, uuid } from "../protocol/types.ts";
import { type Call, defineInterface, func, serviceOf } from "./define.ts";

interface Check {
  sec: Sec;
  base?: Uint8Array;
  source: Fingerprints;
}

/** How long after a check its Service can have the reply signed. */
const REPLY_SECONDS = 600;

export const stateless = defineInterface("futoin.auth.stateless:0.4", "signature", {
  checkClear: func("SafeOps", { sec: clearSec, source: fingerprints }, checkedAuthInfo),
  checkMAC: func("PrivilegedOps", { base: macBase, sec: statelessSec, source: fingerprints }, checkedAuthInfo),
  genMAC: func("PrivilegedOps", { base: macBase, reqsec: statelessSec }, signReply),
  getMACSecret: func("PrivilegedOps", { user: uuid }, async ({ user }, call) => {
    const slot = { user, service: serviceOf(call).localId, for_mac: true };
    const stored = call.setup.mac_auth ? await call.auth.stateless.find(slot) : undefined;
    // An unknown user gets the same error, so that a Service cannot find out which users exist.
    if (!stored || !(await call.auth.principals.find(user))?.isEnabled)
      throw new FutoInError("NotSet", "This user has no MAC key for this Service.");
    return call.auth.stateless.open(slot, stored);
  }),
});

export const master = defineInterface("futoin.auth.master:0.4", "signature", {
  checkMAC: func("PrivilegedOps", { base: macBase, sec: masterSec, source: fingerprints }, checkedAuthInfo),
  genMAC: func("PrivilegedOps", { base: macBase, reqsec: masterSec }, signReply),
  exposeDerivedKey: func(
    "ExceptionalOps",
    { base: macBase, sec: masterSec, source: fingerprints },
    async (check, call) => {
      const own = masterOf(call);
      const { principal, macKey } = await checked(check, call);
      const prm = shortId();
      const iv = Buffer.from(prm, "base64");
      const wrapping = derivedKey(
        await call.auth.masters.open(own),
        { kds: own.kds, prm },
        serviceOf(call).globalId,
        "ENC",
        32,
      );
      const cipher = createCipheriv("aes-256-gcm", wrapping, iv);
      const ekey = Buffer.concat([cipher.update(macKey?.key ?? ""), cipher.final(), iv, cipher.getAuthTag()]).toString(
        "base64",
      );
      return { auth: authInfoOf(principal), prm, etype: "AES", emode: "GCM", ekey };
    },
  ),
  getNewEncryptedSecret: func(
    "ExceptionalOps",
    { type: z.enum(EXCHANGE_TYPES), pubkey: exchangeKey, scope: domain.nullish() },
    async ({ type, pubkey, scope }, call) => {
      const { auth, setup, caller, now } = call;
      const encrypt = encryptorFor(type, pubkey);
      const limits = {
        bits: setup.key_bits,
        maxScopes: caller ? await auth.principals.maxScopesOf(caller.principal, setup) : 0,
      };
      const { id, secret } = await auth.masters.exchange(masterOf(call), scope ?? undefined, limits, now);
      return { id, esecret: encrypt(secret) };
    },
  ),
});

/** This interface is Peerway's own. FTN8 wants secrets rotated by age and by use, and has no way to ask when. */
export const rotation = defineInterface("peerway.auth.rotation:1.0", "signature", {
  getStatus: func("ExceptionalOps", {}, async (_parameters, call) => {
    const secret = masterOf(call);
    return {
      id: secret.id,
      scope: secret.scope,
      created: formatTime(secret.createdAt),
      ...(await call.auth.masters.rotationStatus(secret, call.now)),
    };
  }),
});

function masterOf({ caller }: Call): NonNullable<Authenticated["master"]> {
  if (!caller?.master) throw securityError();
  return caller.master;
}

/**
 * Authenticates a Service's caller, and stores the MAC key, so that the reply can be signed even if the secret is
 * replaced meanwhile.
 */
async function checked({ sec, base = new Uint8Array(), source }: Check, call: Call): Promise<Authenticated> {
  const { auth, setup, now } = call;
  const found = await authenticate(auth, setup, { sec, base, source, executor: serviceOf(call) }, now);
  if (found.macKey && "sig" in sec) {
    const key = checkKey(call, sec);
    await auth.table.put({
      ...key,
      data: { sealed: await auth.sealer.seal(found.macKey.key, key.pk), until: now + REPLY_SECONDS },
      ttl: now + REPLY_SECONDS,
    });
  }
  return found;
}

async function checkedAuthInfo(check: Check, call: Call): Promise<object> {
  return authInfoOf((await checked(check, call)).principal);
}

async function signReply(
  { base, reqsec }: { base: Uint8Array; reqsec: MasterSec | StatelessSec },
  call: Call,
): Promise<string> {
  const key = checkKey(call, reqsec);
  const held = await call.auth.table.get<{ sealed: string; until: number }>(key);
  if (!held || call.now >= held.until) throw securityError();
  return macOf({ algo: reqsec.algo, key: await call.auth.sealer.open(held.sealed, key.pk) }, base);
}

function checkKey(call: Call, sec: MasterSec | StatelessSec): Key {
  const named = "msid" in sec ? [sec.msid, sec.kds, sec.prm ?? ""] : [sec.user];
  return {
    pk: `futoin#checked#${digestOf([serviceOf(call).localId, ...named, sec.algo, sec.sig.replace(/=+$/, "")].join(" "))}`,
    sk: "key",
  };
}
