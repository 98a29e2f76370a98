import type { KeyObject } from "node:crypto";
import type { SigningAlgorithmSpec } from "@aws-sdk/client-kms";

export interface SigningAlgorithm {
  jws: "RS256" | "RS512" | "ES256" | "ES384" | "ES512";
  kms: SigningAlgorithmSpec;
  digest: "sha256" | "sha384" | "sha512";
  /** The algorithm's identifier in X.509. */
  oid: string;
  /** For ECDSA, the width of r and of s in a JWS. */
  coordinateBytes?: number;
}

export const RS256: SigningAlgorithm = {
  jws: "RS256",
  kms: "RSASSA_PKCS1_V1_5_SHA_256",
  digest: "sha256",
  oid: "1.2.840.113549.1.1.11",
};

// Of the RSA algorithms, RS512 is the one that other Peers are known to sign with, and so to take.
const BY_KEY: Record<string, SigningAlgorithm> = {
  rsa: { jws: "RS512", kms: "RSASSA_PKCS1_V1_5_SHA_512", digest: "sha512", oid: "1.2.840.113549.1.1.13" },
  prime256v1: { jws: "ES256", kms: "ECDSA_SHA_256", digest: "sha256", oid: "1.2.840.10045.4.3.2", coordinateBytes: 32 },
  secp384r1: { jws: "ES384", kms: "ECDSA_SHA_384", digest: "sha384", oid: "1.2.840.10045.4.3.3", coordinateBytes: 48 },
  secp521r1: { jws: "ES512", kms: "ECDSA_SHA_512", digest: "sha512", oid: "1.2.840.10045.4.3.4", coordinateBytes: 66 },
};

/** The algorithm that we sign with, given the key's public half. */
export function algorithmFor(key: KeyObject): SigningAlgorithm {
  const kind = key.asymmetricKeyDetails?.namedCurve ?? key.asymmetricKeyType;
  const algorithm = BY_KEY[kind ?? ""];
  if (!algorithm) throw new Error(`Cannot sign with a key of type ${kind}`);
  return algorithm;
}
