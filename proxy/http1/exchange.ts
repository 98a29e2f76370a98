import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from "node:http";
import type { Socket } from "node:net";
import type { Readable } from "node:stream";

/** A client's request and the way to answer it, in either version of HTTP. Header lists hold names and values in turn. */
export interface Exchange {
  readonly isHttp2: boolean;
  readonly socket: Socket;
  readonly method: string;
  readonly url: string;
  readonly headers: IncomingHttpHeaders;
  readonly rawHeaders: string[];
  readonly hasBody: boolean;
  /** Whether the request has arrived whole. */
  readonly uploaded: boolean;
  /** Whether the response has begun, and whether the client has left. */
  readonly started: boolean;
  readonly gone: boolean;
  /** Whether nothing of it is left on the connection, in either direction. */
  readonly done: boolean;
  /** Goes back with the response, whoever makes that. */
  transactionId?: string;

  /** Asks the client for its body. */
  body(): Readable;
  /** `isAll` says that no body or trailers follow. */
  respond(status: number, statusText: string, headers: string[], isAll: boolean): void;
  write(chunk: Buffer): boolean;
  end(trailers?: string[]): void;
  /** Ends it in a way that tells the client that the response is not whole. */
  cut(): void;
  once(event: "drain" | "close", listener: () => void): void;
}

export class Http1Exchange implements Exchange {
  readonly isHttp2 = false;
  readonly socket: Socket;
  readonly method: string;
  readonly url: string;
  readonly headers: IncomingHttpHeaders;
  readonly rawHeaders: string[];
  readonly hasBody: boolean;
  transactionId: string | undefined;
  readonly #request: IncomingMessage;
  readonly #response: ServerResponse;

  constructor(request: IncomingMessage, response: ServerResponse) {
    this.socket = request.socket;
    this.method = request.method ?? "GET";
    this.url = request.url ?? "";
    this.headers = request.headers;
    this.rawHeaders = request.rawHeaders;
    this.hasBody = this.headers["transfer-encoding"] !== undefined || (this.headers["content-length"] ?? "0") !== "0";
    this.#request = request;
    this.#response = response;
  }

  get uploaded(): boolean {
    return this.#request.complete;
  }

  get started(): boolean {
    return this.#response.headersSent;
  }

  get done(): boolean {
    return this.socket.destroyed || (this.uploaded && this.#response.writableFinished);
  }

  get gone(): boolean {
    return this.#response.destroyed || this.socket.destroyed;
  }

  body(): Readable {
    if (this.headers.expect !== undefined && this.#request.httpVersionMinor === 1) this.#response.writeContinue();
    return this.#request;
  }

  respond(status: number, statusText: string, headers: string[]): void {
    const hasLength = headers[headers.length - 2] === "Content-Length";
    if (this.transactionId) headers.unshift("Fsc-Transaction-Id", this.transactionId);
    this.#response.writeHead(status, /^[\x20-\x7e]*$/.test(statusText) ? statusText : "", headers);
    // A stream of events may stay silent for long, and its client is waiting for the headers.
    if (!hasLength) this.#response.write("", "latin1");
  }

  write(chunk: Buffer): boolean {
    return this.#response.write(chunk);
  }

  end(trailers?: string[]): void {
    if (trailers)
      this.#response.addTrailers(
        trailers.flatMap((name, index) => (index % 2 ? [] : [[name, trailers[index + 1] ?? ""] as [string, string]])),
      );
    this.#response.end();
  }

  cut(): void {
    // To an HTTP/1.0 client, an orderly close is how a whole body ends.
    const needsReset = this.#request.httpVersionMinor === 0 && !("encrypted" in this.socket) && !this.socket.destroyed;
    if (needsReset) this.socket.resetAndDestroy();
    else this.socket.destroy();
  }

  once(event: "drain" | "close", listener: () => void): void {
    // A response closes once anyway, and `on` costs less.
    if (event === "close") this.#response.on(event, listener);
    else this.#response.once(event, listener);
  }
}
