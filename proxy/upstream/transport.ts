import type { Refusal } from "../../shared/platform/input/refusal.ts";
import type { Upload } from "../message/upload.ts";

/** Header lists hold names and values in turn. */
export interface UpstreamRequest {
  method: string;
  path: string;
  headers: string[];
  upload: Upload | undefined;
}

/** One try at sending a request. */
export interface Attempt {
  /** Nothing is reported after this. */
  abort(): void;
  /** Ends a pause that `onData` asked for. */
  resume(): void;
  /** Tells the server that the client has sent all that it will. False if this connection has no way to. */
  halfClose(): boolean;
}

/** What a transport reports to. It ends with `onComplete` and then `onFinish`, or with `onError`. */
export interface UpstreamHandler {
  /** The request waits for a connection. */
  onQueued(leave: () => void): void;
  /** It is about to be written. */
  onSend(attempt: Attempt): void;
  onInterim(status: number, statusText: string, headers: string[]): void;
  /** `isAll` says that no body or trailers follow. */
  onHeaders(status: number, statusText: string, headers: string[], isAll: boolean): void;
  /** False asks for a pause. */
  onData(chunk: Buffer): boolean;
  /** The response is whole. True asks for the rest of the request to be sent all the same. */
  onComplete(trailers: string[]): boolean;
  /** No more of the request will be sent. */
  onFinish(): void;
  onError(failure: UpstreamFailure): void;
}

/** The way to one server. */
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
  /** The connection went silent, and was given up. */
  | "lost"
  /** The response was broken off, or the server reset the request. */
  | "broken"
  /** A function could not be invoked, or ended in an error. */
  | "uninvoked"
  | "failed"
  | "invalid"
  | "timeout"
  /** The request cannot be put in this version of HTTP. */
  | "unsendable";

/** Why a request got no whole response. */
export class UpstreamFailure extends Error {
  readonly fault: Fault;

  constructor(fault: Fault, cause?: unknown) {
    super(fault, { cause });
    this.fault = fault;
  }
}

/** A transport's own refusal of a request. */
export class NotSent extends UpstreamFailure {
  readonly refusal: Refusal;

  constructor(refusal: Refusal) {
    super("unsendable", refusal);
    this.refusal = refusal;
  }
}
