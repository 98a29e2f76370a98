import { createHash, type KeyObject, X509Certificate } from "node:crypto";
import { quote } from "../input/text.ts";

/** A certificate, then the intermediates that lead from it towards a root. */
export type Chain = [leaf: X509Certificate, ...intermediates: X509Certificate[]];

/** A certificate cannot be read or cannot be trusted. The message is a clause that says why. */
export class CertificateError extends Error {}

const PEM_CERTIFICATE = /-----BEGIN CERTIFICATE-----([^-]*)(-----END CERTIFICATE-----)?/g;

/** Every certificate in PEM text, in order. Text between them is ignored. */
export function parseCertificates(pem: string): Chain {
  return toChain(
    [...pem.matchAll(PEM_CERTIFICATE)].map(([, base64 = "", end]) => {
      if (!end) throw new CertificateError("a certificate is cut short: its END line is missing");
      return base64;
    }),
  );
}

/** Certificates from base64 DER, as `x5c` holds them. */
export function toChain(encoded: string[]): Chain {
  const [leaf, ...rest] = encoded.map((base64, index) => {
    try {
      const certificate = new X509Certificate(Buffer.from(base64, "base64"));
      // Node decodes the key only on first use, and throws then if it is damaged.
      if (certificate.publicKey.type === "public") return certificate;
    } catch {
      // Reported below.
    }
    throw new CertificateError(`certificate ${index + 1} is not a readable X.509 certificate`);
  });
  if (!leaf) throw new CertificateError("it holds no certificate");
  return [leaf, ...rest];
}

/** Files have their certificates in any order. The leaf is the one that is not a CA. */
export function leafFirst(certificates: Chain): Chain {
  const leaf = certificates.find(({ ca }) => !ca) ?? certificates[0];
  return [leaf, ...certificates.filter((other) => other !== leaf)];
}

/** Each certificate once, where it first stands. */
export function distinct(certificates: X509Certificate[]): X509Certificate[] {
  return certificates.filter(({ raw }, index) => certificates.findIndex((other) => other.raw.equals(raw)) === index);
}

/** A CA is its name and its key. A reissue gives it another certificate, under which all that it issued stays valid. */
export function isSameCa(one: X509Certificate, other: X509Certificate): boolean {
  return one.subject === other.subject && one.publicKey.equals(other.publicKey);
}

export function isRoot(certificate: X509Certificate): boolean {
  return certificate.ca && certificate.checkIssued(certificate) && certificate.verify(certificate.publicKey);
}

export function toPem(certificates: X509Certificate[]): string {
  return certificates.map(String).join("");
}

/** The `x5t#S256` of a certificate (RFC 7515, section 4.1.8). */
export function certificateThumbprint(certificate: { raw: Buffer }): string {
  return createHash("sha256").update(certificate.raw).digest("base64url");
}

/** The SHA-256 of a key's SubjectPublicKeyInfo, in hexadecimal. It survives a renewal that keeps the key. */
export function publicKeyThumbprint(key: KeyObject): string {
  return createHash("sha256")
    .update(key.export({ type: "spki", format: "der" }))
    .digest("hex");
}

/** A certificate's validity period, in Unix seconds. */
export function validityOf(certificate: X509Certificate): { notBefore: number; notAfter: number } {
  return { notBefore: Date.parse(certificate.validFrom) / 1000, notAfter: Date.parse(certificate.validTo) / 1000 };
}

/** Whether a DNS name in the certificate is exactly `name`, ignoring case. Wildcards and the CN do not count. */
export function hasDnsName(certificate: X509Certificate, name: string): boolean {
  // OpenSSL reads a leading dot as "any subdomain", so what it matched is compared again.
  return certificate.checkHost(name, { subject: "never", wildcards: false })?.toLowerCase() === name.toLowerCase();
}

/** A distinguished name on one line, for messages. */
export function describeName(name: string | undefined): string {
  return quote((name ?? "").replaceAll("\n", ", "));
}
