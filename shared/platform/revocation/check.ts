import type { X509Certificate } from "node:crypto";
import type { CrlSource, Group } from "../group/group.ts";
import { quote } from "../input/text.ts";
import { CertificateError, type Chain, describeName, toPem } from "../pki/certificate.ts";
import { constraintsOf } from "../pki/constraints.ts";
import { CrlError, type CrlSummary, isOlder, parseCrl } from "../pki/crl.ts";
import { serialKey } from "../pki/revoked-serials.ts";
import { type Lifetime, RefreshingCache } from "../time/cache.ts";
import { formatTime, unixNow } from "../time/time.ts";
import { downloadCrl } from "./download.ts";
import { type CrlStore, issuerOf, keyOf } from "./store.ts";

/** What is needed to check one certificate of a path against its CRLs. It is worked out once for each path. */
export interface CrlCheck {
  certificate: X509Certificate;
  serial: Buffer;
  /** The certificate's distribution points. Undefined when it names none at all. */
  points?: string[];
  /** The CRLs that the configuration names for its issuer, and those that it names itself. */
  configured: CrlSource[];
  named: CrlSource[];
}

/** A verified path, and the revocation checks that it has yet to pass. */
export interface Candidate {
  path: Chain;
  checks: CrlCheck[];
}

type RevocationList = CrlSummary & { has(serial: Buffer): boolean | Promise<boolean> };

/** A CRL that can be relied on, or why there is none. */
type CrlResult = { list: RevocationList; failure?: undefined } | { list?: undefined; failure: string };

const HALF_A_DAY: Lifetime = { expireAfter: 12 * 3_600_000 };

/**
 * Lists a path's checks from the top down, so that no URL is fetched from a certificate that a revoked CA issued. The
 * anchor is trusted by configuration, and is not checked.
 */
export function candidateFor({ settings }: Group, path: Chain): Candidate {
  const checks = path.slice(0, -1).map((certificate, index) => {
    const above = path.slice(index + 1) as Chain;
    const { serial, crlPoints: points } = constraintsOf(certificate);
    const urls = (points ?? []).filter((url) => /^https?:\/\//i.test(url) && URL.canParse(url));
    return {
      certificate,
      serial,
      points,
      configured: settings.crl.urls.filter((source) => issuerOf(source).publicKey.equals(above[0].publicKey)),
      named: urls.map((url) => ({ url, issuerChain: toPem(above) })),
    };
  });
  return { path, checks: checks.reverse() };
}

/**
 * Checks certificates against the CRLs that the delivery function keeps in the table. Only one that is not there yet,
 * or is past use, is fetched while a request waits.
 */
export class Revocations {
  readonly #settings: Group["settings"]["crl"];
  readonly #store: CrlStore;
  readonly #stored: RefreshingCache<RevocationList | undefined, CrlSource>;
  readonly #fetched: RefreshingCache<CrlResult, CrlSource>;
  readonly #named: RefreshingCache<void, CrlSource>;

  constructor(group: Group, store: CrlStore) {
    this.#settings = group.settings.crl;
    this.#store = store;
    this.#stored = new RefreshingCache({
      keyOf,
      load: (source) => this.#read(source),
      lifetime: () => ({ expireAfter: 30_000 }),
    });
    this.#fetched = new RefreshingCache({
      keyOf,
      load: fetchList,
      lifetime: ({ list }) => ({ expireAfter: list ? 120_000 : 15_000 }),
    });
    this.#named = new RefreshingCache({
      keyOf,
      load: (source) => store.name(source, unixNow()),
      lifetime: () => HALF_A_DAY,
    });
  }

  /**
   * The first path on which no certificate is revoked, or in doubt. Throws a CertificateError if there is none. A
   * certificate that fails on one path fails on all, so that it gets no second chance and we do not wait for its CRL
   * twice.
   */
  async firstUnrevoked(candidates: Candidate[]): Promise<Chain> {
    const failed = new Set<X509Certificate>();
    let reason: string | undefined;
    for (const { path, checks } of candidates) {
      const isOut = (): boolean => path.some((certificate) => failed.has(certificate));
      for (const check of this.#settings.check ? checks : []) {
        if (isOut()) break;
        const problem = await this.#problemWith(check);
        if (!problem) continue;
        failed.add(check.certificate);
        // A problem with the leaf is reported in preference to a CA's, since no other path would mend it.
        if (!reason || check.certificate === path[0]) reason = `${describeName(check.certificate.subject)} ${problem}`;
      }
      if (!isOut()) return path;
    }
    throw new CertificateError(reason);
  }

  // A certificate passes if one CRL covers it and no CRL lists it. One is enough, since a mirror may lag or a
  // distribution point be out of reach.
  async #problemWith(check: CrlCheck): Promise<string | undefined> {
    let doubt: string | undefined;
    let isCleared = false;
    for (const source of [...check.configured, ...check.named]) {
      if (check.named.includes(source)) await this.#named.get(source);
      const { list, failure } = await this.#crlAt(source, !isCleared);
      const lack = list?.only === "changes" ? "it is a delta CRL" : "it is for other certificates";
      if (await list?.has(check.serial)) return "is revoked";
      if (list && covers(list, source, check)) isCleared = true;
      else doubt ??= `cannot be checked against the CRL at ${quote(source.url)}: ${failure ?? lack}`;
    }
    if (isCleared) return undefined;
    return doubt ?? (check.points && "names no CRL that can be fetched over HTTP. Add one to group.crl.urls");
  }

  async #crlAt(source: CrlSource, mayFetch: boolean): Promise<CrlResult> {
    const stored = await this.#stored.get(source);
    if (stored && this.#isCurrent(stored)) return { list: stored };
    const { list, failure = "" } = mayFetch ? await this.#fetched.get(source) : { list: undefined };
    const newest = list && !(stored && isOlder(list, stored)) ? list : stored;
    if (!newest) return { failure };
    return this.#isCurrent(newest)
      ? { list: newest }
      : { failure: `it was due to be replaced at ${formatTime(newest.nextUpdate)}` };
  }

  async #read(source: CrlSource): Promise<RevocationList | undefined> {
    const list = (await this.#store.state(source))?.list;
    return list && { ...list, has: remembering((serial) => this.#store.has(list, serialKey(serial))) };
  }

  #isCurrent({ nextUpdate }: CrlSummary): boolean {
    return unixNow() <= nextUpdate + this.#settings.graceHours * 3600;
  }
}

/** Looks each serial number up only once in one list. */
function remembering(has: RevocationList["has"]): RevocationList["has"] {
  const answers = new RefreshingCache<boolean, Buffer>({
    keyOf: (serial) => serial.toString("hex"),
    load: async (serial) => has(serial),
    lifetime: () => HALF_A_DAY,
  });
  return (serial) => answers.get(serial);
}

async function fetchList(source: CrlSource): Promise<CrlResult> {
  try {
    const { bytes = Buffer.alloc(0) } = (await downloadCrl(source.url)) ?? {};
    const { revoked, ...summary } = parseCrl(bytes, issuerOf(source), unixNow());
    return { list: { ...summary, has: remembering((serial) => revoked.has(serial)) } };
  } catch (error) {
    if (error instanceof CrlError) return { failure: error.message };
    throw error;
  }
}

/** A CA may split its CRL, and one part says nothing of the certificates in another. */
function covers({ points, only }: CrlSummary, source: CrlSource, check: CrlCheck): boolean {
  const kind = check.certificate.ca ? "authorities" : "end-entities";
  const isNamed = !points || (check.points ?? [source.url]).some((url) => points.includes(url));
  return (only ?? kind) === kind && isNamed;
}
