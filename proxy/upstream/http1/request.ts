import type { Socket } from "node:net";
import { release } from "../../internals/release.ts";
import { headerValue } from "../../message/headers.ts";
import { fieldLines, TOKEN } from "../../message/http1-fields.ts";
import type { BodySink } from "../../message/upload.ts";
import { UpstreamFailure, type UpstreamRequest } from "../transport.ts";

const NOT_IN_TARGET = /[^\x21-\xff]/;

/** The methods for which every server expects a body. */
export const WITH_BODY: ReadonlySet<string> = new Set(["POST", "PUT", "PATCH"]);

/** Every request line after which a server keeps the connection open contains this, so a smuggled request does too. */
const VERSION = Buffer.from("HTTP/1.");

/** Writes one request (RFC 9112). */
export class RequestWriter implements BodySink {
  /** Whether the last byte of the request has been written to the socket. */
  isWritten = false;
  /** Whether a server that leaves the body unread could find a request in it. */
  mayHideRequest = false;
  readonly #socket: Socket;
  readonly #onEnd: (failure?: UpstreamFailure) => void;
  #left: number | undefined;
  /** The last bytes of the body so far, to find `VERSION` across chunks. Undefined if the body is not searched. */
  #tail: string | undefined;

  constructor(socket: Socket, searchesBody: boolean, onEnd: (failure?: UpstreamFailure) => void) {
    this.#socket = socket;
    this.#onEnd = onEnd;
    this.#tail = searchesBody ? "" : undefined;
  }

  start(host: string, { method, path, headers, upload }: UpstreamRequest): void {
    const stated = headerValue(headers, "content-length");
    const implied = upload ? "Transfer-Encoding: chunked\r\n" : WITH_BODY.has(method) ? "Content-Length: 0\r\n" : "";
    const fields = fieldLines(headers);
    this.#left = stated === undefined ? undefined : Number(stated);
    if (fields === undefined || !TOKEN.test(method) || NOT_IN_TARGET.test(path) || (!upload && this.#left)) {
      this.#onEnd(new UpstreamFailure("unsendable"));
      return;
    }
    const head = `${method} ${path} HTTP/1.1\r\nHost: ${host}\r\n${fields}${stated === undefined ? implied : ""}\r\n`;
    if (upload) this.#socket.cork();
    this.#socket.write(head, "latin1");
    this.isWritten = !upload || this.#left === 0;
    if (!upload) return;
    // The socket is corked, so the part of the body that has already arrived is sent together with the head.
    upload.sendTo(this);
    this.#socket.uncork();
  }

  write(chunk: Buffer, isLastUse = false): boolean {
    if (chunk.length === 0) return true;
    this.#search(chunk);
    const socket = this.#socket;
    const onWritten = isLastUse
      ? (error?: Error | null): void => void (error || socket.destroyed || release(chunk))
      : undefined;
    if (this.#left === undefined) {
      socket.cork();
      socket.write(`${chunk.length.toString(16)}\r\n`);
      socket.write(chunk, onWritten);
      socket.write("\r\n");
      socket.uncork();
    } else if (chunk.length > this.#left) {
      this.#onEnd(new UpstreamFailure("unsendable"));
      return false;
    } else {
      this.#left -= chunk.length;
      socket.write(chunk, onWritten);
      // End the request at its last byte, because the response may arrive before the upload reports its end.
      if (this.#left === 0) this.end([]);
    }
    return !socket.writableNeedDrain;
  }

  end(trailers: string[]): void {
    if (this.isWritten) return;
    const fields = fieldLines(trailers);
    if (this.#left || fields === undefined) {
      this.#onEnd(new UpstreamFailure("unsendable"));
      return;
    }
    if (this.#left === undefined) this.#socket.write(`0\r\n${fields}\r\n`, "latin1");
    if (fields) this.#search(Buffer.from(fields, "latin1"));
    this.isWritten = true;
    this.#onEnd();
  }

  #search(chunk: Buffer): void {
    if (this.#tail === undefined || this.mayHideRequest) return;
    const seam = this.#tail + chunk.toString("latin1", 0, VERSION.length);
    this.mayHideRequest = chunk.includes(VERSION) || seam.includes("HTTP/1.");
    const end = chunk.toString("latin1", Math.max(0, chunk.length - VERSION.length));
    this.#tail = (this.#tail + end).slice(-VERSION.length);
  }
}
