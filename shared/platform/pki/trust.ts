import type { X509Certificate } from "node:crypto";
import { CertificateError, type Chain, describeName, distinct, isSameCa, validityOf } from "./certificate.ts";
import { constraintsOf } from "./constraints.ts";
import { dateProblem, pathProblem } from "./path-rules.ts";

/** The roots that are trusted, and the intermediates that may be needed to reach them. */
export interface Trust {
  anchors: X509Certificate[];
  intermediates: X509Certificate[];
}

/** The valid paths of one certificate, the best first. Each ends in its anchor. */
export type Paths = [best: Chain, ...others: Chain[]];

const MAX_PRESENTED = 8;
const MAX_STEPS = 100;
const MAX_SIGNATURES = 32;
const MAX_PATHS = 16;

/**
 * Finds the valid paths from a certificate to a trust anchor (RFC 5280, section 6). There are several when a CA was
 * reissued or cross-signed. Node validates paths only inside a TLS handshake, which a signer's certificate never passes
 * through, and then only one.
 */
export function findPaths(trust: Trust, [leaf, ...presented]: Chain, now: number | "at any time"): Paths {
  if (presented.length >= MAX_PRESENTED) {
    throw new CertificateError(`the chain has more than ${MAX_PRESENTED} certificates`);
  }
  const candidates = distinct([...trust.anchors, ...presented, ...trust.intermediates]);
  const issuers = new Map<X509Certificate, X509Certificate[]>();
  const paths: Chain[] = [];
  let [steps, signatures] = [0, 0];
  let problem: string | undefined;
  let orphan: X509Certificate | undefined;

  const issuersOf = (certificate: X509Certificate): X509Certificate[] => {
    const found =
      issuers.get(certificate) ??
      candidates.filter(
        (ca) =>
          ca.ca && certificate.checkIssued(ca) && ++signatures <= MAX_SIGNATURES && certificate.verify(ca.publicKey),
      );
    issuers.set(certificate, found);
    return found;
  };

  const extend = (path: Chain, last: X509Certificate): void => {
    if (++steps > MAX_STEPS) return;
    const isComplete = trust.anchors.includes(last);
    const fault =
      (now === "at any time" ? undefined : dateProblem(last, now)) ?? (isComplete ? pathProblem(path) : undefined);
    if (fault) problem ??= fault;
    else if (isComplete) paths.push(path);
    else {
      // No path needs one CA twice (RFC 4158, section 2.4.2).
      const next = issuersOf(last).filter((ca) => ca !== last && !path.slice(1).some((used) => isSameCa(used, ca)));
      if (next.length === 0) orphan ??= last;
      for (const issuer of next) extend([...path, issuer], issuer);
    }
  };

  extend([leaf], leaf);
  const [best, ...others] = paths.sort(byPreference).slice(0, MAX_PATHS);
  if (best) return [best, ...others];
  if (steps > MAX_STEPS || signatures > MAX_SIGNATURES) problem = "the chain has too many possible paths to try";
  const { subject, issuer } = orphan ?? leaf;
  throw new CertificateError(
    problem ??
      `${describeName(subject)} was issued by ${describeName(issuer)}, ` +
        "which is neither a trust anchor of the Group nor a known intermediate CA below one",
  );
}

/** As {@link findPaths}, for the certificate of a party that signs or connects. */
export function findEndEntityPaths(trust: Trust, chain: Chain, now: number | "at any time"): Paths {
  const paths = findPaths(trust, chain, now);
  const [leaf] = chain;
  if (leaf.ca) throw new CertificateError(`${describeName(leaf.subject)} is a CA certificate`);
  if (!constraintsOf(leaf).maySign) {
    throw new CertificateError(`the key usage of ${describeName(leaf.subject)} does not allow signatures`);
  }
  return paths;
}

/** The best of {@link findEndEntityPaths}, for where no CRL is at hand. */
export function verifyEndEntity(trust: Trust, chain: Chain, now: number): Chain {
  return findEndEntityPaths(trust, chain, now)[0];
}

/**
 * Sorts first the path whose CAs last longest. If a reissue kept the end date, the path with the newer certificate
 * comes first.
 */
function byPreference(one: Chain, other: Chain): number {
  for (const date of ["notAfter", "notBefore"] as const) {
    const earliestFirst = (path: Chain): number[] => path.map((link) => validityOf(link)[date]).sort((a, b) => a - b);
    const [ours, theirs] = [earliestFirst(one), earliestFirst(other)];
    const difference =
      ours.map((time, index) => (theirs[index] ?? time) - time).find(Boolean) ?? one.length - other.length;
    if (difference) return difference;
  }
  return 0;
}
