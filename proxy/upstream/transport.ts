import type { Socket } from "node:net";
import type { Refusal } from "../../shared/platform/input/refusal.ts";
import type { Upload } from "../message/upload.ts";

/** A request to send upstream. Header lists alternate names and values. */
export interface UpstreamRequest {
  method: string;
  path: string;
  headers: string[];
  upload: Upload | undefined;
  /** Set if the request asks for an upgrade. A transport that wraps another passes it on. After a 101, the handler hears no more. */
  onUpgrade: OnUpgrade | undefined;
}

/** Takes over the connection after a 101, or throws. It returns the reader of the server's bytes, which must copy them. */
export type OnUpgrade = (headers: string[], socket: Socket) => (bytes: Buffer) => void;

/** One try at sending a request. */
export interface Attempt {
  /** Aborts the request. The handler gets no more callbacks. */
  abort(): void;
  /** Ends a pause that `onData` asked for. */
  resume(): void;
  /** Forwards the client's half-close to the server. Returns false if this transport cannot do that. */
  halfClose(): boolean;
}

/** Receives the events of one request. The last are `onComplete` and then `onFinish`, or else `onError`. */
export interface UpstreamHandler {
  /** The request is waiting for a connection. `leave` takes it out of the queue. */
  onQueued(leave: () => void): void;
  /** The request is about to be written. */
  onSend(attempt: Attempt): void;
  onInterim(status: number, statusText: string, headers: string[]): void;
  /** `isAll` says that no body or trailers follow. */
  onHeaders(status: number, statusText: string, headers: string[], isAll: boolean): void;
  /** Returns false to pause the response until {@link Attempt.resume}. */
  onData(chunk: Buffer): boolean;
  /** The response is complete. Returns true if the rest of the request body should still be sent. */
  onComplete(trailers: string[]): boolean;
  /** No more of the request will be sent. */
  onFinish(): void;
  onError(failure: UpstreamFailure): void;
}

/** Sends requests to one server. */
export interface Transport {
  dispatch(request: UpstreamRequest, handler: UpstreamHandler): void;
}

export type Fault =
  /** No connection could be made, so nothing was sent. */
  | "unreachable"
  /** The server said that it has not processed the request. */
  | "refused"
  /** The connection ended before a byte of the response. */
  | "closed"
  /** The server stopped responding on the connection, so we closed it. */
  | "lost"
  /** The response was broken off, or the server reset the request. */
  | "broken"
  /** A function could not be invoked, or ended in an error. */
  | "uninvoked"
  | "failed"
  | "invalid"
  | "timeout"
  /** The request cannot be expressed in this version of HTTP. */
  | "unsendable";

/** Why a request got no whole response. */
export class UpstreamFailure extends Error {
  readonly fault: Fault;

  constructor(fault: Fault, cause?: unknown) {
    super(fault, { cause });
    this.fault = fault;
  }
}

/** The transport itself refused the request, for example because it is too large. */
export class NotSent extends UpstreamFailure {
  readonly refusal: Refusal;

  constructor(refusal: Refusal) {
    super("unsendable", refusal);
    this.refusal = refusal;
  }
}
