import type { Socket } from "node:net";
import { isDisconnected } from "../../internals/tcp-socket.ts";

/** How every response starts, whatever its status. */
const START = "HTTP/1.1 ";

/** The seconds of standstill after which each of those bytes is sent. Most come just after a usual client timeout. */
const DUE = [2, 4, 7, 12, 32, 62, 122, 182, 242];

/** A client that is a proxy needs this many seconds to find that its own client has gone. */
const PROXY_LAG = 2;

/**
 * Finds out whether a client is still there when reading cannot tell: its close waits behind a body that we have paused,
 * or it has closed its side and may be waiting. A closed socket answers any byte with a reset, so the client is sent the
 * start of its response early, a byte at a time. Unicorn's `check_client_connection` does the same.
 */
export class ClientProbe {
  /** How many bytes of the next response's head have been sent. */
  sent = 0;
  readonly #socket: Socket;
  readonly #lag: number;

  constructor(socket: Socket, isProxy: boolean) {
    this.#socket = socket;
    this.#lag = isProxy ? PROXY_LAG : 0;
  }

  /** Destroys the socket if the client has gone. Once the response has begun, only a reset that comes by itself shows. */
  check(stillFor: number, hasResponseBegun: boolean): void {
    const due = DUE[this.sent] ?? Number.POSITIVE_INFINITY;
    if (isDisconnected(this.#socket)) this.#socket.destroy();
    else if (!hasResponseBegun && stillFor >= (due + this.#lag) * 1000) this.#socket.write(START.charAt(this.sent++));
  }
}
