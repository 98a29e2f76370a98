import { readFileSync } from "node:fs";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { Group } from "../../shared/platform/group/group.ts";
import { CertificateError, toPem } from "../../shared/platform/pki/certificate.ts";
import { readCertificateFile } from "../../shared/platform/pki/files.ts";
import { findPaths } from "../../shared/platform/pki/trust.ts";
import { candidateFor, Revocations } from "../../shared/platform/revocation/check.ts";
import { refreshCrls } from "../../shared/platform/revocation/refresh.ts";
import { CrlStore } from "../../shared/platform/revocation/store.ts";
import { noReference, readReference, referencePath } from "../support/reference.ts";

const NOW = Date.UTC(2020, 0) / 1000;

/** The valid paths that are refused on purpose, as docs/design/standards.md lists them, with the reason that each gets. */
const REFUSED = [
  [[40104, 40105], /1024 bits|not a readable/],
  [[41306, 41311, 41318], /excludes subjects/],
  [[41314], /do not permit a name/],
  // The CRL is signed by another key than the certificate is.
  [[40419, 40501, 40615, 40617, 40906, 41107, 41207, 41209, 41319], /not signed by the CA/],
  // The distribution point has no URL.
  [[40503, 40504, 40506, 41401, 41404, 41405, 41407], /for other certificates/],
  // The CRL is indirect, or for some reasons only.
  [[41418, 41419, 41422, 41424, 41425, 41428, 41429, 41430, 41433], /cannot be checked against the CRL/],
  // A negative serial number whose bytes are listed, and a hold that only a delta CRL lifts.
  [[40414, 41505], /is revoked/],
];

const certificate = (name) => readCertificateFile(referencePath(`pki/pkits/certs/${name}`))[0];

/** Hundreds of Groups each need a table of their own, for a moment. */
function scratchTable() {
  const items = new Map();
  const get = async ({ pk, sk }) => items.get(pk + sk);
  const put = async ({ pk, sk, data }) => void items.set(pk + sk, data);
  return {
    get,
    list: async () => [],
    putMany: (all) => Promise.all(all.map(put)),
    update: async (key, change) => put({ ...key, ...change(await get(key)) }),
  };
}

/** Why a case is refused, if it is. Its CRLs are configured for each of its CAs, as `data:` URLs. */
async function refusalOf({ cert, other_certs: others = [], crls = [], revocation = true }) {
  try {
    const anchor = certificate("TrustAnchorRootCertificate.crt");
    const presented = others.map(certificate);
    const sources = (ca, names) =>
      names.map((name) => ({
        url: `data:;base64,${readFileSync(referencePath(`pki/pkits/crls/${name}`), "base64")}`,
        issuerChain: toPem([ca]),
      }));
    // A CA in a case without CRLs gets the root's, which cannot clear what it issued.
    const ofRoot = ["TrustAnchorRootCRL.crl"];
    const urls = [...sources(anchor, ofRoot), ...presented.flatMap((ca) => sources(ca, crls.length ? crls : ofRoot))];
    const crl = { check: revocation, urls, graceHours: 24, refreshMinutes: 15 };
    const group = new Group({ trustAnchors: [toPem([anchor])], intermediates: [], crl });
    const candidates = findPaths(group.trust, [certificate(cert), ...presented], NOW).map((path) =>
      candidateFor(group, path),
    );
    // No URL that these certificates name may be fetched.
    for (const check of candidates.flatMap(({ checks }) => checks)) check.named = [];
    const store = new CrlStore(scratchTable());
    await refreshCrls({ group, crls: store, log: { info: () => undefined, warn: () => undefined } }, NOW);
    await new Revocations(group, store).firstUnrevoked(candidates);
    return undefined;
  } catch (error) {
    if (error instanceof CertificateError || /not a readable X.509/.test(error.message)) return error.message;
    throw error;
  }
}

describe.skipIf(noReference)("NIST's PKITS", () => {
  beforeAll(() => void vi.useFakeTimers({ toFake: ["Date"], now: NOW * 1000 }));
  afterAll(() => void vi.useRealTimers());

  // The cases with `params` are for a verifier that asks for a policy of its own.
  const cases = () => JSON.parse(readReference("pki/pkits/pkits.json")).filter(({ params }) => !params);

  test("has no invalid path that is accepted", async () => {
    const invalid = cases().filter(({ error }) => error);
    const accepted = [];
    for (const entry of invalid) if (!(await refusalOf(entry))) accepted.push(entry.name);
    expect(accepted).toEqual([]);
    // One is listed twice.
    expect(new Set(invalid.map(({ name }) => name)).size).toBe(121);
  });

  test("has none that is refused only because we cannot use its CRL, unless it is about CRLs", async () => {
    const accepted = [];
    for (const entry of cases().filter(({ id, error }) => error && !/^4(04|05|14|15|070[45])/.test(id))) {
      if (!(await refusalOf({ ...entry, revocation: false }))) accepted.push(entry.name);
    }
    expect(accepted).toEqual([]);
  });

  test("has no valid path that is refused, except on purpose", async () => {
    const valid = cases().filter(({ error }) => !error);
    const refused = {};
    for (const entry of valid) {
      const reason = await refusalOf(entry);
      if (reason) refused[entry.id] = reason;
    }
    const intended = REFUSED.flatMap(([ids, reason]) => ids.map((id) => [id, expect.stringMatching(reason)]));
    expect(refused).toEqual(Object.fromEntries(intended));
    expect(valid).toHaveLength(92);
    for (const entry of valid.filter(({ id }) => /CRL/.test(refused[id]))) {
      expect(await refusalOf({ ...entry, revocation: false }), entry.name).toBeUndefined();
    }
  });
});
