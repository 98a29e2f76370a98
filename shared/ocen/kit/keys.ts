import { createPrivateKey, createPublicKey, type JsonWebKey, KeyObject, sign } from "node:crypto";
import { promisify } from "node:util";
import type { KMSClient } from "@aws-sdk/client-kms";
import { calculateJwkThumbprint } from "jose/jwk/thumbprint";
import { RS256 } from "../../platform/keys/algorithms.ts";
import type { Signer } from "../signature.ts";
import { OcenError } from "./error.ts";

export interface ParticipantKey extends Signer {
  /** The `certificate` of the onboarding document. */
  jwk: JsonWebKey;
}

/** An RSA key in this process, from PEM or a JWK. Its `kid` is by default the JWK's, or else its thumbprint. */
export function localKey(source: string | JsonWebKey | KeyObject, kid?: string): Promise<ParticipantKey> {
  const jwk = typeof source === "object" && !(source instanceof KeyObject) ? (source as JsonWebKey) : undefined;
  const key =
    source instanceof KeyObject ? source : createPrivateKey(jwk ? { key: jwk, format: "jwk" } : String(source));
  const own = typeof jwk?.kid === "string" ? jwk.kid : undefined;
  return described(createPublicKey(key), kid ?? own, (message) => promisify(sign)("sha256", message, key));
}

/** An RSA key in KMS. The client needs `kms:Sign` and `kms:GetPublicKey` on it. */
export async function kmsKey(client: KMSClient, arn: string, kid?: string): Promise<ParticipantKey> {
  // The SDK is loaded here, so that a program with a local key does without it.
  const { Kms } = await import("../../platform/keys/kms.ts");
  const kms = new Kms({ client });
  return described(await kms.publicKey(arn), kid, (message) => kms.sign({ arn, algorithm: RS256 }, message));
}

async function described(
  publicKey: KeyObject,
  given: string | undefined,
  sign: Signer["sign"],
): Promise<ParticipantKey> {
  if (publicKey.asymmetricKeyType !== "rsa")
    throw new OcenError("OCEN signs with RS256, so the key must be an RSA key.");
  const jwk = publicKey.export({ format: "jwk" });
  const kid = given ?? (await calculateJwkThumbprint(jwk));
  return { kid, sign, jwk: { ...jwk, kid, alg: "RS256", use: "sig" } };
}
