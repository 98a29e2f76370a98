import { AwsError, type Operations } from "./protocol.ts";
import { StoredMap } from "./stored-map.ts";

const MAX_SECRET_BYTES = 65_536;

/** The part of Secrets Manager that Peerway uses. Every secret exists, and has no value until it is given one. */
export function secretOperations(path: string): Operations {
  const stored = new StoredMap<string>(path);
  return {
    async GetSecretValue({ SecretId = "" }) {
      const SecretString = stored.get(SecretId);
      if (SecretString !== undefined) return { ARN: SecretId, SecretString };
      throw new AwsError("ResourceNotFoundException", "The secret has no value with the staging label AWSCURRENT");
    },
    async PutSecretValue({ SecretId = "", SecretString = "" }) {
      if (SecretString === "" || Buffer.byteLength(SecretString) > MAX_SECRET_BYTES) {
        throw new AwsError("ValidationException", "SecretString must have a length from 1 to 65536");
      }
      await stored.set(SecretId, SecretString);
      return { ARN: SecretId };
    },
  };
}
