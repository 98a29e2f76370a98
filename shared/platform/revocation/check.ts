import type { X509Certificate } from "node:crypto";
import { RefreshingCache } from "../cache.ts";
import type { Group } from "../group.ts";
import { CertificateError, type Chain, describeName, publicKeyThumbprint, toPem } from "../pki/certificate.ts";
import { constraintsOf } from "../pki/constraints.ts";
import { CrlError, type CrlSummary, isOlder, parseCrl, serialKey } from "../pki/crl.ts";
import { quote } from "../text.ts";
import { formatTime, unixNow } from "../time.ts";
import { downloadCrl } from "./download.ts";
import { issuersOf } from "./refresh.ts";
import { type CrlSource, type CrlStore, keyOf } from "./store.ts";

/** What has to be asked about one certificate of a path. It is worked out once. */
export interface Question {
  certificate: X509Certificate;
  serial: string;
  issuer: string;
  /** Undefined when it names no distribution points at all. */
  points?: string[];
  sources: CrlSource[];
}

/** A CRL as far as it is known, and why there is none to rely on, if so. */
interface Knowledge {
  list?: CrlSummary & { has(serial: string): boolean | Promise<boolean> };
  failure?: string;
}

const HALF_A_DAY = 12 * 3_600_000;

/** The questions for a verified path. Its anchor is trusted by configuration, and is not asked about. */
export function questionsFor(path: Chain): Question[] {
  return path.slice(0, -1).map((certificate, index) => {
    const above = path.slice(index + 1) as Chain;
    const { serial, crlPoints: points } = constraintsOf(certificate);
    const issuerChain = toPem(above);
    return {
      certificate,
      serial: serialKey(serial),
      issuer: publicKeyThumbprint(above[0].publicKey),
      points,
      sources: (points ?? [])
        .filter((url) => /^https?:\/\//i.test(url) && URL.canParse(url))
        .map((url) => ({ url, issuerChain })),
    };
  });
}

/**
 * Checks certificates against the CRLs that the delivery function keeps in the table. Only one that is not there yet,
 * or is past use, is fetched while a request waits.
 */
export class Revocations {
  readonly #group: Group;
  readonly #store: CrlStore;
  readonly #known: RefreshingCache<Knowledge, CrlSource>;
  readonly #fetched: RefreshingCache<Knowledge, CrlSource>;
  readonly #named: RefreshingCache<void, CrlSource>;

  constructor(group: Group, store: CrlStore) {
    this.#group = group;
    this.#store = store;
    const lifetime = (seconds: number) => (known: Knowledge) => ({
      expireAfter: known.failure ? 15_000 : seconds * 1000,
    });
    this.#known = new RefreshingCache({ keyOf, load: (source) => this.#learn(source), lifetime: lifetime(30) });
    this.#fetched = new RefreshingCache({ keyOf, load: (source) => this.#fetch(source), lifetime: lifetime(120) });
    this.#named = new RefreshingCache({
      keyOf,
      load: (source) => store.name(source, unixNow()),
      lifetime: () => ({ expireAfter: HALF_A_DAY }),
    });
  }

  /** Throws a CertificateError if a certificate is revoked, or if nobody can say that it is not. */
  async check(questions: Question[]): Promise<void> {
    if (!this.#group.settings.crl.check) return;
    for (const question of questions) {
      const problem = await this.#problemWith(question);
      if (problem) throw new CertificateError(`${describeName(question.certificate.subject)} ${problem}`);
    }
  }

  // A configured URL comes first, so that it can stand in for a distribution point that is out of reach.
  async #problemWith(question: Question): Promise<string | undefined> {
    let doubt: string | undefined;
    let isCleared = false;
    const configured: CrlSource[] = this.#group.settings.crl.urls.map((url) => ({ url }));
    for (const source of [...configured, ...question.sources]) {
      if (isCleared && source.issuerChain) break;
      const { list, failure } = await this.#known.get(source);
      const applies = list && covers(list, question);
      if (list && !applies && !source.issuerChain) continue;
      if (applies && !failure && (await list.has(question.serial))) return "is revoked";
      if (applies && !failure) isCleared = true;
      else
        doubt ??= `cannot be checked against the CRL at ${quote(source.url)}: ${failure ?? "it is for other certificates"}`;
    }
    if (isCleared) return undefined;
    return doubt ?? (question.points && "names no CRL that can be fetched over HTTP. Add one to group.crl.urls");
  }

  async #learn(source: CrlSource): Promise<Knowledge> {
    const stored = (await this.#store.state(source))?.list;
    if (source.issuerChain) await this.#named.get(source);
    if (stored && !this.#overdue(stored)) {
      const answers = new RefreshingCache({
        load: (serial: string) => this.#store.has(stored, serial),
        lifetime: () => ({ expireAfter: HALF_A_DAY }),
      });
      return { list: { ...stored, has: (serial) => answers.get(serial) } };
    }
    const { list, failure } = await this.#fetched.get(source);
    const newest = list && !(stored && isOlder(list, stored)) ? list : stored && { ...stored, has: () => true };
    return { list: newest, failure: (newest && this.#overdue(newest)) ?? failure };
  }

  async #fetch(source: CrlSource): Promise<Knowledge> {
    try {
      const { bytes = Buffer.alloc(0) } = (await downloadCrl(source.url)) ?? {};
      const { revoked, ...summary } = parseCrl(bytes, issuersOf(this.#group, source, unixNow()), unixNow());
      return { list: { ...summary, has: (serial) => revoked.has(serial) }, failure: this.#overdue(summary) };
    } catch (error) {
      if (error instanceof CrlError) return { failure: error.message };
      throw error;
    }
  }

  #overdue({ nextUpdate }: CrlSummary): string | undefined {
    const isUsable = unixNow() <= nextUpdate + this.#group.settings.crl.graceHours * 3600;
    return isUsable ? undefined : `it was due to be replaced at ${formatTime(nextUpdate)}`;
  }
}

function covers({ issuer, points, only }: CrlSummary, question: Question): boolean {
  const kind = question.certificate.ca ? "authorities" : "end-entities";
  const isNamed = !points || points.some((url) => question.points?.includes(url));
  return issuer === question.issuer && (only ?? kind) === kind && isNamed;
}
