import { createHash, type X509Certificate } from "node:crypto";
import type { CrlSource } from "../group/group.ts";
import { parseCertificates } from "../pki/certificate.ts";
import type { Crl, CrlSummary } from "../pki/crl.ts";
import type { Table } from "../table/table.ts";
import { SECONDS_PER_DAY } from "../time/time.ts";

/** How the fetching of one source stands. Times are Unix seconds. */
export interface CrlState {
  url: string;
  triedAt: number;
  fetchedAt?: number;
  error?: string;
  etag?: string;
  /** The last good CRL. Its entries lie in `parts` items, each with those whose key falls to it. */
  list?: CrlSummary & { digest: string; parts: number };
}

const ENTRIES_PER_PART = 2000;
const SOURCE_LIFE = 7 * SECONDS_PER_DAY;

/**
 * Verified CRLs in the table. A reader needs two small items to look up a certificate, however long the list. Only the
 * delivery function writes them. Other code may only name a source, which is checked again before it is used.
 */
export class CrlStore {
  readonly #table: Table;

  constructor(table: Table) {
    this.#table = table;
  }

  /** Asks for a source to be kept fresh for the next week. */
  name(source: CrlSource, now: number): Promise<void> {
    return this.#table.put({ pk: "crl-sources", sk: keyOf(source), data: source, ttl: now + SOURCE_LIFE });
  }

  async named(now: number): Promise<CrlSource[]> {
    return (await this.#table.list<CrlSource>("crl-sources"))
      .filter(({ ttl = 0 }) => ttl > now)
      .map(({ data }) => data);
  }

  state(source: CrlSource): Promise<CrlState | undefined> {
    return this.#table.get({ pk: "crls", sk: keyOf(source) });
  }

  /** A conditional write, since runs overlap and an older CRL must not replace a newer. */
  async updateState(source: CrlSource, change: (current: CrlState | undefined) => CrlState): Promise<void> {
    await this.#table.update<CrlState>({ pk: "crls", sk: keyOf(source) }, (current) => ({ data: change(current) }));
  }

  /**
   * Writes a CRL's entries, and returns the `list` of its state, which points at them. The entries expire after the
   * longest grace period.
   */
  async writeEntries({ revoked, ...summary }: Crl, bytes: Buffer): Promise<NonNullable<CrlState["list"]>> {
    const digest = crlDigest(bytes);
    const parts: string[][] = Array.from({ length: Math.ceil(revoked.size / ENTRIES_PER_PART) }, () => []);
    for (const key of revoked.keys()) parts[partOf(key, parts.length)]?.push(key);
    const ttl = summary.nextUpdate + (MAX_GRACE_HOURS + 24) * 3600;
    await this.#table.putMany(parts.map((keys, index) => ({ ...partKey(digest, index), data: keys.join(" "), ttl })));
    return { ...summary, digest, parts: parts.length };
  }

  async has({ digest, parts }: NonNullable<CrlState["list"]>, serialKey: string): Promise<boolean> {
    if (parts === 0) return false;
    const keys = await this.#table.get<string>(partKey(digest, partOf(serialKey, parts)));
    if (keys === undefined) throw new Error(`A part of the CRL ${digest} is missing from the table`);
    return keys.includes(serialKey);
  }
}

export const MAX_GRACE_HOURS = 168;

export function crlDigest(bytes: Buffer | string): string {
  return createHash("sha256").update(bytes).digest("base64url");
}

export function keyOf({ url, issuerChain }: CrlSource): string {
  return crlDigest(`${url} ${issuerChain}`);
}

export function issuerOf({ issuerChain }: CrlSource): X509Certificate {
  return parseCertificates(issuerChain)[0];
}

function partKey(digest: string, index: number): { pk: string; sk: string } {
  return { pk: `crl#${digest}#${index}`, sk: "entries" };
}

function partOf(serialKey: string, parts: number): number {
  return Buffer.from(serialKey, "base64url").readUInt32BE() % parts;
}
