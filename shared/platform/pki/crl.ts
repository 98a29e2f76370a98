import { constants, verify, type X509Certificate } from "node:crypto";
import { CLOCK_SKEW } from "../time/time.ts";
import { constraintsOf, type Extension, readExtensions, urisIn } from "./constraints.ts";
import { childrenOf, contextTag, type DerElement, locateElement, MalformedDer, readElement, TAG } from "./der.ts";
import { RevokedSerials } from "./revoked-serials.ts";
import { readSignatureAlgorithm } from "./signature-algorithm.ts";

/** A CRL cannot be had, read or trusted. The message is a clause that says why. */
export class CrlError extends Error {}

/** What a verified CRL says about itself. Times are Unix seconds. */
export interface CrlSummary {
  thisUpdate: number;
  nextUpdate: number;
  /** The CRL number, in hexadecimal. */
  number: string;
  /** Set when the CRL covers only certificates that name one of these distribution points. */
  points?: string[];
  /**
   * Set when the CRL covers only one kind of certificate, or is a delta CRL. A delta CRL can revoke a certificate, and
   * clears none.
   */
  only?: "end-entities" | "authorities" | "changes";
}

export interface Crl extends CrlSummary {
  revoked: RevokedSerials;
}

const CRL_NUMBER = "2.5.29.20";
const REASON_CODE = "2.5.29.21";
const DELTA_CRL_INDICATOR = "2.5.29.27";
const ISSUING_DISTRIBUTION_POINT = "2.5.29.28";
const REMOVE_FROM_CRL = 8;
const MAX_ENTRIES = 500_000;
const PEM = /-----BEGIN X509 CRL-----([^-]*)-----END X509 CRL-----/;
const TIME_TAGS: number[] = [TAG.utcTime, TAG.generalizedTime];

/** Reads a CRL (RFC 5280, section 5), in DER or PEM, that `issuer` has signed. */
export function parseCrl(bytes: Buffer, issuer: X509Certificate, now: number): Crl {
  try {
    const der =
      bytes[0] === TAG.sequence ? bytes : Buffer.from(PEM.exec(bytes.toString("latin1"))?.[1] ?? "", "base64");
    const [signed, , signature] = childrenOf(readElement(der));
    const fields = childrenOf(signed).filter(({ tag }) => tag !== TAG.integer);
    const [algorithm, name, ...rest] = fields;
    if (!signed || !name || !signature) throw new MalformedDer();
    if (!hasSigned(issuer, { signed, algorithm, name, signature }))
      throw new CrlError("it is not signed by the CA that it should come from");

    const [thisUpdate, nextUpdate] = rest.filter(({ tag }) => TIME_TAGS.includes(tag)).map(readTime);
    if (thisUpdate === undefined || nextUpdate === undefined) throw new CrlError("it has no nextUpdate");
    if (thisUpdate > now + CLOCK_SKEW) throw new CrlError("it is dated in the future");
    const wrapper = rest.find(({ tag }) => tag === contextTag(0));
    const extensions = readExtensions(wrapper && childrenOf(wrapper)[0]);
    const number = extensions.get(CRL_NUMBER);
    const entries = rest.find(({ tag }) => tag === TAG.sequence);
    const scope = scopeOf(extensions);
    return {
      thisUpdate,
      nextUpdate,
      number: (number && readElement(number.value).body.toString("hex")) || "0",
      ...scope,
      revoked: serialsIn(entries?.body ?? Buffer.alloc(0), scope.only === "changes"),
    };
  } catch (error) {
    throw error instanceof MalformedDer ? new CrlError("it is not a CRL in DER or PEM") : error;
  }
}

/** Whether `one` was issued before `other`. Anyone on the way can replay an old CRL, since they travel in the clear. */
export function isOlder(one: CrlSummary, other: CrlSummary): boolean {
  return one.thisUpdate === other.thisUpdate
    ? BigInt(`0x${one.number}`) < BigInt(`0x${other.number}`)
    : one.thisUpdate < other.thisUpdate;
}

interface Signed {
  signed: DerElement;
  algorithm: DerElement | undefined;
  name: DerElement;
  signature: DerElement;
}

function hasSigned(issuer: X509Certificate, { signed, algorithm, name, signature }: Signed): boolean {
  const { subject, maySignCrls } = constraintsOf(issuer);
  if (!maySignCrls || !subject.equals(name.body)) return false;
  const { isStrong, digest, isPss, oid } = readSignatureAlgorithm(algorithm);
  if (!isStrong) throw new CrlError(`it is signed with a weak or unknown algorithm (${oid})`);
  const key = { key: issuer.publicKey, ...(isPss && { padding: constants.RSA_PKCS1_PSS_PADDING }) };
  try {
    return verify(digest, signed.raw, key, signature.body.subarray(1));
  } catch {
    // The algorithm does not go with this key.
    return false;
  }
}

function scopeOf(extensions: Map<string, Extension>): Pick<CrlSummary, "points" | "only"> {
  const understood = [ISSUING_DISTRIBUTION_POINT, DELTA_CRL_INDICATOR];
  const [unknown] = [...extensions].find(([oid, { critical }]) => critical && !understood.includes(oid)) ?? [];
  if (unknown) throw new CrlError(`it has extension ${unknown}, which Peerway cannot honour`);
  const point = extensions.get(ISSUING_DISTRIBUTION_POINT);
  const scope: Pick<CrlSummary, "points" | "only"> = {};
  for (const member of point ? childrenOf(readElement(point.value)) : []) {
    if (member.tag === contextTag(0)) scope.points = urisIn(member);
    else if (member.tag === 0x81) scope.only = "end-entities";
    else if (member.tag === 0x82) scope.only = "authorities";
    else throw new CrlError("it is indirect, or is for some reasons only");
  }
  return extensions.has(DELTA_CRL_INDICATOR) ? { ...scope, only: "changes" } : scope;
}

function serialsIn(entries: Buffer, isDelta: boolean): RevokedSerials {
  const offsets: number[] = [];
  for (let offset = 0, count = 1; offset < entries.length; count++) {
    if (count > MAX_ENTRIES) throw new CrlError("it has more entries than the limit of 500,000");
    const { start, end } = locateElement(entries, offset);
    if (locateElement(entries, start).end > end) throw new MalformedDer();
    if (!isDelta || !liftsHold(readElement(entries, offset))) offsets.push(start);
    offset = end;
  }
  return new RevokedSerials(entries, offsets);
}

function liftsHold(entry: DerElement): boolean {
  const reason = readExtensions(childrenOf(entry)[2]).get(REASON_CODE);
  return reason !== undefined && readElement(reason.value).body[0] === REMOVE_FROM_CRL;
}

function readTime({ tag, body }: DerElement): number {
  const text = body.toString("latin1");
  const full = tag === TAG.utcTime ? (text < "50" ? "20" : "19") + text : text;
  const time = Date.parse(full.replace(/^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)Z$/, "$1-$2-$3T$4:$5:$6Z"));
  if (Number.isNaN(time)) throw new MalformedDer();
  return time / 1000;
}
