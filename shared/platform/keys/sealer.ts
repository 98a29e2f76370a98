import { createCipheriv, createDecipheriv, randomBytes } from "node:crypto";
import { DecryptCommand, GenerateDataKeyWithoutPlaintextCommand, KMSClient } from "@aws-sdk/client-kms";
import { clientConfig } from "../aws/clients.ts";
import { type Environment, required } from "../aws/environment.ts";
import { Collection } from "../table/collection.ts";
import type { Table } from "../table/table.ts";
import { RefreshingCache } from "../time/cache.ts";

export const SEALING_KEY_VARIABLE = "PEERWAY_SEALING_KEY";

const NONCE_BYTES = 12;
const TAG_BYTES = 16;

/** Seals secrets with AES-256-GCM under a data key from KMS. The table holds that key only in encrypted form. */
export class Sealer {
  readonly #key: RefreshingCache<Uint8Array, void>;

  /** Each vault has a data key of its own, which only the roles that need it can have decrypted. */
  constructor(environment: Environment, table: Table, vault: string) {
    const client = new KMSClient(clientConfig(environment, "KMS"));
    const ours = { KeyId: required(environment, SEALING_KEY_VARIABLE), EncryptionContext: { vault } };
    const stored = new Collection<string>(table, `keys#${vault}`);
    const create = async (): Promise<string | undefined> => {
      const { CiphertextBlob } = await client.send(
        new GenerateDataKeyWithoutPlaintextCommand({ ...ours, KeySpec: "AES_256" }),
      );
      return stored.update("data-key", (held) =>
        held || !CiphertextBlob ? undefined : Buffer.from(CiphertextBlob).toString("base64"),
      );
    };
    this.#key = new RefreshingCache({
      load: async () => {
        const CiphertextBlob = Buffer.from((await stored.get("data-key")) ?? (await create()) ?? "", "base64");
        const { Plaintext } = await client.send(new DecryptCommand({ ...ours, CiphertextBlob }));
        if (!Plaintext) throw new Error("KMS returned no data key");
        return Plaintext;
      },
      // Disabling the key in KMS takes effect within this time.
      lifetime: () => ({ expireAfter: 900_000 }),
    });
  }

  /** Encrypts a secret. `associatedData` names the record that it belongs to, and `open` needs the same value. */
  async seal(secret: string | Uint8Array, associatedData: string): Promise<string> {
    const nonce = randomBytes(NONCE_BYTES);
    const cipher = createCipheriv("aes-256-gcm", await this.#key.get(), nonce).setAAD(Buffer.from(associatedData));
    return Buffer.concat([nonce, cipher.update(secret), cipher.final(), cipher.getAuthTag()]).toString("base64");
  }

  async open(sealed: string, associatedData: string): Promise<Buffer> {
    const bytes = Buffer.from(sealed, "base64");
    const decipher = createDecipheriv("aes-256-gcm", await this.#key.get(), bytes.subarray(0, NONCE_BYTES), {
      authTagLength: TAG_BYTES,
    });
    decipher.setAAD(Buffer.from(associatedData)).setAuthTag(bytes.subarray(-TAG_BYTES));
    return Buffer.concat([decipher.update(bytes.subarray(NONCE_BYTES, -TAG_BYTES)), decipher.final()]);
  }
}
