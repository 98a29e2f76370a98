import {
  createHash,
  createPrivateKey,
  createPublicKey,
  generateKeyPair,
  type KeyObject,
  privateEncrypt,
  randomBytes,
  randomUUID,
} from "node:crypto";
import { promisify } from "node:util";
import { p256, p384, p521 } from "@noble/curves/nist.js";
import { sealingOperations } from "./kms-sealing.ts";
import { AwsError, arnOf, type Operations } from "./protocol.ts";
import { StoredMap } from "./stored-map.ts";

const SYMMETRIC = "SYMMETRIC_DEFAULT";
const MAX_MESSAGE_BYTES = 4096;

const CURVES = {
  ECC_NIST_P256: { name: "P-256", curve: p256, algorithm: "ECDSA_SHA_256" },
  ECC_NIST_P384: { name: "P-384", curve: p384, algorithm: "ECDSA_SHA_384" },
  ECC_NIST_P521: { name: "P-521", curve: p521, algorithm: "ECDSA_SHA_512" },
};

/** What precedes the digest in a PKCS #1 v1.5 signature (RFC 8017, section 9.2). */
const DIGEST_INFO: Record<string, string> = {
  RSASSA_PKCS1_V1_5_SHA_256: "3031300d060960864801650304020105000420",
  RSASSA_PKCS1_V1_5_SHA_384: "3041300d060960864801650304020205000430",
  RSASSA_PKCS1_V1_5_SHA_512: "3051300d060960864801650304020305000440",
};

interface Key {
  spec: string;
  privateKey: KeyObject;
}

/** The part of KMS that Peerway uses, with its limits. The keys lie in a file, which real KMS would never allow. */
export function kmsOperations(path: string): Operations {
  const stored = new StoredMap<{ spec: string; pem: string }>(path);
  const loaded = new Map<string, Key>();
  const keyOf = (arn = ""): Key => {
    const entry = stored.get(arn);
    if (!entry) throw new AwsError("NotFoundException", `Key '${arn}' does not exist`);
    const key = loaded.get(arn) ?? { spec: entry.spec, privateKey: createPrivateKey(entry.pem) };
    loaded.set(arn, key);
    return key;
  };

  const secretOf = (arn = ""): Buffer => {
    const entry = stored.get(arn);
    if (entry?.spec !== SYMMETRIC) throw new AwsError("InvalidKeyUsageException", `Key '${arn}' is not symmetric`);
    return Buffer.from(entry.pem, "base64");
  };

  return {
    ...sealingOperations(secretOf),
    async CreateKey({ KeySpec: spec = "" }) {
      const KeyId = randomUUID();
      const Arn = arnOf("kms", `key/${KeyId}`);
      const pem =
        spec === SYMMETRIC
          ? randomBytes(32).toString("base64")
          : (await generate(spec)).export({ type: "pkcs8", format: "pem" }).toString();
      await stored.set(Arn, { spec, pem });
      return { KeyMetadata: { KeyId, Arn, KeySpec: spec } };
    },
    async GetPublicKey({ KeyId }) {
      const { spec, privateKey } = keyOf(KeyId);
      const PublicKey = createPublicKey(privateKey).export({ type: "spki", format: "der" }).toString("base64");
      return { KeyId, KeySpec: spec, KeyUsage: "SIGN_VERIFY", PublicKey };
    },
    async Sign({ KeyId, Message = "", MessageType, SigningAlgorithm = "" }) {
      const key = keyOf(KeyId);
      const digest = digestOf(Buffer.from(Message, "base64"), MessageType, SigningAlgorithm);
      return { KeyId, SigningAlgorithm, Signature: signDigest(key, SigningAlgorithm, digest).toString("base64") };
    },
  };
}

function curveOf(spec: string): (typeof CURVES)[keyof typeof CURVES] | undefined {
  return Object.entries(CURVES).find(([name]) => name === spec)?.[1];
}

async function generate(spec: string): Promise<KeyObject> {
  const namedCurve = curveOf(spec)?.name;
  if (namedCurve) return (await promisify(generateKeyPair)("ec", { namedCurve })).privateKey;
  const bits = /^RSA_(2048|3072|4096)$/.exec(spec)?.[1];
  if (!bits) throw new AwsError("ValidationException", `KeySpec '${spec}' is not supported`);
  return (await promisify(generateKeyPair)("rsa", { modulusLength: Number(bits) })).privateKey;
}

function digestOf(message: Buffer, type: string | undefined, algorithm: string): Buffer {
  if (message.length === 0 || message.length > MAX_MESSAGE_BYTES) {
    throw new AwsError("ValidationException", "Message must have a length from 1 to 4096");
  }
  const bits = /_SHA_(256|384|512)$/.exec(algorithm)?.[1];
  if (!bits) throw new AwsError("ValidationException", `SigningAlgorithm '${algorithm}' is unknown`);
  if (type !== "DIGEST") return createHash(`sha${bits}`).update(message).digest();
  if (message.length * 8 !== Number(bits)) {
    throw new AwsError("ValidationException", `Digest is invalid length for algorithm ${algorithm}`);
  }
  return message;
}

// Node's `sign` always hashes its input, so it cannot sign a digest.
function signDigest({ spec, privateKey }: Key, algorithm: string, digest: Buffer): Buffer {
  const ec = curveOf(spec);
  const digestInfo = DIGEST_INFO[algorithm];
  if (!ec && digestInfo) return privateEncrypt(privateKey, Buffer.concat([Buffer.from(digestInfo, "hex"), digest]));
  if (ec?.algorithm !== algorithm) {
    throw new AwsError("InvalidKeyUsageException", `Algorithm ${algorithm} is incompatible with key spec ${spec}`);
  }
  const secret = Buffer.from(privateKey.export({ format: "jwk" }).d ?? "", "base64url");
  return Buffer.from(ec.curve.sign(digest, secret, { prehash: false, format: "der", lowS: false, extraEntropy: true }));
}
