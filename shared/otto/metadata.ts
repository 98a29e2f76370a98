import { LRUCache } from "lru-cache";
import { Conflict } from "../platform/input/refusal.ts";
import type { KeyRing } from "../platform/keys/ring.ts";
import { digestOf } from "../platform/keys/secrets.ts";
import { federationClaims } from "./documents.ts";
import type { Registry } from "./registry.ts";

const METADATA_TYPE = "otto-federation+jwt";

// Encoding makes the claims a third larger, which still fits in a Lambda's reply.
const MAX_CLAIM_BYTES = 4_000_000;
const REUSE_SECONDS = 300;

/** Signs a federation's metadata. What has not changed is signed once in five minutes, however often it is read. */
export class MetadataSigner {
  readonly #registry: Registry;
  readonly #ring: KeyRing;
  readonly #signed = new LRUCache<string, { jws: string; at: number }>({
    maxSize: 20_000_000,
    sizeCalculation: ({ jws }) => jws.length,
  });

  constructor(registry: Registry, ring: KeyRing) {
    this.#registry = registry;
    this.#ring = ring;
  }

  async sign(federationId: string, now: number): Promise<string> {
    const { base, settings } = this.#registry;
    const claims = await federationClaims(this.#registry, federationId);
    const text = JSON.stringify(claims);
    if (Buffer.byteLength(text) > MAX_CLAIM_BYTES)
      throw new Conflict("The federation's metadata is larger than the limit of 4 MB. Split it into nested ones.");
    const key = digestOf(text);
    const held = this.#signed.get(key);
    if (held && now >= held.at && now < held.at + REUSE_SECONDS) return held.jws;
    const times = { iat: now, exp: now + Math.round(settings.metadataHours * 3600) };
    const jws = await this.#ring.signJwt(
      METADATA_TYPE,
      { iss: base, sub: claims.federation["@id"], ...times, ...claims },
      now,
    );
    this.#signed.set(key, { jws, at: now });
    return jws;
  }
}
