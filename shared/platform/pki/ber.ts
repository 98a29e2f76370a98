import { childrenOf, type DerElement, encodeElement, MalformedDer, readElement, TAG } from "./der.ts";

const CONSTRUCTED = 0x20;
const INDEFINITE = 0x80;
const MAX_DEPTH = 32;
const MAX_MEMBERS = 10_000;

/**
 * Reads the first element of BER, as Java and NSS write PKCS #7 and #12: lengths may be left open, and strings come in
 * pieces. Gives it in the form that the DER reader takes, and the number of bytes that it took up.
 */
export function readBer(bytes: Buffer, depth = 0): { element: DerElement; size: number } {
  const [tag = 0, length] = bytes;
  if (depth > MAX_DEPTH) throw new MalformedDer();
  const closed = length === INDEFINITE && tag & CONSTRUCTED ? undefined : readElement(bytes);
  if (closed && !(tag & CONSTRUCTED)) return { element: closed, size: closed.raw.length };

  const body = closed?.body ?? bytes.subarray(2);
  const members: DerElement[] = [];
  let offset = 0;
  while (closed ? offset < body.length : body[offset] !== 0 || body[offset + 1] !== 0) {
    const { element, size } = readBer(body.subarray(offset), depth + 1);
    if (members.push(element) > MAX_MEMBERS) throw new MalformedDer();
    offset += size;
  }
  const encoded =
    tag === (TAG.octetString | CONSTRUCTED)
      ? encodeElement(TAG.octetString, ...members.map((member) => member.body))
      : encodeElement(tag, ...members.map((member) => member.raw));
  const element = readElement(encoded);
  // An element that is already DER keeps its original bytes, as they may be signed.
  if (closed?.tag === element.tag && closed.body.equals(element.body))
    return { element: closed, size: closed.raw.length };
  return { element, size: closed?.raw.length ?? offset + 4 };
}

/** The bytes of a string whose tag is implicit, in one piece or in several. */
export function octetsOf(string: DerElement | undefined): Buffer {
  if (!string) throw new MalformedDer();
  return string.tag & CONSTRUCTED
    ? Buffer.concat(childrenOf(string, MAX_MEMBERS).map(({ body }) => body))
    : string.body;
}
