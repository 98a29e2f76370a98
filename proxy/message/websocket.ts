// What a proxy has to know of WebSockets (RFC 6455): the handshake, where frames end, and the Close frame.
import { createHash, randomBytes } from "node:crypto";
import type { IncomingMessage } from "node:http";
import { headerValue, namedHeaders } from "./headers.ts";

export const UPGRADE_HEADERS = ["Connection", "Upgrade", "Upgrade", "websocket"];

/** The status codes of a Close frame (section 7.4.1). */
export const CLOSE_CODES = { goingAway: 1001, policyViolation: 1008, internalError: 1011 };

const ACCEPT_SUFFIX = "258EAFA5-E914-47DA-95CA-C5AB0DC85B11";
const CLOSE_OPCODE = 8;
const MAX_REASON = 123;

/** Whether a request for an upgrade is a WebSocket's opening handshake (section 4.1). */
export function isHandshake({ method, httpVersion, rawHeaders }: IncomingMessage): boolean {
  const headers = namedHeaders(rawHeaders);
  return (
    headers.upgrade?.toLowerCase() === "websocket" &&
    method === "GET" &&
    httpVersion === "1.1" &&
    headers["transfer-encoding"] === undefined &&
    Number(headers["content-length"] ?? 0) === 0 &&
    headerValue(rawHeaders, "sec-websocket-key") !== undefined
  );
}

/** Whether the headers of a 101 prove that the server has understood this handshake (section 4.2.2). */
export function acceptsHandshake(request: string[], response: string[]): boolean {
  const proof = createHash("sha1").update(`${headerValue(request, "sec-websocket-key")}${ACCEPT_SUFFIX}`);
  return (
    headerValue(response, "upgrade")?.toLowerCase() === "websocket" &&
    headerValue(response, "sec-websocket-accept") === proof.digest("base64")
  );
}

/** A Close frame. One that goes to a server must be masked (section 5.3). */
export function closeFrame(code: number, reason: string, isMasked: boolean): Buffer {
  const text = Buffer.from(reason.replace(/[^ -~]/g, "?").slice(0, MAX_REASON));
  const mask = randomBytes(isMasked ? 4 : 0);
  const payload = [code >> 8, code & 0xff, ...text].map((byte, index) => byte ^ (mask[index % 4] ?? 0));
  return Buffer.from([0x80 | CLOSE_OPCODE, (isMasked ? 0x80 : 0) | payload.length, ...mask, ...payload]);
}

/** Follows where the frames of one direction begin and end (section 5.2), and keeps none of their payload. */
export class FrameTracker {
  /** Whether a whole Close frame has passed. */
  hasClosed = false;
  readonly #header = Buffer.alloc(14);
  #headerBytes = 0;
  #payloadLeft = 0;

  get isAtBoundary(): boolean {
    return this.#headerBytes === 0 && this.#payloadLeft === 0;
  }

  pass(bytes: Buffer): void {
    for (let offset = 0; offset < bytes.length; ) offset = this.passFrame(bytes, offset);
  }

  /** Passes the bytes from `start` to the end of the present frame at most, and returns where it stopped. */
  passFrame(bytes: Buffer, start: number): number {
    let offset = start;
    if (this.#payloadLeft === 0) {
      do this.#addToHeader(bytes[offset++] as number);
      while (this.#headerBytes > 0 && offset < bytes.length);
    }
    const size = Math.min(this.#payloadLeft, bytes.length - offset);
    this.#payloadLeft -= size;
    if (this.isAtBoundary && (this.#header.readUInt8(0) & 0x0f) === CLOSE_OPCODE) this.hasClosed = true;
    return offset + size;
  }

  #addToHeader(byte: number): void {
    const header = this.#header;
    header[this.#headerBytes++] = byte;
    const second = header.readUInt8(1);
    const length = second & 0x7f;
    if (this.#headerBytes < 2 + (length === 126 ? 2 : length === 127 ? 8 : 0) + (second & 0x80 ? 4 : 0)) return;
    this.#headerBytes = 0;
    if (length === 127) this.#payloadLeft = Number(header.readBigUInt64BE(2));
    else this.#payloadLeft = length === 126 ? header.readUInt16BE(2) : length;
  }
}
