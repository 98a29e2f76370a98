import {
  constants,
  createCipheriv,
  createDecipheriv,
  createPublicKey,
  diffieHellman,
  generateKeyPairSync,
  hkdfSync,
  type KeyObject,
  publicEncrypt,
} from "node:crypto";
import { FutoInError } from "./errors.ts";

export const EXCHANGE_TYPES = ["RSA", "X25519", "X448"] as const;

export type ExchangeType = (typeof EXCHANGE_TYPES)[number];

const RAW_BYTES = { X25519: 32, X448: 56 };
const TAG_BYTES = 16;

/**
 * Returns a function that encrypts a secret for the holder of a public key. The key is base64 of PEM, of DER, or for a
 * curve of its raw bytes. An unusable key is refused here, before the caller has changed anything.
 */
export function encryptorFor(type: ExchangeType, encoded: string): (secret: Buffer) => string {
  try {
    const key = publicKeyIn(type, Buffer.from(encoded, "base64"));
    if (key.asymmetricKeyType !== type.toLowerCase()) throw new RangeError("Another type");
    const encrypt = (secret: Buffer): string =>
      (type === "RSA" ? withRsa(key, secret) : withCurve(type, key, secret)).toString("base64");
    encrypt(Buffer.alloc(64));
    return encrypt;
  } catch {
    throw new FutoInError(
      "NotSupportedKeyType",
      `pubkey is not a sound ${type} public key${type === "RSA" ? " of 2048 to 4096 bits" : ""}.`,
    );
  }
}

/** A new X25519 key for one exchange: its `pubkey`, and a way to decrypt the answer. */
export function newExchange(): { type: ExchangeType; pubkey: string; decrypt: (esecret: string) => Buffer } {
  const { publicKey, privateKey } = generateKeyPairSync("x25519");
  return {
    type: "X25519",
    pubkey: rawOf(publicKey).toString("base64"),
    decrypt(esecret) {
      const bytes = Buffer.from(esecret, "base64");
      const theirs = publicKeyIn("X25519", bytes.subarray(0, RAW_BYTES.X25519));
      const decipher = createDecipheriv(
        "aes-256-gcm",
        ...keyAndNonce(diffieHellman({ privateKey, publicKey: theirs }), theirs, publicKey),
      );
      decipher.setAuthTag(bytes.subarray(-TAG_BYTES));
      return Buffer.concat([decipher.update(bytes.subarray(RAW_BYTES.X25519, -TAG_BYTES)), decipher.final()]);
    },
  };
}

function publicKeyIn(type: ExchangeType, bytes: Buffer): KeyObject {
  if (type !== "RSA" && bytes.length === RAW_BYTES[type])
    return createPublicKey({ key: { kty: "OKP", crv: type, x: bytes.toString("base64url") }, format: "jwk" });
  return bytes.includes("-----BEGIN")
    ? createPublicKey(bytes)
    : createPublicKey({ key: bytes, format: "der", type: "spki" });
}

// OAEP with SHA-1 is what the reference client decrypts.
function withRsa(key: KeyObject, secret: Buffer): Buffer {
  const { modulusLength = 0, publicExponent = 0n } = key.asymmetricKeyDetails ?? {};
  if (modulusLength < 2048 || modulusLength > 4096 || publicExponent < 3n) throw new RangeError("Unsound");
  return publicEncrypt({ key, padding: constants.RSA_PKCS1_OAEP_PADDING, oaepHash: "sha1" }, secret);
}

// Node refuses a point of low order, whose shared secret would be all zeros.
function withCurve(type: "X25519" | "X448", recipient: KeyObject, secret: Buffer): Buffer {
  const { publicKey, privateKey } = type === "X25519" ? generateKeyPairSync("x25519") : generateKeyPairSync("x448");
  const cipher = createCipheriv(
    "aes-256-gcm",
    ...keyAndNonce(diffieHellman({ privateKey, publicKey: recipient }), publicKey, recipient),
  );
  return Buffer.concat([rawOf(publicKey), cipher.update(secret), cipher.final(), cipher.getAuthTag()]);
}

function keyAndNonce(shared: Buffer, ephemeral: KeyObject, recipient: KeyObject): [Buffer, Buffer] {
  const bytes = Buffer.from(
    hkdfSync("sha256", shared, Buffer.concat([rawOf(ephemeral), rawOf(recipient)]), "FTN8 secret exchange", 44),
  );
  return [bytes.subarray(0, 32), bytes.subarray(32)];
}

function rawOf(key: KeyObject): Buffer {
  return Buffer.from(key.export({ format: "jwk" }).x ?? "", "base64url");
}
