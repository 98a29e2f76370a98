import type { X509Certificate } from "node:crypto";
import { childrenOf, contextTag, type DerElement, MalformedDer, readElement, readOid, TAG } from "./der.ts";
import {
  excludesSubjects,
  type GeneralName,
  type NameConstraints,
  namesOf,
  readNameConstraints,
  URI,
} from "./name-constraints.ts";
import type { Policies } from "./policies.ts";
import { readSignatureAlgorithm, type SignatureAlgorithm } from "./signature-algorithm.ts";

/** What path validation (RFC 5280, section 6) needs from a certificate and Node does not expose. */
export interface Constraints {
  signatureAlgorithm: SignatureAlgorithm;
  /** The encoded parts of the subject. */
  subject: Buffer;
  isSelfIssued: boolean;
  names: GeneralName[];
  maxPathLength: number;
  maySign: boolean;
  maySignCrls: boolean;
  serial: Buffer;
  /** The URLs of its complete CRLs. Undefined when it names no distribution points at all. */
  crlPoints?: string[];
  nameConstraints: NameConstraints;
  policies: Policies;
  /** Something that binds whoever relies on the certificate, and that we cannot honour. */
  unsupported?: string;
}

const KEY_USAGE = "2.5.29.15";
const SUBJECT_ALT_NAME = "2.5.29.17";
const BASIC_CONSTRAINTS = "2.5.29.19";
const NAME_CONSTRAINTS = "2.5.29.30";
const CRL_DISTRIBUTION_POINTS = "2.5.29.31";
const CERTIFICATE_POLICIES = "2.5.29.32";
const POLICY_MAPPINGS = "2.5.29.33";
const POLICY_CONSTRAINTS = "2.5.29.36";
const EXTENDED_KEY_USAGE = "2.5.29.37";
const INHIBIT_ANY_POLICY = "2.5.29.54";
const UNDERSTOOD = new Set([
  KEY_USAGE,
  SUBJECT_ALT_NAME,
  BASIC_CONSTRAINTS,
  NAME_CONSTRAINTS,
  CRL_DISTRIBUTION_POINTS,
  CERTIFICATE_POLICIES,
  POLICY_MAPPINGS,
  POLICY_CONSTRAINTS,
  EXTENDED_KEY_USAGE,
  INHIBIT_ANY_POLICY,
]);
const DIGITAL_SIGNATURE_OR_NON_REPUDIATION = 0b1100_0000;
const CRL_SIGN = 0b0000_0010;

const known = new WeakMap<X509Certificate, Constraints>();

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

/** A certificate's constraints. They are cached, since a certificate may lie on many paths. */
export function constraintsOf(certificate: X509Certificate): Constraints {
  const constraints = known.get(certificate) ?? readConstraints(certificate);
  known.set(certificate, constraints);
  return constraints;
}

function readConstraints(certificate: X509Certificate): Constraints {
  const [toBeSigned, algorithm] = childrenOf(readElement(certificate.raw));
  const fields = childrenOf(toBeSigned).filter((field) => field.tag !== contextTag(0));
  const [serial, , issuer, , subject] = fields;
  if (!serial || !issuer || !subject) throw new MalformedDer();
  const wrapper = fields.find((field) => field.tag === contextTag(3));
  const extensions = readExtensions(wrapper && childrenOf(wrapper)[0]);
  const members = (oid: string): DerElement[] => {
    const extension = extensions.get(oid);
    return extension ? childrenOf(readElement(extension.value)) : [];
  };

  const count = (oid: string, tag: number): number => countIn(members(oid).find((member) => member.tag === tag));
  const inhibitAny = extensions.get(INHIBIT_ANY_POLICY);
  const keyUsage = extensions.get(KEY_USAGE);
  const allows = (bits: number): boolean => !keyUsage || ((readElement(keyUsage.value).body[1] ?? 0) & bits) !== 0;
  const unknown = [...extensions].find(([oid, { critical }]) => critical && !UNDERSTOOD.has(oid));
  const nameConstraints = readNameConstraints(members(NAME_CONSTRAINTS));
  return {
    signatureAlgorithm: readSignatureAlgorithm(algorithm),
    subject: subject.body,
    isSelfIssued: subject.body.equals(issuer.body),
    names: namesOf(subject, members(SUBJECT_ALT_NAME)),
    maxPathLength: count(BASIC_CONSTRAINTS, TAG.integer),
    maySign: allows(DIGITAL_SIGNATURE_OR_NON_REPUDIATION),
    maySignCrls: allows(CRL_SIGN),
    serial: serial.body,
    // A point with more than a name is for some reasons only, or has another issuer.
    crlPoints: extensions.has(CRL_DISTRIBUTION_POINTS)
      ? members(CRL_DISTRIBUTION_POINTS)
          .map((point) => childrenOf(point))
          .flatMap(([name, more]) => (name?.tag === contextTag(0) && !more ? urisIn(name) : []))
      : undefined,
    nameConstraints,
    policies: {
      asserted: members(CERTIFICATE_POLICIES).map((policy) => readOid(childrenOf(policy)[0])),
      mappings: members(POLICY_MAPPINGS)
        .map((mapping) => childrenOf(mapping))
        .map(([from, to]) => [readOid(from), readOid(to)]),
      requireExplicitAfter: count(POLICY_CONSTRAINTS, 0x80),
      inhibitMappingAfter: count(POLICY_CONSTRAINTS, 0x81),
      inhibitAnyAfter: countIn(inhibitAny && readElement(inhibitAny.value)),
    },
    unsupported: excludesSubjects(nameConstraints)
      ? "a name constraint that excludes subjects"
      : unknown && `extension ${unknown[0]}`,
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

/** Reads a limit on a number of certificates. An absent limit is infinite. */
function countIn(integer: DerElement | undefined): number {
  if (!integer) return Infinity;
  if ((integer.body[0] ?? 0x80) >= 0x80) throw new MalformedDer();
  return Number.parseInt(integer.body.toString("hex"), 16);
}
