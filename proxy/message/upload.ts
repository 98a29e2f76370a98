import { release } from "../internals/release.ts";
import { NOT_IN_REQUESTS, trailersOf, withoutFolded } from "./headers.ts";
import { ReplayBuffer } from "./replay-buffer.ts";

/** Where a request's body goes. */
export interface BodySink {
  /** Returns false to pause until {@link Upload.resume}. `isLastUse` says that the chunk is not kept for a retry. */
  write(chunk: Buffer, isLastUse?: boolean): boolean;
  end(trailers: string[]): void;
}

/** The facts about a request body that only the downstream exchange knows. */
export interface BodySource {
  /** Whether the whole body has arrived, though some of it may be unread. */
  readonly uploaded: boolean;
  readonly trailers: string[];
}

/** The part of Node's `Readable` interface that an upload uses. */
export interface BodyStream {
  readonly readableLength: number;
  read(size?: number): Buffer | null;
  on(event: "readable", listener: () => void): unknown;
}

const MAX_CHUNK = 64 * 1024;

/** Reads up to 64 KiB. Emptying the stream's buffer at once would double the memory held, as the stream refills it. */
export function readSome(stream: BodyStream): Buffer | null {
  return stream.read(stream.readableLength > MAX_CHUNK ? MAX_CHUNK : undefined);
}

/** A request body that streams from the client, and is read no faster than the next hop accepts it. */
export class Upload {
  /** The number of bytes read from the client so far. */
  bytes = 0;
  /** True if the rest of the body is read and dropped. Many clients read a response only after sending everything. */
  isDiscarded = false;
  /** The trailers that are not forwarded, with names normalised by `foldedName`. */
  dropped: ReadonlySet<string> | undefined;
  /**
   * True while the bytes read so far are with a sink. False while they wait here, as after a policy check read them.
   */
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

  /** Whether the upload is waiting for the client to send more, rather than for the next hop. */
  get awaitsClient(): boolean {
    return this.#sink !== undefined && !this.#isPaused && !this.isWhole;
  }

  /** Sends the body to `sink` from its first byte, starting with the chunks in the replay buffer. */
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

  /** Detaches the sink. Reading stops until the next `sendTo` or `discard`. */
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

  /** Passes the available chunks to the sink. A destroyed stream emits no more events, but can still be read. */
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
