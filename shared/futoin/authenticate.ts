import type { Attempt } from "../platform/defence/defence.ts";
import type { Counted } from "../platform/defence/thresholds.ts";
import { isSame } from "../platform/keys/secrets.ts";
import type { AuthService } from "./auth-service.ts";
import { meets, visibleOf } from "./constraints.ts";
import type { MasterSecret } from "./master-secrets.ts";
import { usesSignOn } from "./people/templates.ts";
import type { Principal } from "./principals.ts";
import { securityError } from "./protocol/errors.ts";
import { type Derivation, derivedKey, isMacOf, type MacKey } from "./protocol/mac.ts";
import type { MasterSec, Sec } from "./protocol/message.ts";
import type { Fingerprints } from "./protocol/types.ts";
import type { Setup } from "./settings.ts";

/** The security levels of FTN8, section 2.12, in ascending order. */
export const LEVELS = ["Anonymous", "Info", "SafeOps", "PrivilegedOps", "ExceptionalOps", "System"] as const;

export type Level = (typeof LEVELS)[number];

export interface Authenticated {
  principal: Principal;
  level: Level;
  /** The key that signs the reply. A caller who sent a clear-text password has none. */
  macKey?: MacKey;
  master?: MasterSecret & Derivation;
}

/** Credentials as an Executor received them: the AuthService itself, or a Service that asks it. */
export interface Presented {
  /** Undefined when the credentials are of no known kind. */
  sec: Sec | undefined;
  base: Uint8Array;
  executor: Principal;
  source: Fingerprints;
  /** What a master secret's key was derived for. */
  purpose?: "MAC" | "EXPOSED";
}

interface Proof {
  subject?: Attempt["subject"];
  check: () => Promise<(Omit<Authenticated, "principal"> & { localId: string }) | undefined>;
}

const NO_PROOF: Proof = { check: async () => undefined };

/** Who presented some credentials. Every way to fail is the same SecurityError, after the same time. */
export async function authenticate(
  auth: AuthService,
  setup: Setup,
  presented: Presented,
  now: number,
): Promise<Authenticated> {
  const { defence, principals, settings } = auth;
  const { sec, executor, source } = presented;
  const startedAt = performance.now();
  const isDirect = executor === principals.self;
  const isAllowed = sec && (!("algo" in sec) || sec.algo !== "HMD5" || settings.allowHmd5);
  const proof = !isAllowed
    ? NO_PROOF
    : "msid" in sec
      ? await byMaster(auth, setup, sec, presented)
      : await byStateless(auth, setup, sec, presented);

  const attempt = {
    sourceIp: source.source_ip ?? undefined,
    reporter: isDirect ? undefined : asReporter(auth, executor),
    subject: proof.subject,
    isGenerated: true,
    startedAt,
  };
  const found = await defence.attempt(attempt, async () => {
    const proved = await proof.check();
    // The Service is subscribed before the principal is read, so that any later change reaches it as an event.
    if (proved && !isDirect) await auth.events.subscribe(executor.localId, proved.localId);
    if (!proved) return undefined;
    // From here on the secret is right, so a refusal does not count as a guess at it.
    const principal = await principals.find(proved.localId);
    if (!principal?.isEnabled) throw securityError();
    const { constraints } = await principals.limitsOf(principal);
    if (!meets(source, isDirect ? visibleOf(constraints) : constraints)) throw securityError();
    return { ...proved, principal };
  });
  if (!found) throw securityError();
  if (found.master) await auth.masters.use(found.master, now);
  return found;
}

/** A Service, as the defence counts the failures that it passes on. */
export function asReporter({ settings: { thresholds } }: AuthService, { globalId, isVerified }: Principal): Counted {
  return { kind: "service", name: globalId, thresholds: isVerified ? thresholds.verifiedService : thresholds.service };
}

async function byMaster(
  auth: AuthService,
  setup: Setup,
  sec: MasterSec,
  { base, executor, purpose = "MAC" }: Presented,
): Promise<Proof> {
  const { masters, settings, principals } = auth;
  if (!setup.master_auth) return NO_PROOF;
  const secret = await masters.find(sec.msid);
  // A Service could make failures up, so those that it passes on block the secret at that Service only.
  const counted =
    executor === principals.self
      ? { name: sec.msid, onReached: secret && (() => masters.disable(secret)) }
      : { name: `${sec.msid} at ${executor.globalId}` };
  const isExempt = secret && ((): Promise<boolean> => usesSignOn(auth, secret.owner));
  return {
    subject: { kind: "master-secret", thresholds: settings.thresholds.masterSecret, isExempt, ...counted },
    async check() {
      if (!secret) return undefined;
      const macKey = { algo: sec.algo, key: derivedKey(await masters.open(secret), sec, executor.globalId, purpose) };
      const master = { ...secret, kds: sec.kds, prm: sec.prm };
      return isMacOf(macKey, base, sec.sig)
        ? { localId: secret.owner, level: "ExceptionalOps", macKey, master }
        : undefined;
    },
  };
}

async function byStateless(
  { stateless, settings }: AuthService,
  setup: Setup,
  sec: Exclude<Sec, MasterSec>,
  { base, executor }: Presented,
): Promise<Proof> {
  const slot = { user: sec.user, service: executor.localId, for_mac: "sig" in sec };
  if (!(slot.for_mac ? setup.mac_auth : setup.clear_auth)) return NO_PROOF;
  const stored = await stateless.find(slot);
  return {
    subject: {
      kind: "stateless-secret",
      name: stored?.id ?? Object.values(slot).join(" "),
      thresholds: slot.for_mac ? settings.thresholds.macSecret : settings.thresholds.clearSecret,
      onReached: stored && (() => stateless.generate(slot, setup)),
    },
    async check() {
      if (!stored) return undefined;
      const secret = await stateless.open(slot, stored);
      if (!("sig" in sec)) return isSame(secret, sec.secret) ? { localId: sec.user, level: "SafeOps" } : undefined;
      const macKey = { algo: sec.algo, key: Buffer.from(secret, "base64") };
      return isMacOf(macKey, base, sec.sig) ? { localId: sec.user, level: "PrivilegedOps", macKey } : undefined;
    },
  };
}
