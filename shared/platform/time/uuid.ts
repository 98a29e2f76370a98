import { randomUUID } from "node:crypto";

let millisecond = -1;
let prefix = "";

/**
 * A UUID of version 7 (RFC 9562, section 5.7). It takes its random part from Node's pool: asking the system for each
 * one, as the `uuid` package does, costs a twentieth of a proxy's CPU.
 */
export function uuidv7(): string {
  const now = Date.now();
  if (now !== millisecond) {
    const time = now.toString(16).padStart(12, "0");
    millisecond = now;
    prefix = `${time.slice(0, 8)}-${time.slice(8)}-7`;
  }
  return prefix + randomUUID().slice(15);
}

/** A UUID as 22 characters of base64. By default, a new one. */
export function shortId(long: string = randomUUID()): string {
  return Buffer.from(long.replaceAll("-", ""), "hex").toString("base64").slice(0, 22);
}
