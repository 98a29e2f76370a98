import { timedOut } from "../../shared/platform/http/sockets.ts";
import { authenticatesConnection } from "../message/connection-auth.ts";
import { headerValue } from "../message/headers.ts";
import { fitsReplayBuffer } from "../message/replay-buffer.ts";
import type { Connection, ConnectionOwner, Destination } from "./connection.ts";
import { Http1Connection } from "./http1/connection.ts";
import { KeepAlivePolicy } from "./http1/keep-alive-policy.ts";
import { Http2Connection, MAX_STREAMS } from "./http2/connection.ts";
import { type Transport, UpstreamFailure, type UpstreamHandler, type UpstreamRequest } from "./transport.ts";

interface Waiter {
  request: UpstreamRequest;
  handler: UpstreamHandler;
}

/** What an origin pool needs from the pool that it is in. */
export interface OriginPoolOwner {
  readonly isClosed: boolean;
  /** Runs `start` when it is this origin pool's turn to open a connection. */
  whenDue(destination: Destination, start: () => void): void;
  onOpen(connection: Connection, destination: Destination): void;
  onClose(connection: Connection, destination: Destination): void;
}

const MAX_OPENING = 16;

/**
 * A request whose body is too large to replay cannot be retried if the Inway closes the connection just as it is sent.
 * Such a request only uses a connection idle for at most this long, far less than a draining Inway waits.
 */
const FRESH = 1000;

/** One Grant's connections to one server. When all are busy, a call waits for the first that is freed or opened. */
export class OriginPool implements Transport, ConnectionOwner {
  usedAt = Date.now();
  readonly #destination: Destination;
  readonly #owner: OriginPoolOwner;
  readonly #keepAlive: KeepAlivePolicy;
  readonly #all = new Set<Connection>();
  /** The connections that may have room. The last one freed is used first, so that surplus connections time out. */
  #ready: Connection[] = [];
  readonly #waiting = new Set<Waiter>();
  #opening = 0;
  /** How many calls a new connection is likely to take. */
  #capacity: number;

  constructor(destination: Destination, owner: OriginPoolOwner) {
    this.#destination = destination;
    this.#owner = owner;
    this.#keepAlive = new KeepAlivePolicy(destination.kind);
    this.#capacity = destination.isHttp2 ? MAX_STREAMS : 1;
  }

  get isEmpty(): boolean {
    return this.#all.size + this.#waiting.size + this.#opening === 0;
  }

  dispatch(request: UpstreamRequest, handler: UpstreamHandler): void {
    const connection = this.#withRoom(request);
    if (connection) {
      this.#send(connection, request, handler);
      return;
    }
    const waiter = { request, handler };
    this.#waiting.add(waiter);
    handler.onQueued(() => this.#waiting.delete(waiter));
    this.#openMore();
  }

  onRoom(connection: Connection): void {
    if (this.#ready.at(-1) !== connection && (this.#capacity === 1 || !this.#ready.includes(connection))) {
      this.#ready.push(connection);
    }
    if (this.#waiting.size > 0) this.#serve();
    if (this.#owner.isClosed) connection.retire();
  }

  onStale(): void {
    for (const connection of this.#all) if (connection.isIdle) connection.retire();
  }

  onClose(connection: Connection): void {
    if (this.#all.delete(connection)) this.#owner.onClose(connection, this.#destination);
  }

  tick(now: number): void {
    for (const connection of this.#all) connection.tick(now);
    this.#ready = this.#ready.filter((connection) => this.#all.has(connection));
  }

  #send(connection: Connection, request: UpstreamRequest, handler: UpstreamHandler): void {
    const isLast = this.#destination.kind === "service" && authenticatesConnection(request.headers);
    connection.dispatch(request, handler);
    if (isLast) connection.retire();
  }

  #withRoom({ upload, headers }: UpstreamRequest): Connection | undefined {
    this.usedAt = Date.now();
    for (let last = this.#ready.at(-1); last; last = this.#ready.at(-1)) {
      const isStill =
        upload && this.#destination.kind === "inway" && this.usedAt - (last.idleSince ?? this.usedAt) > FRESH;
      if (isStill && last.isIdle && !fitsReplayBuffer(headerValue(headers, "content-length"))) last.retire();
      else if (last.hasRoom(this.usedAt)) return last;
      this.#ready.pop();
    }
    return undefined;
  }

  #serve(): void {
    for (const waiter of this.#waiting) {
      const connection = this.#withRoom(waiter.request);
      if (!connection) return;
      this.#waiting.delete(waiter);
      this.#send(connection, waiter.request, waiter.handler);
    }
  }

  #openMore(): void {
    while (this.#opening < MAX_OPENING && this.#opening * this.#capacity < this.#waiting.size) {
      this.#opening++;
      this.#owner.whenDue(this.#destination, () => void this.#open());
    }
  }

  async #open(): Promise<void> {
    try {
      // While this attempt was queued, freed connections may have served the waiting calls, so check the need again.
      if ((this.#opening - 1) * this.#capacity < this.#waiting.size) {
        const connection = await this.#connect();
        this.#capacity = connection.capacity;
        this.#all.add(connection);
        this.#owner.onOpen(connection, this.#destination);
        this.onRoom(connection);
      }
    } catch (error) {
      // A connect timeout fails every waiting call. Otherwise each would wait for a timeout of its own.
      const count = (error as Error).name === timedOut().name ? this.#waiting.size : this.#capacity;
      for (const waiter of [...this.#waiting].slice(0, count)) {
        if (this.#waiting.delete(waiter)) waiter.handler.onError(new UpstreamFailure("unreachable", error));
      }
    }
    this.#opening--;
    this.#openMore();
  }

  async #connect(): Promise<Connection> {
    const destination = this.#destination;
    const http1 = (): Http1Connection => new Http1Connection(destination, this.#keepAlive, this);
    if (!destination.isHttp2) {
      const connection = http1();
      return connection.use(await destination.connect({ onread: connection.onread }));
    }
    // A Service configured as HTTP/2 must speak it. Another vendor's Inway may support only HTTP/1.1.
    const mayFallBack = destination.kind === "inway";
    const socket = await destination.connect({ ALPNProtocols: mayFallBack ? ["h2", "http/1.1"] : ["h2"] });
    if (!mayFallBack || ("alpnProtocol" in socket && socket.alpnProtocol === "h2")) {
      return Http2Connection.open(socket, destination, this);
    }
    const connection = http1();
    return connection.use(socket.on("data", (bytes: Buffer) => connection.read(bytes)));
  }
}
