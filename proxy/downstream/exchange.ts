import type { Socket } from "node:net";
import type { NamedHeaders } from "../message/headers.ts";
import type { Upload } from "../message/upload.ts";

export interface ExchangeListener {
  /** The client takes more of the response. */
  onDrain(): void;
  /** The client has sent all that it will. It may have left, or may be waiting for its answer. */
  onHalfClose(): void;
  /** Nothing more moves on the client's connection, in either direction. */
  onClose(): void;
}

/** A client's request and the way to answer it, in either version of HTTP. Header lists hold names and values in turn. */
export interface Exchange {
  readonly isHttp2: boolean;
  readonly socket: Socket;
  readonly method: string;
  readonly url: string;
  readonly headers: NamedHeaders;
  readonly rawHeaders: string[];
  /** The request's body, if it has one. */
  readonly upload: Upload | undefined;
  /** HTTP/1.0 has no interim responses, and its `Expect` is to be ignored (RFC 9110, sections 15.2 and 10.1.1). */
  readonly takesInterim: boolean;
  /** Whether the response has begun, whether all of it has left, and whether the client has. */
  readonly started: boolean;
  readonly answered: boolean;
  readonly gone: boolean;
  /** Goes back with the response, whoever makes that. */
  transactionId?: string;
  listener?: ExchangeListener;

  /** Sends an interim response. */
  inform(status: number, statusText: string, headers: string[]): void;
  /** `isAll` says that no body or trailers follow. */
  respond(status: number, statusText: string, headers: string[], isAll: boolean): void;
  /** Takes the chunk over, so the caller must not use it again. False asks for a pause. */
  write(chunk: Buffer): boolean;
  end(trailers?: string[]): void;
  /** Lets out what was written, and then ends it in a way that tells the client that the response is not whole. */
  cut(): void;
  /** Ends it now. */
  destroy(): void;
}
