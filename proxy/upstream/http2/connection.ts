import { type ClientHttp2Session, connect } from "node:http2";
import type { Socket } from "node:net";
import { closedError } from "../../../shared/platform/http/connection-failure.ts";
import { CONNECT_TIMEOUT, timedOut } from "../../../shared/platform/http/sockets.ts";
import { CONNECTION_WINDOW, SESSION_OPTIONS } from "../../message/http2-fields.ts";
import { type Connection, type ConnectionOwner, type Destination, retirementTime } from "../connection.ts";
import type { Fault, UpstreamHandler, UpstreamRequest } from "../transport.ts";
import { type StreamOwner, sendOnStream } from "./stream.ts";

export const MAX_STREAMS = 100;

// Servers close a connection, with all its streams, once the client has reset too many (Netty at 200). We retire it
// well before that, because the streams that are still open may be reset too.
const MAX_RESETS = 50;

// Liveness timeouts. When a call hears nothing for ASK_AFTER, we probe the server with a SETTINGS frame. If the probe
// stays unanswered, the connection takes no new calls after RETIRE_AFTER, and is closed after GIVE_UP_AFTER.
const ASK_AFTER = 1000;
const RETIRE_AFTER = 3000;
const GIVE_UP_AFTER = 20_000;

/** One HTTP/2 connection to a server, with as many concurrent calls as the server allows, up to `MAX_STREAMS`. */
export class Http2Connection implements Connection, StreamOwner {
  goAwayCode: number | undefined;
  readonly host: string | undefined;
  readonly #session: ClientHttp2Session;
  readonly #socket: Socket;
  readonly #owner: ConnectionOwner;
  readonly #retireAt = retirementTime();
  #streams = 0;
  #resets = 0;
  #isRetired = false;
  #isLost = false;
  /** The server has processed no stream above this. */
  #lastStreamId = Number.POSITIVE_INFINITY;
  /** Since when a call has heard nothing from the server, and when the pending liveness probe was sent. */
  #silentSince: number | undefined;
  #askedAt: number | undefined;

  /** Waits for the server's settings, which say how many streams it takes, and prove that it speaks HTTP/2. */
  static async open(socket: Socket, { origin, host }: Destination, owner: ConnectionOwner): Promise<Http2Connection> {
    const session = connect(origin, { ...SESSION_OPTIONS, createConnection: () => socket });
    const connection = new Http2Connection(session, socket, host, owner);
    const timer = setTimeout(() => session.destroy(timedOut()), CONNECT_TIMEOUT);
    try {
      await new Promise((resolve, reject) => {
        session.on("remoteSettings", () => connection.capacity > 0 && resolve(undefined));
        session.on("error", reject).on("close", () => reject(closedError()));
      });
      if (!connection.hasRoom(Date.now())) throw closedError();
      session.setLocalWindowSize(CONNECTION_WINDOW);
      return connection;
    } catch (error) {
      socket.destroy();
      throw error;
    } finally {
      clearTimeout(timer);
    }
  }

  private constructor(session: ClientHttp2Session, socket: Socket, host: string | undefined, owner: ConnectionOwner) {
    this.host = host;
    this.#session = session;
    this.#socket = socket;
    this.#owner = owner;
    session.on("goaway", (code, lastStreamId) => {
      this.goAwayCode = code;
      this.#lastStreamId = Math.min(this.#lastStreamId, lastStreamId);
      this.retire();
    });
    socket.on("close", () => owner.onClose(this));
  }

  get capacity(): number {
    return Math.min(this.#session.remoteSettings.maxConcurrentStreams ?? 0, MAX_STREAMS);
  }

  get isIdle(): boolean {
    return this.#streams === 0 && !this.#isRetired;
  }

  hasRoom(now: number): boolean {
    if (now >= this.#retireAt || this.#session.closed || this.#session.destroyed) this.retire();
    return !this.#isRetired && this.#streams < this.capacity;
  }

  retire(): void {
    this.#isRetired = true;
    if (this.#streams > 0 || this.#socket.destroyed) return;
    this.#session.close();
    // A server that has gone silent never closes its side.
    setTimeout(() => this.#socket.destroy(), RETIRE_AFTER).unref();
    this.#owner.onClose(this);
  }

  tick(now: number): void {
    this.hasRoom(now);
    if (this.#silentSince === undefined || this.#session.destroyed) return;
    if (this.#askedAt === undefined) {
      if (now - this.#silentSince < ASK_AFTER) return;
      this.#askedAt = now;
      // The probe is SETTINGS, which every server acknowledges. A gRPC server treats PINGs as abuse, and disconnects.
      this.#session.settings({}, () => this.#session.destroyed || this.onActivity(true));
    } else if (now - this.#askedAt >= GIVE_UP_AFTER) {
      this.#isLost = true;
      this.#socket.destroy();
    } else if (now - this.#askedAt >= RETIRE_AFTER) this.retire();
  }

  dispatch(request: UpstreamRequest, handler: UpstreamHandler): void {
    this.#streams++;
    this.#silentSince ??= Date.now();
    sendOnStream(this.#session, request, handler, this);
  }

  onActivity(isAcknowledgement = false): void {
    // Only one probe is pending at a time, because Node limits the number of unacknowledged SETTINGS frames.
    if (isAcknowledgement) this.#askedAt = undefined;
    this.#silentSince = undefined;
  }

  faultOf(streamId: number | undefined): Fault | undefined {
    if (streamId === undefined || streamId > this.#lastStreamId) return "refused";
    if (this.#isLost) return "lost";
    return this.#session.destroyed || this.#socket.destroyed ? "closed" : undefined;
  }

  onStreamClose(outcome: "done" | "reset" | "refused"): void {
    this.#streams--;
    if (outcome === "refused" || (outcome === "reset" && ++this.#resets >= MAX_RESETS)) this.#isRetired = true;
    if (this.#isRetired) this.retire();
    else this.#owner.onRoom(this);
  }
}
