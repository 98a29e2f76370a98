import type { UnbufferedRequest } from "../../internals/http-server.ts";
import { release } from "../../internals/release.ts";
import { MAX_FIELDS } from "../../message/headers.ts";
import type { BodySource, BodyStream } from "../../message/upload.ts";
import { endOfTurn } from "../../serving/turn.ts";

/** With so much of a body unread, the client has to wait. */
const MAX_UNREAD = 16 * 1024;

/** A chunk costs far more memory than its bytes, so this many are joined into one. */
const MAX_CHUNKS = 64;

/** What has arrived of a request's body, and has yet to be read. */
export class RequestBody implements BodySource, BodyStream {
  uploaded = false;
  trailers: string[] = [];
  readableLength = 0;
  readonly #request: UnbufferedRequest;
  #chunks: Buffer[] = [];
  #onReadable: (() => void) | undefined;
  #isNoticeDue = false;
  #isPaused = false;

  /** `onEnd` hears whether the body is whole. It is not if it has more trailers than the limit. */
  constructor(request: UnbufferedRequest, onEnd: (isWhole: boolean) => void) {
    this.#request = request;
    request.takeBody((chunk) => {
      if (chunk) return this.#add(chunk);
      this.trailers = request.rawTrailers;
      this.uploaded = this.trailers.length <= 2 * MAX_FIELDS;
      this.#onReadable?.();
      onEnd(this.uploaded);
      return true;
    });
  }

  on(_event: "readable", listener: () => void): void {
    this.#onReadable = listener;
  }

  read(size = this.readableLength): Buffer | null {
    this.#join();
    const all = this.#chunks.pop();
    if (!all) return null;
    this.readableLength -= size;
    if (size < all.length) this.#chunks.push(all.subarray(size));
    if (this.#isPaused && this.readableLength < MAX_UNREAD) {
      this.#isPaused = false;
      this.#request.socket?.resume();
    }
    return size < all.length ? all.subarray(0, size) : all;
  }

  #add(chunk: Buffer): boolean {
    if (this.#chunks.push(chunk) === MAX_CHUNKS) this.#join();
    this.readableLength += chunk.length;
    if (this.readableLength >= MAX_UNREAD) this.#onReadable?.();
    else if (this.#onReadable && !this.#isNoticeDue) void this.#notifySoon();
    const takesMore = this.readableLength < MAX_UNREAD;
    if (!takesMore) this.#isPaused = true;
    return takesMore;
  }

  /** Small chunks that arrive together go on together. */
  async #notifySoon(): Promise<void> {
    this.#isNoticeDue = true;
    await endOfTurn();
    this.#isNoticeDue = false;
    this.#onReadable?.();
  }

  #join(): void {
    const parts = this.#chunks;
    if (parts.length < 2) return;
    this.#chunks = [Buffer.concat(parts)];
    parts.forEach(release);
  }
}
