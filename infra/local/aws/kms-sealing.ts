import { createCipheriv, createDecipheriv, randomBytes } from "node:crypto";
import { AwsError, type Operations } from "./protocol.ts";

/** The part of KMS that works with symmetric keys. As there, a blob opens only with its key and its context. */
export function sealingOperations(keyOf: (arn?: string) => Buffer): Operations {
  const boundTo = (context: unknown): Buffer => Buffer.from(JSON.stringify(Object.entries(context ?? {}).sort()));
  return {
    async GenerateDataKeyWithoutPlaintext({ KeyId, EncryptionContext }) {
      const nonce = randomBytes(12);
      const cipher = createCipheriv("aes-256-gcm", keyOf(KeyId), nonce).setAAD(boundTo(EncryptionContext));
      const blob = Buffer.concat([nonce, cipher.update(randomBytes(32)), cipher.final(), cipher.getAuthTag()]);
      return { KeyId, CiphertextBlob: blob.toString("base64") };
    },
    async Decrypt({ KeyId, EncryptionContext, CiphertextBlob = "" }) {
      const [key, blob] = [keyOf(KeyId), Buffer.from(CiphertextBlob, "base64")];
      try {
        const decipher = createDecipheriv("aes-256-gcm", key, blob.subarray(0, 12));
        decipher.setAAD(boundTo(EncryptionContext)).setAuthTag(blob.subarray(44));
        return {
          KeyId,
          Plaintext: Buffer.concat([decipher.update(blob.subarray(12, 44)), decipher.final()]).toString("base64"),
        };
      } catch {
        throw new AwsError("InvalidCiphertextException", "The ciphertext is not of this key and context");
      }
    },
  };
}
