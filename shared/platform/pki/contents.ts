import type { PrivateKeyInput } from "node:crypto";
import { readBer } from "./ber.ts";
import { CertificateError, type Chain, distinct, toChain } from "./certificate.ts";
import { childrenOf, contextTag, type DerElement, MalformedDer, readOid, TAG } from "./der.ts";

/** One thing that a file holds. Keys and archives stay unopened, as they may need a password that nobody has to give. */
export type Item =
  | { kind: "certificate"; der: Buffer }
  | { kind: "key"; input: PrivateKeyInput; isEncrypted: boolean }
  | { kind: "archive"; pfx: DerElement }
  | { kind: "other"; name: string };

const SIGNED_DATA = "1.2.840.113549.1.7.2";
const MAX_CERTIFICATES = 1000;
const PEM_BLOCK = /-----BEGIN ([A-Z0-9 #]{1,40})-----((?:[^-]|-(?!----))*)-----END \1-----/g;
const PEM_LINE = /(BEGIN|END) (?:[A-Z0-9]{1,10} )?(?:CERTIFICATE|PKCS7|PRIVATE KEY)/;
const DER_CERTIFICATE = /0\x82..0[\x81\x82]/s;
const OTHER_FORMATS: Record<string, string> = {
  feedfeed: "a Java keystore. Convert it to PKCS #12, with 'keytool -importkeystore'",
  "504b0304": "a ZIP archive. Unpack it first",
};

/**
 * Takes a file apart: PEM, DER or bare base64, of certificates, PKCS #7, PKCS #12 and keys, alone or joined. What it
 * cannot account for is an error, so that no certificate is lost in silence.
 */
export function itemsIn(bytes: Buffer): Item[] {
  const other = OTHER_FORMATS[bytes.toString("hex", 0, 4)];
  if (other) throw new CertificateError(`it is ${other}`);
  return readingDer(() => {
    const items: Item[] = [];
    let rest = bytes;
    while (startsAsDer(rest)) {
      const { element, size } = readBer(rest);
      items.push(...itemsOf(element));
      rest = withoutPadding(rest.subarray(size));
    }
    const inText = itemsInText(rest);
    if (items.length > 0 && rest.length > 0 && inText.length === 0) throw new MalformedDer();
    return [...items, ...inText];
  });
}

/** The certificates among `items`, each once, in order. */
export function certificatesAmong(items: Item[]): Chain {
  const encoded = items.flatMap((item) => (item.kind === "certificate" ? [item.der.toString("base64")] : []));
  if (encoded.length > MAX_CERTIFICATES) throw new CertificateError(`it holds over ${MAX_CERTIFICATES} certificates`);
  const [first] = items;
  if (encoded.length === 0 && first) {
    const held = first.kind === "other" ? first.name : first.kind === "key" ? "a private key" : "a PKCS #12 archive";
    throw new CertificateError(`it holds no certificate, but ${held}`);
  }
  return distinct(toChain(encoded)) as Chain;
}

/** Turns what the DER reader throws into a reason for people. */
export function readingDer<T>(read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw error instanceof MalformedDer ? new CertificateError("it is damaged or cut short") : error;
  }
}

/**
 * Classifies a DER element by its shape and not by its PEM label, since some CAs label their PKCS #7 as a certificate.
 */
export function itemsOf(element: DerElement): Item[] {
  const [first, second, third] = childrenOf(element);
  const key = (type: PrivateKeyInput["type"], isEncrypted = false): Item[] => [
    { kind: "key", input: { key: element.raw, format: "der", type }, isEncrypted },
  ];
  if (first?.tag === TAG.oid && readOid(first) === SIGNED_DATA) {
    const certificates = childrenOf(childrenOf(second)[0]).find(({ tag }) => tag === contextTag(0));
    return (certificates ? childrenOf(certificates) : []).map(({ raw }) => ({ kind: "certificate", der: raw }));
  }
  if (first?.tag === TAG.sequence) {
    return second?.tag === TAG.octetString ? key("pkcs8", true) : [{ kind: "certificate", der: element.raw }];
  }
  if (first?.tag !== TAG.integer) throw new MalformedDer();
  if (second?.tag === TAG.integer) return key("pkcs1");
  if (second?.tag === TAG.octetString) return key("sec1");
  return third?.tag === TAG.octetString ? key("pkcs8") : [{ kind: "archive", pfx: element }];
}

// The tag of a sequence, 0x30, is also the digit 0, so the next two bytes tell DER from text.
function startsAsDer([tag, length = 0, inner]: Buffer): boolean {
  return tag === TAG.sequence && ((length >= 0x80 && length <= 0x84) || inner === TAG.integer);
}

function withoutPadding(bytes: Buffer): Buffer {
  const start = bytes.findIndex((byte) => byte > 0x20);
  return bytes.subarray(start < 0 ? bytes.length : start);
}

function itemsInText(bytes: Buffer): Item[] {
  // PEM is ASCII, so this reads it in UTF-16 and in any code page, whatever the accents in the text around it are in.
  const raw = bytes.toString("latin1");
  const text = raw.replaceAll("\0", "");
  const blocks = [...text.matchAll(PEM_BLOCK)];
  const [, line] = PEM_LINE.exec(text.replace(PEM_BLOCK, "")) ?? [];
  if (line) {
    const lacking = line === "END" ? "BEGIN" : "END";
    throw new CertificateError(`a part is cut short: its ${lacking} line is missing, or its dashes were changed`);
  }
  if (DER_CERTIFICATE.test(raw)) throw new CertificateError("it has DER after text. Give it in one of the two forms");
  if (blocks.length === 0 && /^MI[A-Za-z0-9+/]+=*$/.test(text.replace(/[\s\x80-\xff]/g, "")))
    return itemsInBase64(text);
  return blocks.flatMap(([, label = "", body = ""]): Item[] => {
    if (label.endsWith("PRIVATE KEY")) return [keyInPem(label, body)];
    if (!/(?:CERTIFICATE|PKCS ?#?(?:7|12)|SIGNED DATA|CMS)$/.test(label))
      return [{ kind: "other", name: `a PEM ${label}` }];
    // OpenSSL puts its own trust settings after such a certificate.
    if (label === "TRUSTED CERTIFICATE") return itemsOf(readBer(Buffer.from(body, "base64")).element);
    return itemsInBase64(body);
  });
}

function itemsInBase64(base64: string): Item[] {
  const bytes = Buffer.from(base64, "base64");
  // Node would stop at padding in the middle.
  if (!startsAsDer(bytes) || /=\s*[^\s=\x80-\xff]/.test(base64)) throw new MalformedDer();
  return itemsIn(bytes);
}

function keyInPem(label: string, body: string): Item {
  const lines = body
    .trim()
    .split(/\r{0,2}\n|\r/)
    .map((line) => line.trim());
  const key = [`-----BEGIN ${label}-----`, ...lines, `-----END ${label}-----`, ""].join("\n");
  return { kind: "key", input: { key }, isEncrypted: label.startsWith("ENCRYPTED") || body.includes(",ENCRYPTED") };
}
