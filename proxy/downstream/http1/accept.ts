import type { Refusal } from "../../../shared/platform/input/refusal.ts";
import type { Refusals } from "../../call/refusals.ts";
import { release } from "../../internals/release.ts";
import type { Client } from "../../serving/clients.ts";
import type { Exchange } from "../exchange.ts";
import { type ExchangeOwner, Http1Exchange } from "./exchange.ts";
import { RequestReader } from "./request-reader.ts";

/** What the HTTP/1.1 connections of one proxy share. */
export interface Http1Server {
  readonly refusals: Refusals;
  readonly onExchange: (exchange: Exchange) => void;
  /** Those with pipelined requests that wait their turn. */
  readonly pipelining: Set<ClientConnection>;
}

/** Each may hold its head and a buffer of its body, which the limits on open calls do not count. */
const MAX_PIPELINED = { connection: 64, task: 256 };

/**
 * Serves a connection as HTTP/1.1. Requests are handed on one at a time, or one connection could open any number
 * upstream, and those that cannot be read are refused.
 */
export class ClientConnection implements ExchangeOwner {
  readonly client: Client;
  readonly #server: Http1Server;
  readonly #reader: RequestReader;
  #latest: Http1Exchange | undefined;

  constructor(client: Client, server: Http1Server) {
    const { socket } = client;
    const reader = new RequestReader(socket);
    this.client = client;
    this.#server = server;
    this.#reader = reader;
    client.onTick = (now) => this.#refuse(reader.tick(now));
    // A client may close its side and wait for its answer.
    socket.allowHalfOpen = true;
    socket.on("error", () => undefined);
    socket.on("data", (bytes: Buffer) => {
      const refusal = reader.read(bytes);
      // The parser has copied what it hands on.
      release(bytes);
      this.#serveNext();
      if (reader.waiting.length > 0) this.#limitPipelining();
      this.#refuse(refusal);
    });
    socket.on("end", () => this.#onHalfClose());
    socket.on("close", () => {
      reader.close();
      server.pipelining.delete(this);
      this.#latest?.settle();
    });
    socket.resume();
  }

  get #waiting(): number {
    return this.#reader.waiting.length;
  }

  onAnswered(): void {
    if (this.client.socket.readableEnded && this.#waiting === 0) this.#latest?.closeConnection();
    this.#serveNext();
  }

  #serveNext(): void {
    const { socket } = this.client;
    this.#latest?.settle();
    if (this.#waiting === 0 || this.#latest?.answered === false) return;
    // It crossed our close, so it is not processed.
    if (!socket.writable) {
      this.#reader.waiting.length = 0;
      this.#reader.stop();
    }
    const request = this.#reader.waiting.shift();
    if (this.#waiting === 0 && this.#server.pipelining.size > 0) this.#server.pipelining.delete(this);
    if (!request) return;
    this.#latest = new Http1Exchange(this, request);
    this.#server.onExchange(this.#latest);
    if (socket.readableEnded && this.#waiting === 0) this.#latest.listener?.onHalfClose();
  }

  #onHalfClose(): void {
    this.#refuse(this.#reader.finish());
    if (this.#waiting > 0) return;
    if (!this.#latest || this.#latest.answered) this.client.close();
    this.#latest?.listener?.onHalfClose();
  }

  #limitPipelining(): void {
    const { pipelining } = this.#server;
    if (!this.client.socket.destroyed) pipelining.add(this);
    const longestFirst = [...pipelining].sort((one, other) => other.#waiting - one.#waiting);
    let total = longestFirst.reduce((sum, each) => sum + each.#waiting, 0);
    for (const each of longestFirst) {
      if (each.#waiting <= MAX_PIPELINED.connection && total <= MAX_PIPELINED.task) return;
      total -= each.#waiting;
      pipelining.delete(each);
      each.client.socket.destroy();
    }
  }

  #refuse(refusal: Refusal | undefined): void {
    if (!refusal) return;
    const { client } = this;
    const open = this.#latest?.gone === false ? this.#latest : undefined;
    // A fault in what follows a whole request is no reason to lose the answer to that.
    if (open?.uploaded) open.closeConnection();
    else if (open?.started) client.socket.destroy();
    else if (client.socket.writable) {
      open?.abandon();
      client.close(this.#server.refusals.asMessage(refusal));
    }
  }
}
