import type { Socket } from "node:net";
import { PerParty } from "./per-party.ts";

/** The age by which a connection is retired. A load balancer can rebalance only new connections. */
const MAX_AGE = 60_000;

/** The idle timeout: longer than clients keep a connection idle, and under half of the load balancer's 350 s. */
export const KEEP_ALIVE_SECONDS = 75;

/** While draining, a connection that has been idle for this long is not about to be used. */
const QUIET = 5000;

/** One client's connection. The code that serves it calls `begin` and `finish` for each call. */
export class Client {
  readonly socket: Socket;
  /** Whether to tell the client, at the next chance, to use a new connection for further calls. */
  isRetiring = false;
  /** Set for HTTP/2, which can send GOAWAY at any time, and then closes the connection itself. */
  onRetire: (() => void) | undefined;
  /** Whether the client is a proxy, which sends the calls of many clients over one connection. */
  isShared = false;
  /** The response to write before closing an idle connection, if any. */
  closingNotice = "";
  /** How long the client gets to close its side. Closing ours sooner could reset what it has yet to read. */
  lingerTime = 2000;
  // Jitter keeps connections that were opened together from all reconnecting at once.
  readonly #retireAt = Date.now() + MAX_AGE * (1 - Math.random() / 2);
  #calls = 0;
  #idleSince: number | undefined;

  constructor(socket: Socket) {
    this.socket = socket;
  }

  get isIdle(): boolean {
    return this.#calls === 0;
  }

  begin(): void {
    this.#calls++;
    this.#idleSince = undefined;
  }

  /** Call this only once the whole response is sent. Node's own idle tracking treats an unflushed response as done. */
  finish(): void {
    this.#calls--;
  }

  retire(): void {
    if (this.isRetiring) return;
    this.isRetiring = true;
    this.onRetire?.();
  }

  /** Half-closes the connection, so that the client can still read the last response (RFC 9112, section 9.6). */
  close(lastResponse = ""): void {
    if (!this.socket.writable) return;
    this.#idleSince = undefined;
    this.socket.end(lastResponse);
  }

  /** Closes an idle connection now. */
  evict(): void {
    if (!this.onRetire) this.close(this.closingNotice);
    this.socket.destroy();
  }

  tick(now: number, maxIdleTime: number): void {
    if (now >= this.#retireAt) this.retire();
    if (!this.isIdle) return;
    this.#idleSince ??= now;
    const idleTime = now - this.#idleSince;
    if (this.socket.writableEnded) {
      if (idleTime >= this.lingerTime) this.socket.destroy();
    } else if (idleTime >= maxIdleTime && !this.onRetire) this.close(this.closingNotice);
    else if (idleTime >= KEEP_ALIVE_SECONDS * 1000) this.socket.destroy();
  }
}

/** The connections of a server: how many there may be, and when each ends. One timer serves them all. */
export class Clients {
  readonly #all = new PerParty<Client>();
  readonly #bySocket = new WeakMap<Socket, Client>();
  readonly #limit: number;
  #maxIdleTime = KEEP_ALIVE_SECONDS * 1000;
  #isDraining = false;
  #timer = setInterval(() => this.#tick(), 1000).unref();

  /** Above `limit` connections, the address with the most idle connections has one of them closed. */
  constructor(limit: number) {
    this.#limit = limit;
  }

  add(socket: Socket): Client {
    const client = new Client(socket);
    const address = socket.remoteAddress ?? "";
    client.isRetiring = this.#isDraining;
    this.#bySocket.set(socket, client);
    this.#all.add(address, client);
    socket.once("close", () => this.#all.delete(address, client));
    if (this.#all.size > this.#limit) this.#all.surplus((other) => other.isIdle && !other.socket.destroyed)?.evict();
    return client;
  }

  of(socket: Socket): Client | undefined {
    return this.#bySocket.get(socket);
  }

  /** Starts a graceful shutdown: each connection closes after its next response, or after a short idle time. */
  drain(grace: number): void {
    this.#isDraining = true;
    this.#maxIdleTime = Math.min(QUIET, grace / 4);
    for (const client of this.#all) client.retire();
    clearInterval(this.#timer);
    this.#timer = setInterval(() => this.#tick(), 50).unref();
  }

  close(): void {
    clearInterval(this.#timer);
  }

  #tick(): void {
    const now = Date.now();
    for (const client of this.#all) client.tick(now, this.#maxIdleTime);
  }
}
