import { createHash } from "node:crypto";
import { locateElement, readElement } from "./der.ts";

/** A serial number in a form of fixed length that spreads evenly. */
export function serialKey(serial: Buffer): string {
  return createHash("sha256").update(withoutPadding(serial)).digest("base64url").slice(0, 16);
}

/**
 * The serial numbers on a CRL, which stay in the CRL's own bytes. An object and a hash for each would hold up a proxy for
 * seconds, while a search of the longest list takes milliseconds.
 */
export class RevokedSerials {
  readonly #bytes: Buffer;
  readonly #offsets: Uint32Array;

  /** `offsets` says where in `bytes` each serial number's DER element is. */
  constructor(bytes: Buffer, offsets: number[]) {
    this.#bytes = bytes;
    this.#offsets = new Uint32Array(offsets);
  }

  get size(): number {
    return this.#offsets.length;
  }

  has(serial: Buffer): boolean {
    const bytes = this.#bytes;
    const wanted = withoutPadding(serial);
    const last = wanted.at(-1);
    return this.#offsets.some((offset) => {
      const { start, end } = locateElement(bytes, offset);
      return (start === end || bytes[end - 1] === last) && withoutPadding(bytes.subarray(start, end)).equals(wanted);
    });
  }

  /** Each serial number, as {@link serialKey} gives it. */
  *keys(): Generator<string> {
    for (const offset of this.#offsets) yield serialKey(readElement(this.#bytes, offset).body);
  }
}

function withoutPadding(serial: Buffer): Buffer {
  const start = serial.findIndex((byte) => byte !== 0);
  return serial.subarray(Math.max(start, 0));
}
