import { childrenOf, contextTag, type DerElement, readOid } from "./der.ts";

export interface SignatureAlgorithm {
  oid: string;
  isStrong: boolean;
  /** Node's name for the digest. EdDSA has none. */
  digest: string | null;
  isPss: boolean;
}

const PSS = "1.2.840.113549.1.1.10";

const DIGESTS: Record<string, string | null> = {
  // RSA with PKCS #1 v1.5
  "1.2.840.113549.1.1.11": "sha256",
  "1.2.840.113549.1.1.12": "sha384",
  "1.2.840.113549.1.1.13": "sha512",
  // ECDSA
  "1.2.840.10045.4.3.2": "sha256",
  "1.2.840.10045.4.3.3": "sha384",
  "1.2.840.10045.4.3.4": "sha512",
  // Ed25519 and Ed448
  "1.3.101.112": null,
  "1.3.101.113": null,
};

const PSS_DIGESTS: Record<string, string> = {
  "2.16.840.1.101.3.4.2.1": "sha256",
  "2.16.840.1.101.3.4.2.2": "sha384",
  "2.16.840.1.101.3.4.2.3": "sha512",
};

/** Reads an `AlgorithmIdentifier`. PSS names its digest in its parameters, and means SHA-1 if it does not. */
export function readSignatureAlgorithm(identifier: DerElement | undefined): SignatureAlgorithm {
  const [id, parameters] = childrenOf(identifier);
  const oid = readOid(id);
  const isPss = oid === PSS;
  const hash = isPss && parameters && childrenOf(parameters).find(({ tag }) => tag === contextTag(0));
  const digest = hash ? PSS_DIGESTS[readOid(childrenOf(childrenOf(hash)[0])[0])] : DIGESTS[oid];
  return { oid, isStrong: digest !== undefined, digest: digest ?? null, isPss };
}
