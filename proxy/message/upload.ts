import { release } from "../internals/release.ts";
import { NOT_IN_REQUESTS, trailersOf, withoutFolded } from "./headers.ts";
import { ReplayBuffer } from "./replay-buffer.ts";

/** Where a request's body goes. */
export interface BodySink {
  /** False asks for a pause, until {@link Upload.resume}. `isLastUse` says that the chunk is not kept for a retry. */
  write(chunk: Buffer, isLastUse?: boolean): boolean;
  end(trailers: string[]): void;
}

/** What only the client's side can tell about a body. */
export interface BodySource {
  /** Whether all of it has arrived, though some may be unread. */
  readonly uploaded: boolean;
  readonly trailers: string[];
}

/** As much of a readable stream as a body needs. */
export interface BodyStream {
  readonly readableLength: number;
  read(size?: number): Buffer | null;
  on(event: "readable", listener: () => void): unknown;
}

const MAX_CHUNK = 64 * 1024;

/** What a stream has, up to 64 KiB. All of it at once would be held twice, since the stream then asks for more. */
export function readSome(stream: BodyStream): Buffer | null {
  return stream.read(stream.readableLength > MAX_CHUNK ? MAX_CHUNK : undefined);
}

/** A request's body on its way from the client, read no faster than it is taken. */
export class Upload {
  /** How much has been read. */
  bytes = 0;
  /** Whether nobody wants the rest. It is still read, since many clients look for an answer only once they have sent all. */
  isDiscarded = false;
  /** The trailers that do not go on, by their folded names. */
  dropped: ReadonlySet<string> | undefined;
  /** Whether what has been read is with the next hop. A policy may have read it before that. */
  isTaken = false;
  readonly #stream: BodyStream;
  readonly #source: BodySource;
  readonly #replay = new ReplayBuffer();
  #sink: BodySink | undefined;
  #isListening = false;
  #isPaused = false;

  constructor(stream: BodyStream, source: BodySource) {
    this.#stream = stream;
    this.#source = source;
  }

  get isWhole(): boolean {
    return this.#source.uploaded;
  }

  get canRetry(): boolean {
    return this.#replay.chunks !== undefined;
  }

  /** Whether it is the client that holds it up. */
  get awaitsClient(): boolean {
    return this.#sink !== undefined && !this.#isPaused && !this.isWhole;
  }

  /** Sends it from its start. */
  sendTo(sink: BodySink): void {
    this.#sink = sink;
    this.isTaken = true;
    this.#isPaused = false;
    for (const chunk of this.#replay.chunks ?? []) if (this.#sink === sink) this.#isPaused = !sink.write(chunk);
    this.#listen();
  }

  resume(): void {
    this.#isPaused = false;
    this.pump();
  }

  /** Stops until it is sent again or discarded. */
  hold(): void {
    this.isTaken = false;
    this.#sink = undefined;
  }

  /** Frees what was kept for a retry. */
  forget(): void {
    this.#replay.release();
  }

  discard(): void {
    this.isDiscarded = true;
    this.#sink = undefined;
    this.#replay.release();
    if (!this.isWhole || this.#stream.readableLength > 0) this.#listen();
  }

  /** Moves what there is. A stream that was destroyed emits nothing more, but can still be read. */
  pump(): void {
    while (this.isDiscarded || (this.#sink && !this.#isPaused)) {
      this.#replay.onTaken(this.bytes);
      const chunk = readSome(this.#stream);
      const sink = this.#sink;
      if (chunk === null) {
        if (!this.isWhole) return;
        this.#sink = undefined;
        sink?.end(withoutFolded(trailersOf(this.#source.trailers, NOT_IN_REQUESTS), this.dropped));
        return;
      }
      this.bytes += chunk.length;
      this.#replay.chunks?.push(chunk);
      const takesMore = sink?.write(chunk, !this.canRetry);
      if (!sink) release(chunk);
      if (this.#sink === sink) this.#isPaused = takesMore === false;
    }
  }

  #listen(): void {
    this.pump();
    if (this.#isListening || this.isWhole) return;
    this.#isListening = true;
    this.#stream.on("readable", () => this.pump());
  }
}
