import type { JsonWebKey } from "node:crypto";
import { calculateJwkThumbprint } from "jose/jwk/thumbprint";
import { type Environment, required } from "../aws/environment.ts";
import { Collection } from "../table/collection.ts";
import type { Table } from "../table/table.ts";
import { RefreshingCache } from "../time/cache.ts";
import { unixNow } from "../time/time.ts";
import { algorithmFor, RS256 } from "./algorithms.ts";
import { Kms, type SigningKey } from "./kms.ts";

export type PublicJwk = JsonWebKey & { kid: string };

export interface RingKey extends SigningKey {
  jwk: PublicJwk;
  /** When the key was first published, in Unix seconds. */
  since: number;
}

/** How long a new key is published before it signs, so that those who cache the key set have it by then. */
const KEY_NOTICE_SECONDS = 3600;

/** The variable that holds a ring's ARNs, oldest first. */
export function ringVariable(ring: string): string {
  return `PEERWAY_${ring.toUpperCase()}_KEYS`;
}

/** A module's signing keys in KMS. All of them are published, and the newest that has been so for an hour signs. */
export class KeyRing {
  readonly kms: Kms;
  readonly #keys: RefreshingCache<RingKey[], void>;

  constructor(environment: Environment, table: Table, ring: string) {
    this.kms = new Kms(environment);
    const arns = required(environment, ringVariable(ring)).split(",");
    const stored = new Collection<RingKey>(table, `keys#${ring}`);
    const load = async (arn: string): Promise<RingKey> => {
      const held = await stored.get(arn);
      if (held) return held;
      const fresh = await this.#describe(arn);
      return (await stored.update(arn, (current) => (current ? undefined : fresh))) ?? fresh;
    };
    this.#keys = new RefreshingCache({
      load: () => Promise.all(arns.map(load)),
      lifetime: () => ({ expireAfter: Number.POSITIVE_INFINITY }),
    });
  }

  async keySet(): Promise<{ keys: PublicJwk[] }> {
    return { keys: (await this.#keys.get()).map(({ jwk }) => jwk) };
  }

  async current(now: number): Promise<RingKey> {
    const keys = await this.#keys.get();
    return keys.findLast(({ since }) => now >= since + KEY_NOTICE_SECONDS) ?? (keys[0] as RingKey);
  }

  async signJwt(typ: string, claims: object, now: number): Promise<string> {
    const key = await this.current(now);
    return this.kms.signJws(key, { typ, kid: key.jwk.kid }, claims);
  }

  async #describe(arn: string): Promise<RingKey> {
    const key = await this.kms.publicKey(arn);
    const algorithm = key.asymmetricKeyType === "rsa" ? RS256 : algorithmFor(key);
    const jwk = key.export({ format: "jwk" });
    const kid = await calculateJwkThumbprint(jwk);
    return { arn, algorithm, jwk: { ...jwk, kid, alg: algorithm.jws, use: "sig" }, since: unixNow() };
  }
}
