import type { IncomingMessage, ServerResponse } from "node:http";
import { PassThrough } from "node:stream";
import type { Dispatcher } from "undici";
import { wasClosed } from "../shared/platform/http/connection-failure.ts";
import type { Refusal } from "../shared/platform/refusal.ts";
import { endToEnd, NOT_IN_REQUESTS, NOT_IN_RESPONSES } from "./headers.ts";

/** Where a call goes, once it has been decided that it may. */
export interface Route {
  dispatcher: Dispatcher;
  origin: string;
  target: string;
  /** Names and values to add to the request. */
  headers: string[];
  /** What the client is told when no response comes. */
  unreachable(error: unknown): Refusal;
  onResponse?(status: number, headers: string[]): void;
}

const SAFE_TO_REPEAT = new Set(["GET", "HEAD", "OPTIONS"]);

/** Streams one request upstream and its response back, with backpressure both ways. It decides nothing. */
export class Forwarding implements Dispatcher.DispatchHandler {
  readonly #request: IncomingMessage;
  readonly #response: ServerResponse;
  readonly #route: Route;
  readonly #refuse: (refusal: Refusal) => void;
  #abort: ((reason?: Error) => void) | undefined;
  #resume: (() => void) | undefined;
  #mayRepeat = false;

  constructor(request: IncomingMessage, response: ServerResponse, route: Route, refuse: (refusal: Refusal) => void) {
    this.#request = request;
    this.#response = response;
    this.#route = route;
    this.#refuse = refuse;
  }

  start(): void {
    const { method = "GET", headers } = this.#request;
    const hasBody = headers["transfer-encoding"] !== undefined || (headers["content-length"] ?? "0") !== "0";
    this.#mayRepeat = !hasBody && SAFE_TO_REPEAT.has(method);
    this.#response.on("close", () => this.#abort?.());
    if (headers.expect !== undefined && this.#request.httpVersionMinor === 1) this.#response.writeContinue();
    this.#dispatch(hasBody ? this.#body() : null);
  }

  onConnect(abort: (reason?: Error) => void): void {
    if (this.#response.destroyed) abort();
    else this.#abort = abort;
  }

  onHeaders(status: number, raw: Buffer[], resume: () => void, statusText: string): boolean {
    if (status < 200) return true;
    this.#mayRepeat = false;
    this.#resume = resume;
    const headers = endToEnd(raw.map(latin1), NOT_IN_RESPONSES);
    this.#route.onResponse?.(status, headers);
    this.#response.writeHead(status, /^[\x20-\x7e]*$/.test(statusText) ? statusText : "", headers);
    // A stream of events may stay silent for long, and its client is waiting for the headers.
    if (headers.at(-2) !== "Content-Length") this.#response.write("", "latin1");
    return true;
  }

  onData(chunk: Buffer): boolean {
    if (this.#response.write(chunk)) return true;
    this.#response.once("drain", () => this.#abort && this.#resume?.());
    return false;
  }

  onComplete(trailers: (Buffer | string)[] | null): void {
    this.#abort = undefined;
    if (trailers?.length) this.#response.addTrailers(inPairs(endToEnd(trailers.map(latin1), NOT_IN_RESPONSES)));
    this.#response.end();
  }

  onError(error: Error): void {
    this.#abort = undefined;
    if (this.#response.destroyed) return;
    // Cutting the connection is the only way left to tell the client that the body is not whole.
    if (this.#response.headersSent) this.#response.destroy();
    else if (this.#mayRepeat && wasClosed(error)) {
      this.#mayRepeat = false;
      this.#dispatch(null);
    } else this.#refuse(this.#route.unreachable(error));
  }

  #dispatch(body: PassThrough | null): void {
    const { dispatcher, origin, target, headers: added } = this.#route;
    const headers = endToEnd(this.#request.rawHeaders, NOT_IN_REQUESTS);
    headers.push(...added);
    dispatcher.dispatch({ origin, path: target, method: this.#request.method ?? "GET", headers, body }, this);
  }

  // undici destroys the body when it fails or the answer comes early. The client's connection has to outlive that.
  #body(): PassThrough {
    const body = new PassThrough();
    body.on("error", () => undefined);
    body.on("close", () => this.#request.unpipe(body).resume());
    return this.#request.pipe(body);
  }
}

function latin1(bytes: Buffer | string): string {
  return bytes.toString("latin1");
}

function inPairs(flat: string[]): [string, string][] {
  return flat.flatMap((name, index) => (index % 2 === 0 ? [[name, flat[index + 1] ?? ""]] : []));
}
