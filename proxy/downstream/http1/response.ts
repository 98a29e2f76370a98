import type { Socket } from "node:net";
import { release } from "../../internals/release.ts";
import { fieldLines, NOT_IN_TEXT } from "../../message/http1-fields.ts";
import { endOfTurn } from "../../serving/turn.ts";

/** How the client can tell where a body ends (RFC 9112, section 6.3). A number is its length. */
export type Framing = number | "no body" | "chunks" | "close";

export interface ResponseOwner {
  /** The client takes more, after `write` has said that it does not. */
  onDrain(): void;
  /** All of it has left. */
  onSent(): void;
}

/** What is gathered leaves at the end of the turn, or as soon as it is this much. */
const MAX_GATHERED = 128 * 1024;

/** With so much that the client has yet to take, the server has to wait. */
const MAX_UNSENT = 16 * 1024;

/** Up to this size, a body costs less as part of one string with its head. */
const MAX_AS_TEXT = 8 * 1024;

export function statusLine(status: number, statusText: string): string {
  if (!(status >= 100 && status <= 999)) throw new RangeError(`The status ${status} is not valid`);
  return `HTTP/1.1 ${status} ${NOT_IN_TEXT.test(statusText) ? "" : statusText}\r\n`;
}

export function checkedLines(fields: readonly string[]): string {
  const lines = fieldLines(fields);
  if (lines === undefined) throw new TypeError("A header is not valid in HTTP/1.1");
  return lines;
}

/** Writes one response (RFC 9112), in as few writes as it can without holding anything back. */
export class ResponseWriter {
  readonly framing: Framing;
  isEnded = false;
  readonly #socket: Socket;
  readonly #owner: ResponseOwner;
  #head: string;
  #chunks: Buffer[] = [];
  #size = 0;
  #tail = "";
  #total = 0;
  #isFlushDue = false;
  #awaitsDrain = false;

  constructor(socket: Socket, head: string, framing: Framing, owner: ResponseOwner) {
    this.framing = framing;
    this.#socket = socket;
    this.#head = head;
    this.#owner = owner;
    this.#flushSoon();
  }

  /** Takes the chunk over. False asks for a pause. */
  write(chunk: Buffer): boolean {
    if (this.framing === "no body" || this.isEnded) return true;
    this.#total += chunk.length;
    // The client would take the surplus for its next response.
    if (typeof this.framing === "number" && this.#total > this.framing) this.#socket.destroy();
    this.#chunks.push(chunk);
    this.#size += chunk.length;
    if (this.#size >= MAX_GATHERED) this.flush();
    else this.#flushSoon();
    if (this.#socket.writableLength >= MAX_UNSENT) this.#awaitsDrain = true;
    return !this.#awaitsDrain;
  }

  end(trailers: string[] = []): void {
    if (this.isEnded) return;
    if (typeof this.framing === "number" && this.#total < this.framing) throw new RangeError("The body is not whole");
    if (this.framing === "chunks") this.#tail = `0\r\n${checkedLines(trailers)}\r\n`;
    this.isEnded = true;
    this.#flushSoon();
  }

  flush(): void {
    const socket = this.#socket;
    const chunks = this.#chunks;
    const size = this.#size;
    const isChunk = this.framing === "chunks" && size > 0;
    const isLast = this.isEnded;
    let before = isChunk ? `${this.#head}${size.toString(16)}\r\n` : this.#head;
    const after = isChunk ? `\r\n${this.#tail}` : this.#tail;
    this.#head = "";
    this.#chunks = [];
    this.#size = 0;
    if (!socket.writable || !(before || size || isLast)) return;
    const onWritten = (error?: Error | null): void => {
      if (!error && !socket.destroyed) this.#onWritten(chunks, isLast);
    };
    if (size <= MAX_AS_TEXT) {
      for (const chunk of chunks) before += chunk.toString("latin1");
      socket.write(before + after, "latin1", onWritten);
      return;
    }
    const parts = [before, ...chunks, after].filter((part) => part.length > 0);
    socket.cork();
    for (const part of parts) socket.write(part, "latin1", part === parts.at(-1) ? onWritten : undefined);
    socket.uncork();
  }

  #onWritten(chunks: Buffer[], isLast: boolean): void {
    for (const chunk of chunks) release(chunk);
    if (this.#awaitsDrain && this.#socket.writableLength < MAX_UNSENT) {
      this.#awaitsDrain = false;
      this.#owner.onDrain();
    }
    if (isLast) this.#owner.onSent();
  }

  #flushSoon(): void {
    if (this.#isFlushDue) return;
    this.#isFlushDue = true;
    void endOfTurn().then(() => {
      this.#isFlushDue = false;
      this.flush();
    });
  }
}
