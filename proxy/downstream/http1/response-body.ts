import type { ServerResponse } from "node:http";
import { release } from "../../internals/release.ts";
import { endOfTurn } from "../../serving/turn.ts";

/** What is gathered leaves at the end of the turn, or as soon as it is this much. */
const MAX_GATHERED = 128 * 1024;

/** With so much that the client has yet to take, the server has to wait. */
const MAX_UNSENT = 16 * 1024;

/** Up to this size, a body costs less as text, which Node joins to the head. */
const MAX_AS_TEXT = 8 * 1024;

/** Gathers what one turn of the event loop gives of a response, so that it leaves in one write. */
export class ResponseBody {
  isEnded = false;
  readonly #response: ServerResponse;
  readonly #onDrain: () => void;
  #chunks: Buffer[] = [];
  #size = 0;
  #isFlushDue = false;
  #awaitsDrain = false;

  /** The head leaves at the end of the turn, with or without any of the body. */
  constructor(response: ServerResponse, onDrain: () => void) {
    this.#response = response;
    this.#onDrain = onDrain;
    this.#flushSoon();
  }

  /** Takes the chunk over. False asks for a pause. */
  write(chunk: Buffer): boolean {
    if (this.isEnded) return true;
    this.#chunks.push(chunk);
    this.#size += chunk.length;
    if (this.#size >= MAX_GATHERED) this.flush();
    else this.#flushSoon();
    if (this.#response.writableLength >= MAX_UNSENT) this.#awaitsDrain = true;
    return !this.#awaitsDrain;
  }

  end(): void {
    this.isEnded = true;
    this.#flushSoon();
  }

  flush(): void {
    const response = this.#response;
    const { socket } = response;
    const [chunks, size] = [this.#chunks, this.#size];
    this.#chunks = [];
    this.#size = 0;
    if (!socket?.writable || response.writableEnded) return;
    const text = size <= MAX_AS_TEXT ? chunks.map((chunk) => chunk.toString("latin1")).join("") : undefined;
    const onWritten = (error?: Error | null): void => {
      if (!error && !socket.destroyed) this.#onWritten(chunks);
    };
    try {
      if (text !== undefined && this.isEnded) response.end(text, "latin1");
      else if (text === "") response.flushHeaders();
      else {
        const parts = text === undefined ? chunks : [text];
        socket.cork();
        for (const part of parts) response.write(part, "latin1", part === parts.at(-1) ? onWritten : undefined);
        if (this.isEnded) response.end();
        socket.uncork();
      }
    } catch {
      // The body is longer or shorter than its head said, and the client must not take it for whole.
      socket.destroy();
    }
  }

  #onWritten(chunks: Buffer[]): void {
    chunks.forEach(release);
    if (!this.#awaitsDrain || this.#response.writableLength >= MAX_UNSENT) return;
    this.#awaitsDrain = false;
    this.#onDrain();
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
