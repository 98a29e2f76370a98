import type { Socket } from "node:net";
import type { Head } from "../../internals/parser.ts";
import { release } from "../../internals/release.ts";
import { type NamedHeaders, namedHeaders } from "../../message/headers.ts";
import type { BodySource, BodyStream } from "../../message/upload.ts";

/** With so much of a body unread, the client has to wait. */
const MAX_UNREAD = 16 * 1024;

/** A client's request, with what has arrived of its body. */
export class Incoming implements BodySource, BodyStream {
  readonly head: Head;
  readonly headers: NamedHeaders;
  readonly hasBody: boolean;
  uploaded = false;
  trailers: string[] = [];
  readableLength = 0;
  readonly #socket: Socket;
  #chunks: Buffer[] = [];
  #onReadable: (() => void) | undefined;
  #holdsSocket = false;

  constructor(head: Head, socket: Socket) {
    const headers = namedHeaders(head.headers);
    this.head = head;
    this.headers = headers;
    this.hasBody = headers["transfer-encoding"] !== undefined || Number(headers["content-length"] ?? 0) !== 0;
    this.#socket = socket;
  }

  add(chunk: Buffer): void {
    this.#chunks.push(chunk);
    this.readableLength += chunk.length;
  }

  /** After each read from the socket that has added to the body or ended it. */
  onArrival(): void {
    // A chunk costs far more than its bytes, and a client may send one for each.
    if (this.#chunks.length > 1) {
      const parts = this.#chunks;
      this.#chunks = [Buffer.concat(parts)];
      parts.forEach(release);
    }
    this.#onReadable?.();
    this.#pace();
  }

  on(_event: "readable", listener: () => void): void {
    this.#onReadable = listener;
  }

  read(size = this.readableLength): Buffer | null {
    const all = this.#chunks.pop();
    if (!all) return null;
    this.readableLength -= size;
    if (size < all.length) this.#chunks.push(all.subarray(size));
    if (this.#holdsSocket) this.#pace();
    return size < all.length ? all.subarray(0, size) : all;
  }

  #pace(): void {
    const holdsSocket = !this.uploaded && this.readableLength >= MAX_UNREAD;
    if (holdsSocket) this.#socket.pause();
    else if (this.#holdsSocket) this.#socket.resume();
    this.#holdsSocket = holdsSocket;
  }
}
