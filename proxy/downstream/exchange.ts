import type { Socket } from "node:net";
import type { NamedHeaders } from "../message/headers.ts";
import type { Upload } from "../message/upload.ts";

export interface ExchangeListener {
  /** The client is ready for more of the response. */
  onDrain(): void;
  /** The client has closed its sending side. It may have left, or may be waiting for its response. */
  onHalfClose(): void;
  /** The client's connection or HTTP/2 stream is closed in both directions. */
  onClose(): void;
}

/** A client's request and its response, in either HTTP version. Header lists alternate names and values. */
export interface Exchange {
  readonly isHttp2: boolean;
  /** Whether the request is the opening handshake of a WebSocket. */
  readonly isWebSocket?: boolean;
  readonly socket: Socket;
  readonly method: string;
  readonly url: string;
  readonly headers: NamedHeaders;
  readonly rawHeaders: string[];
  /** The request's body, if it has one. */
  readonly upload: Upload | undefined;
  /** HTTP/1.0 has no interim responses, and its `Expect` is to be ignored (RFC 9110, sections 15.2 and 10.1.1). */
  readonly takesInterim: boolean;
  /** Whether the response has begun, whether all of it has been sent, and whether the client has disconnected. */
  readonly started: boolean;
  readonly answered: boolean;
  readonly gone: boolean;
  /** Returned as `Fsc-Transaction-Id` in the response, whether that comes from upstream or from this proxy. */
  transactionId?: string;
  listener?: ExchangeListener;

  /** Looks for a close that reading would not show, on a call in which nothing has moved for `stillFor` milliseconds. */
  checkClient?(stillFor: number): void;
  /** Sends an interim response. */
  inform(status: number, statusText: string, headers: string[]): void;
  /** Accepts a WebSocket with a 101. The caller then reads, writes and closes `socket` itself. */
  switchProtocols?(headers: string[]): void;
  /** `isAll` says that no body or trailers follow. */
  respond(status: number, statusText: string, headers: string[], isAll: boolean): void;
  /** Takes ownership of the chunk, so the caller must not use it again. Returns false to ask for a pause. */
  write(chunk: Buffer): boolean;
  end(trailers?: string[]): void;
  /** Flushes what was written, and then aborts the response so that the client can tell that it is incomplete. */
  cut(): void;
  /** Aborts the exchange now, without flushing. */
  destroy(): void;
}
