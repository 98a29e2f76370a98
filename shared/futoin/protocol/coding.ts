import { decode, encode } from "@msgpack/msgpack";
import { isJsonObject, type JsonObject, parseJson } from "../../platform/json.ts";
import { InvalidRequest, TooLarge } from "../../platform/refusal.ts";
import { decodeUtf8 } from "../../platform/text.ts";

export type Coding = "json" | "msgpack";

export const MAX_MESSAGE_BYTES = 64 * 1024;

const MESSAGE_PACK = Buffer.from("MPCK");
const MAX_DEPTH = 32;
// A length is read before its items are, and would otherwise be believed.
const LIMITS = { maxArrayLength: MAX_MESSAGE_BYTES, maxMapLength: MAX_MESSAGE_BYTES, maxExtLength: 0 };

/** The coding of a message, which its first bytes tell. */
export function codingOf(bytes: Buffer): Coding {
  return bytes.subarray(0, 4).equals(MESSAGE_PACK) ? "msgpack" : "json";
}

export function mediaTypeOf(coding: Coding, isVendor = false): string {
  return `application/${isVendor ? "vnd." : ""}futoin+${coding}`;
}

export function decodeMessage(bytes: Buffer): JsonObject {
  if (bytes.length > MAX_MESSAGE_BYTES) throw new TooLarge("The message is larger than the limit of 64 KiB.");
  const isJson = codingOf(bytes) === "json";
  const text = isJson ? decodeUtf8(bytes) : "";
  if (isJson && !text?.startsWith("{"))
    throw new InvalidRequest(
      "The message must be UTF-8 JSON that starts with {, or MessagePack that starts with MPCK.",
    );
  const message = isJson ? parseJson(text ?? "", "The message") : unpacked(bytes.subarray(MESSAGE_PACK.length));
  if (!isJsonObject(message) || message instanceof Uint8Array) throw new InvalidRequest("The message must be a map.");
  return message;
}

export function encodeMessage(message: object, coding: Coding): Buffer {
  return coding === "json"
    ? Buffer.from(JSON.stringify(message))
    : Buffer.concat([MESSAGE_PACK, encode(message, { ignoreUndefined: true })]);
}

function unpacked(bytes: Buffer): unknown {
  const assertPlain = (value: unknown, depth: number): void => {
    if (depth > MAX_DEPTH || (typeof value === "number" && !Number.isFinite(value)))
      throw new RangeError("Not like JSON");
    if (typeof value !== "object" || value === null || value instanceof Uint8Array) return;
    if (!Array.isArray(value) && Object.getPrototypeOf(value) !== Object.prototype)
      throw new RangeError("An extension");
    for (const member of Object.values(value)) assertPlain(member, depth + 1);
  };
  try {
    const value = decode(bytes, LIMITS);
    assertPlain(value, 1);
    return value;
  } catch {
    throw new InvalidRequest(
      `The message is not MessagePack of JSON's types and binary data, at most ${MAX_DEPTH} levels deep.`,
    );
  }
}
