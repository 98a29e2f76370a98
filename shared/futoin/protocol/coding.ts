import { decode, encode } from "@msgpack/msgpack";
import { isJsonObject, type JsonObject, parseJson } from "../../platform/input/json.ts";
import { InvalidRequest, TooLarge } from "../../platform/input/refusal.ts";
import { decodeUtf8 } from "../../platform/input/text.ts";

export type Coding = "json" | "msgpack";

const MAX_MESSAGE_BYTES = 64 * 1024;

const MESSAGE_PACK = Buffer.from("MPCK");
const MAX_DEPTH = 32;

/** The coding of a message, which its first bytes tell. */
export function codingOf(bytes: Buffer): Coding {
  return bytes.subarray(0, 4).equals(MESSAGE_PACK) ? "msgpack" : "json";
}

export function mediaTypeOf(coding: Coding, isVendor = false): string {
  return `application/${isVendor ? "vnd." : ""}futoin+${coding}`;
}

export function decodeMessage(bytes: Buffer): JsonObject {
  if (bytes.length > MAX_MESSAGE_BYTES) throw tooLarge();
  return decoded(bytes);
}

/**
 * Decodes a message to the AuthService. A MAC base in it does not count towards the size limit, since a base can be 12
 * times as large as the message that it was made from.
 */
export function decodeWithBase(bytes: Buffer): JsonObject {
  if (bytes.length <= MAX_MESSAGE_BYTES || codingOf(bytes) === "json") return decodeMessage(bytes);
  const message = decoded(bytes);
  const { base } = Object(message.p);
  if (!(base instanceof Uint8Array) || bytes.length - base.length > MAX_MESSAGE_BYTES) throw tooLarge();
  return message;
}

function tooLarge(): TooLarge {
  return new TooLarge("The message is larger than the limit of 64 KiB.");
}

function decoded(bytes: Buffer): JsonObject {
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
    if (typeof value === "string" && !value.isWellFormed()) throw new RangeError("Not Unicode");
    if (typeof value !== "object" || value === null || value instanceof Uint8Array) return;
    for (const member of Object.entries(value).flat()) assertPlain(member, depth + 1);
  };
  try {
    assertLengthsFit(bytes);
    const value = decode(bytes);
    assertPlain(value, 1);
    return value;
  } catch (error) {
    if (error instanceof TooLarge) throw error;
    throw new InvalidRequest(
      `The message is not MessagePack of JSON's types and binary data, at most ${MAX_DEPTH} levels deep.`,
    );
  }
}

/**
 * Refuses lists that state more items than there are bytes left, since the decoder allocates a list's stated length at
 * once.
 */
function assertLengthsFit(bytes: Buffer): void {
  for (let at = 0, owed = 1, count = 1; at < bytes.length; count++) {
    if (count > MAX_MESSAGE_BYTES) throw tooLarge();
    const { size, items = 0 } = itemAt(bytes, at);
    at += size;
    owed += items - 1;
    if (owed > bytes.length - at) throw new RangeError("Cut short");
  }
}

/** The bytes that an item takes, apart from the items inside it, and how many those are. */
function itemAt(bytes: Buffer, at: number): { size: number; items?: number } {
  const type = bytes.readUInt8(at);
  const length = (width: number): number => bytes.readUIntBE(at + 1, width);
  const width = (first: number): number => 1 << (type - first);
  if (type < 0x80 || type >= 0xe0 || (type >= 0xc0 && type <= 0xc3)) return { size: 1 };
  if (type < 0xa0) return { size: 1, items: (type & 15) * (type < 0x90 ? 2 : 1) };
  if (type < 0xc0) return { size: 1 + (type & 31) };
  if (type <= 0xc6) return { size: 1 + width(0xc4) + length(width(0xc4)) };
  if (type >= 0xca && type <= 0xd3) return { size: 1 + (1 << (type & 3)) };
  if (type >= 0xd9 && type <= 0xdb) return { size: 1 + width(0xd9) + length(width(0xd9)) };
  if (type < 0xdc) throw new RangeError("An extension");
  const size = type & 1 ? 4 : 2;
  return { size: 1 + size, items: length(size) * (type >= 0xde ? 2 : 1) };
}
