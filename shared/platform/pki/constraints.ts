import type { X509Certificate } from "node:crypto";
import { childrenOf, contextTag, type DerElement, readElement, readOid, TAG } from "./der.ts";
import { readSignatureAlgorithm, type SignatureAlgorithm } from "./signature-algorithm.ts";

/** What path validation (RFC 5280, section 6) needs from a certificate and Node does not expose. */
export interface Constraints {
  signatureAlgorithm: SignatureAlgorithm;
  /** The encoded parts of the subject, in order. */
  subject: Buffer[];
  maxPathLength: number;
  maySign: boolean;
  maySignCrls: boolean;
  serial: Buffer;
  /** The URLs of its complete CRLs. Undefined when it names no distribution points at all. */
  crlPoints?: string[];
  /** A subject below this CA must start with one of these, if there are any. */
  permittedSubjects: Buffer[][];
  /** Something that binds whoever relies on the certificate, and that we cannot honour. */
  unsupported?: string;
}

const KEY_USAGE = "2.5.29.15";
const SUBJECT_ALT_NAME = "2.5.29.17";
const BASIC_CONSTRAINTS = "2.5.29.19";
const NAME_CONSTRAINTS = "2.5.29.30";
const CRL_DISTRIBUTION_POINTS = "2.5.29.31";
const CERTIFICATE_POLICIES = "2.5.29.32";
const EXTENDED_KEY_USAGE = "2.5.29.37";
const UNDERSTOOD = new Set([
  KEY_USAGE,
  SUBJECT_ALT_NAME,
  BASIC_CONSTRAINTS,
  NAME_CONSTRAINTS,
  CRL_DISTRIBUTION_POINTS,
  CERTIFICATE_POLICIES,
  EXTENDED_KEY_USAGE,
]);
const DIGITAL_SIGNATURE_OR_NON_REPUDIATION = 0b1100_0000;
const CRL_SIGN = 0b0000_0010;
const URI = 0x86;

export interface Extension {
  critical: boolean;
  value: Buffer;
}

/** The members of an `Extensions` sequence, by object identifier. */
export function readExtensions(sequence: DerElement | undefined): Map<string, Extension> {
  return new Map(
    (sequence ? childrenOf(sequence) : []).map((extension) => {
      const [id, ...rest] = childrenOf(extension);
      const critical = rest[0]?.tag === TAG.boolean && rest[0].body[0] !== 0;
      return [readOid(id), { critical, value: rest.at(-1)?.body ?? Buffer.alloc(0) }];
    }),
  );
}

export function constraintsOf(certificate: X509Certificate): Constraints {
  const [toBeSigned, algorithm] = childrenOf(readElement(certificate.raw));
  const fields = childrenOf(toBeSigned).filter((field) => field.tag !== contextTag(0));
  const wrapper = fields.find((field) => field.tag === contextTag(3));
  const extensions = readExtensions(wrapper && childrenOf(wrapper)[0]);
  const members = (oid: string): DerElement[] => {
    const extension = extensions.get(oid);
    return extension ? childrenOf(readElement(extension.value)) : [];
  };

  const pathLength = members(BASIC_CONSTRAINTS).find((member) => member.tag === TAG.integer);
  const keyUsage = extensions.get(KEY_USAGE);
  const allows = (bits: number): boolean => !keyUsage || ((readElement(keyUsage.value).body[1] ?? 0) & bits) !== 0;
  const unknown = [...extensions].find(([oid, { critical }]) => critical && !UNDERSTOOD.has(oid));
  const excludesSubjects = directoryNames(members(NAME_CONSTRAINTS), 1).length > 0;
  return {
    signatureAlgorithm: readSignatureAlgorithm(algorithm),
    subject: partsOf(fields[4]),
    maxPathLength: pathLength?.body.length === 1 ? pathLength.body.readUInt8() : Number.POSITIVE_INFINITY,
    maySign: allows(DIGITAL_SIGNATURE_OR_NON_REPUDIATION),
    maySignCrls: allows(CRL_SIGN),
    serial: fields[0]?.body ?? Buffer.alloc(0),
    // A point with more than a name is for some reasons only, or has another issuer.
    crlPoints: extensions.has(CRL_DISTRIBUTION_POINTS)
      ? members(CRL_DISTRIBUTION_POINTS)
          .map((point) => childrenOf(point))
          .flatMap(([name, more]) => (name?.tag === contextTag(0) && !more ? urisIn(name) : []))
      : undefined,
    permittedSubjects: directoryNames(members(NAME_CONSTRAINTS), 0),
    // Names are compared as bytes. That is safe for permitted ones, but another spelling would slip past an exclusion.
    unsupported: excludesSubjects ? "a name constraint that excludes subjects" : unknown && `extension ${unknown[0]}`,
  };
}

/** The URLs in a `DistributionPointName`. */
export function urisIn(name: DerElement): string[] {
  const fullName = childrenOf(name).filter(({ tag }) => tag === contextTag(0));
  return fullName
    .flatMap((element) => childrenOf(element))
    .filter(({ tag }) => tag === URI)
    .map(({ body }) => body.toString("latin1"));
}

// Only the subject identifies a Peer outside TLS. Within TLS, OpenSSL applies the constraints on host names too.
function directoryNames(nameConstraints: DerElement[], subtrees: 0 | 1): Buffer[][] {
  return nameConstraints
    .filter((member) => member.tag === contextTag(subtrees))
    .flatMap((element) => childrenOf(element))
    .map((subtree) => childrenOf(subtree)[0])
    .filter((base) => base?.tag === contextTag(4))
    .map((base) => partsOf(childrenOf(base)[0]));
}

function partsOf(name: DerElement | undefined): Buffer[] {
  return childrenOf(name).map((part) => part.raw);
}
