import { METHODS, type ServerResponse } from "node:http";
import { InvalidRequest, Refusal } from "../../../shared/platform/input/refusal.ts";
import type { Refusals } from "../../call/refusals.ts";
import { closeLastWith, type UnbufferedRequest } from "../../internals/http-server.ts";
import { MAX_FIELDS, namedHeaders } from "../../message/headers.ts";
import type { Client } from "../../serving/clients.ts";
import type { Exchange } from "../exchange.ts";
import { type Arrival, Http1Exchange } from "./exchange.ts";
import { RequestBody } from "./request-body.ts";

/** What the HTTP/1.1 connections of one proxy share. */
export interface Http1Context {
  readonly refusals: Refusals;
  readonly onExchange: (exchange: Exchange) => void;
  /** The connections with pipelined requests that wait their turn. */
  readonly pipelining: Set<ClientConnection>;
}

/** A waiting request holds its head and a buffer of its body, which the limits on open calls do not count. */
const MAX_PIPELINED = { connection: 64, task: 256 };

// Node's parser also knows the methods of RTSP.
const HTTP_METHODS = new Set<string | undefined>(METHODS);

export function tooManyHeaders(): Refusal {
  return new Refusal(431, "ERROR_CODE_TOO_LARGE", "The request's headers are past the limit of 32 KiB or 1,000 lines.");
}

export function notHttp(code: string): Refusal {
  return new InvalidRequest(`The request is not valid HTTP/1.1 (${code}).`);
}

/** A client's HTTP/1.1 connection. Its requests are handed on one at a time, or it could open any number upstream. */
export class ClientConnection {
  readonly #client: Client;
  readonly #context: Http1Context;
  readonly #waiting: Arrival[] = [];
  #latest: Http1Exchange | undefined;
  /** Set at the first fault, after which no further request is taken. */
  #isBroken = false;

  constructor(client: Client, context: Http1Context) {
    const { socket } = client;
    this.#client = client;
    this.#context = context;
    // A client may close its side and wait for its answer.
    socket.allowHalfOpen = true;
    closeLastWith(socket, () => this.#latest?.closeConnection());
    socket.on("error", () => undefined);
    socket.on("end", () => this.#waiting.length === 0 && this.#latest?.listener?.onHalfClose());
    socket.on("close", () => {
      context.pipelining.delete(this);
      this.#latest?.settle();
    });
  }

  onRequest(request: UnbufferedRequest, response: ServerResponse, isWebSocket = false): void {
    if (request.rawHeaders.length > 2 * MAX_FIELDS) this.refuse(tooManyHeaders());
    if (!HTTP_METHODS.has(request.method)) this.refuse(notHttp("HPE_INVALID_METHOD"));
    const headers = namedHeaders(request.rawHeaders);
    const hasBody = headers["transfer-encoding"] !== undefined || Number(headers["content-length"] ?? 0) !== 0;
    const body = hasBody ? new RequestBody(request, (isWhole) => this.#onBodyEnd(isWhole)) : undefined;
    this.#waiting.push({ request, response, headers, body, isWebSocket });
    this.#serveNext();
    if (this.#waiting.length > 0) this.#limitPipelining();
  }

  /** Answers what cannot be read as a request, unless that would cost the answer to an earlier one. */
  refuse(refusal: Refusal): void {
    const client = this.#client;
    if (this.#isBroken) return;
    this.#isBroken = true;
    const open = this.#latest?.gone === false ? this.#latest : undefined;
    if (open?.uploaded) open.closeConnection();
    else if (open?.started) client.socket.destroy();
    else if (client.socket.writable) {
      open?.abandon();
      client.close(this.#context.refusals.asMessage(refusal).slice(open?.sentAhead));
    }
  }

  #onBodyEnd(isWhole: boolean): void {
    if (isWhole) this.#serveNext();
    else this.refuse(tooManyHeaders());
  }

  #serveNext(): void {
    const { socket } = this.#client;
    this.#latest?.settle();
    // A request that arrives while we close the connection is not processed.
    if (this.#latest?.answered === false || !socket.writable || this.#isBroken) return;
    const arrival = this.#waiting.shift();
    if (!arrival) return;
    if (this.#waiting.length === 0) this.#context.pipelining.delete(this);
    this.#latest = new Http1Exchange(this.#client, arrival, () => this.#serveNext());
    this.#context.onExchange(this.#latest);
    if (socket.readableEnded && this.#waiting.length === 0) this.#latest.listener?.onHalfClose();
  }

  #limitPipelining(): void {
    const { pipelining } = this.#context;
    if (!this.#client.socket.destroyed) pipelining.add(this);
    const longestFirst = [...pipelining].sort((one, other) => other.#waiting.length - one.#waiting.length);
    let total = longestFirst.reduce((sum, each) => sum + each.#waiting.length, 0);
    for (const each of longestFirst) {
      if (each.#waiting.length <= MAX_PIPELINED.connection && total <= MAX_PIPELINED.task) return;
      total -= each.#waiting.length;
      pipelining.delete(each);
      each.#client.socket.destroy();
    }
  }
}
