import { createHmac, hkdfSync } from "node:crypto";
import { kmac128, kmac256 } from "@noble/hashes/sha3-addons.js";
import { isSame } from "../../platform/keys/secrets.ts";

export const MAC_ALGORITHMS = ["HMD5", "HS256", "HS384", "HS512", "KMAC128", "KMAC256"] as const;
export const STRATEGIES = ["HKDF256", "HKDF512"] as const;

export type MacAlgorithm = (typeof MAC_ALGORITHMS)[number];

/** How a key is derived from a master secret (FTN8, section 2.11.4). */
export interface Derivation {
  kds: (typeof STRATEGIES)[number];
  prm?: string | null;
}

export interface MacKey {
  algo: MacAlgorithm;
  key: Uint8Array;
}

const DIGESTS = { HMD5: "md5", HS256: "sha256", HS384: "sha384", HS512: "sha512" };

/** The bytes that a message's MAC covers (section 2.11.1). Nulls are left out, as the reference implementation does. */
export function macBaseOf(message: object): Buffer {
  const parts: Uint8Array[] = [];
  const walk = (map: object): void => {
    for (const [key, value] of Object.entries(map).sort(([one], [other]) => (one < other ? -1 : 1))) {
      if (value === null || value === undefined) continue;
      parts.push(Buffer.from(`${key}:`));
      if (value instanceof Uint8Array) parts.push(value);
      else if (typeof value === "object") walk(value);
      else parts.push(Buffer.from(String(value)));
      parts.push(Buffer.from(";"));
    }
  };
  walk({ ...message, sec: undefined });
  return Buffer.concat(parts);
}

/**
 * A MAC, in padded base64. FTN8 leaves KMAC's parameters open: ours have no customisation, and give 256 and 512 bits.
 */
export function macOf({ algo, key }: MacKey, base: Uint8Array): string {
  if (algo === "KMAC128") return Buffer.from(kmac128(key, base, { dkLen: 32 })).toString("base64");
  if (algo === "KMAC256") return Buffer.from(kmac256(key, base, { dkLen: 64 })).toString("base64");
  return createHmac(DIGESTS[algo], key).update(base).digest("base64");
}

export function isMacOf(key: MacKey, base: Uint8Array, signature: unknown): boolean {
  return typeof signature === "string" && isSame(macOf(key, base).replace(/=+$/, ""), signature.replace(/={1,3}$/, ""));
}

/** `executor` is the global ID of the one who receives what is signed. */
export function derivedKey(
  master: Uint8Array,
  { kds, prm }: Derivation,
  executor: string,
  purpose: "MAC" | "ENC" | "EXPOSED",
  length = master.length,
): Buffer {
  return Buffer.from(
    hkdfSync(kds === "HKDF256" ? "sha256" : "sha512", master, `${executor}:${purpose}`, prm ?? "", length),
  );
}
