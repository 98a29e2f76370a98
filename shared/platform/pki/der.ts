/** One element of a DER encoding (ITU-T X.690). Its buffers are views of the input. */
export interface DerElement {
  tag: number;
  /** The element with its tag and length. */
  raw: Buffer;
  body: Buffer;
}

export const TAG = {
  boolean: 0x01,
  integer: 0x02,
  bitString: 0x03,
  octetString: 0x04,
  null: 0x05,
  oid: 0x06,
  utf8String: 0x0c,
  printableString: 0x13,
  utcTime: 0x17,
  generalizedTime: 0x18,
  sequence: 0x30,
  set: 0x31,
} as const;

/** The tag of a constructed, context-specific element such as `[3]`. */
export function contextTag(number: number): number {
  return 0xa0 | number;
}

export class MalformedDer extends Error {
  constructor() {
    super("malformed DER");
  }
}

/** Reads the element at `offset`. */
export function readElement(bytes: Buffer, offset = 0): DerElement {
  const { tag, start, end } = locateElement(bytes, offset);
  return { tag, raw: bytes.subarray(offset, end), body: bytes.subarray(start, end) };
}

/** Finds the body of the element at `offset`. It makes no buffers, which counts in a list of many thousands. */
export function locateElement(bytes: Buffer, offset: number): { tag: number; start: number; end: number } {
  const tag = bytes[offset];
  let length = bytes[offset + 1];
  let start = offset + 2;
  if (tag === undefined || length === undefined || (tag & 0x1f) === 0x1f) throw new MalformedDer();
  if (length >= 0x80) {
    const size = length - 0x80;
    if (size < 1 || size > 4 || start + size > bytes.length) throw new MalformedDer();
    length = bytes.readUIntBE(start, size);
    start += size;
  }
  if (start + length > bytes.length) throw new MalformedDer();
  return { tag, start, end: start + length };
}

/** The elements inside a constructed one. Each takes far more memory than its two bytes, so there is a limit. */
export function childrenOf(parent: DerElement | undefined, limit = 1000): DerElement[] {
  if (!parent) throw new MalformedDer();
  const children: DerElement[] = [];
  for (let offset = 0; offset < parent.body.length; ) {
    const child = readElement(parent.body, offset);
    if (children.push(child) > limit) throw new MalformedDer();
    offset += child.raw.length;
  }
  return children;
}

/** An object identifier in dotted form. */
export function readOid(element: DerElement | undefined): string {
  if ((element?.body.length ?? 0) > 64) throw new MalformedDer();
  const arcs: number[] = [];
  let arc = 0;
  for (const byte of element?.body ?? []) {
    arc = arc * 128 + (byte & 0x7f);
    if (byte < 0x80) {
      arcs.push(arc);
      arc = 0;
    }
  }
  const [first, ...rest] = arcs;
  if (first === undefined) throw new MalformedDer();
  const root = Math.min(Math.floor(first / 40), 2);
  return [root, first - root * 40, ...rest].join(".");
}

/** An element whose body is `parts`, one after the other. */
export function encodeElement(tag: number, ...parts: Buffer[]): Buffer {
  const body = Buffer.concat(parts);
  const digits = inBase(body.length, 256);
  return Buffer.concat([Buffer.of(tag, ...(body.length < 0x80 ? [] : [0x80 + digits.length]), ...digits), body]);
}

export function encodeOid(dotted: string): Buffer {
  const [root = 0, second = 0, ...rest] = dotted.split(".").map(Number);
  const bytes = [root * 40 + second, ...rest].flatMap((arc) =>
    inBase(arc, 128).map((digit, index, all) => (index < all.length - 1 ? digit | 0x80 : digit)),
  );
  return encodeElement(TAG.oid, Buffer.from(bytes));
}

function inBase(value: number, base: number): number[] {
  return value < base ? [value] : [...inBase(Math.floor(value / base), base), value % base];
}
