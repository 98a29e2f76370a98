// Where the proxies need more of node:http's server than it documents. Node parses every request all the same.
import { IncomingMessage, type Server, type ServerResponse } from "node:http";
import type { Socket } from "node:net";
import { isHandshake } from "../message/websocket.ts";

/**
 * Prepares a server that is given its connections, and does not listen itself. Node starts the timer behind
 * `headersTimeout` on `listening`. And without `httpAllowHalfOpen`, it drops a request whose client closes its side.
 */
export function serveWithoutListening(server: Server): void {
  Object.assign(server, { httpAllowHalfOpen: true }).emit("listening");
}

/**
 * Has `close` run where Node would close a connection after its last response. Node's own way destroys the socket,
 * which resets a client that is still sending, and that client then loses the response.
 */
export function closeLastWith(socket: Socket, close: () => void): void {
  socket.destroySoon = close;
}

/** Drops the first bytes of a head that `writeHead` has made and Node has yet to send, as the client already has them. */
export function skipStartOfHead(response: ServerResponse, bytes: number): void {
  const made = response as ServerResponse & { _header: string };
  made._header = made._header.slice(bytes);
}

/** Whether Node will keep the connection, as far as the request tells. */
export function wantsKeepAlive(response: ServerResponse): boolean {
  return response.shouldKeepAlive;
}

/**
 * A request whose body goes to `onBody` as it is parsed, and not into the stream's buffer. That buffer would keep each
 * chunk apart, so a client that sends a byte at a time could fill it with megabytes. Node also empties it when the
 * response ends, though a Service that has answered early is still owed the rest.
 */
export class UnbufferedRequest extends IncomingMessage {
  /** Gets null at the end of the body. False has Node pause the socket. */
  #onBody: ((chunk: Buffer | null) => boolean) | undefined;

  // Node's constructor sets `upgrade`, before a private field would exist.
  declare private asksForUpgrade: boolean | null;

  /**
   * Node stops parsing a connection if this is true, and would do so for any `Upgrade`, such as Java's `h2c`. The
   * documented way to choose, `shouldUpgradeCallback`, is not in Node 20.
   */
  get upgrade(): boolean {
    return this.asksForUpgrade === true && (this.method === "CONNECT" || isHandshake(this));
  }

  set upgrade(asks: boolean | null) {
    this.asksForUpgrade = asks;
  }

  /** It must be called before Node has parsed any of the body, and so from the `request` event. */
  takeBody(onBody: (chunk: Buffer | null) => boolean): void {
    this.#onBody = onBody;
    // Node drops the rest of a body that nobody has begun to read.
    this.read(0);
  }

  override push(chunk: Buffer | null): boolean {
    const takesMore = this.#onBody?.(chunk);
    if (chunk !== null && takesMore !== undefined) return takesMore;
    if (takesMore !== undefined) this.resume();
    return super.push(chunk);
  }
}
