import type { Socket } from "node:net";
import { closeFrame, FrameTracker } from "../message/websocket.ts";

/** How long a frame that is under way may take to end, once the proxy has decided to close. */
const MAX_FINISHING = 500;

/** How long the two ends get to close their connections. */
const MAX_CLOSING = 2000;

/** A write that waits costs far more memory than its bytes, so their number has a limit too. */
const MAX_WRITES = 64;

export interface TunnelOwner {
  /** Bytes have come from one end, or have left for one. */
  onProgress(): void;
  /** Both connections are closed. */
  onClosed(): void;
}

/** One end of a tunnel. */
class End {
  readonly socket: Socket;
  /** The frames that this end sends, and how many bytes of them have been passed on. */
  readonly frames = new FrameTracker();
  bytes = 0;
  /** The writes to this end that have yet to leave. */
  writes = 0;
  /** The proxy's own Close frame for this end, while it waits for the end of a frame. */
  dueClose: Buffer | undefined;

  constructor(socket: Socket) {
    this.socket = socket;
  }

  get isFull(): boolean {
    return this.writes >= MAX_WRITES || this.socket.writableLength >= this.socket.writableHighWaterMark;
  }
}

/** Passes a WebSocket's bytes both ways unchanged, and reads each end no faster than the other takes them. */
export class Tunnel {
  readonly client: End;
  readonly server: End;
  readonly #owner: TunnelOwner;
  #isClosing = false;
  #deadline: NodeJS.Timeout | undefined;

  /** What the server sends must be given to {@link fromServer}, since its socket emits no `data`. */
  constructor(client: Socket, server: Socket, owner: TunnelOwner) {
    this.client = new End(client);
    this.server = new End(server);
    this.#owner = owner;
    this.#watch(this.client, this.server);
    this.#watch(this.server, this.client);
    client.on("data", (bytes: Buffer) => this.#pass(this.client, this.server, bytes)).resume();
  }

  /** The bytes are copied, so the caller may use its buffer again. */
  fromServer(bytes: Buffer): void {
    if (bytes.length > 0) this.#pass(this.server, this.client, Buffer.from(bytes));
  }

  /** Sends each end a Close frame as soon as it is between two frames, and passes no later frame on. */
  close(code: number, reason: string): void {
    if (this.#isClosing) return;
    this.#isClosing = true;
    const { client, server } = this;
    if (!server.frames.hasClosed) client.dueClose = closeFrame(code, reason, false);
    if (!client.frames.hasClosed) server.dueClose = closeFrame(code, reason, true);
    this.#advanceClose(client, server);
    this.#advanceClose(server, client);
    setTimeout(() => {
      for (const end of [client, server]) if (end.dueClose) end.socket.end();
    }, MAX_FINISHING).unref();
    this.#destroySoon();
  }

  destroy(): void {
    clearTimeout(this.#deadline);
    this.client.socket.destroy();
    this.server.socket.destroy();
  }

  #watch(end: End, other: End): void {
    // A WebSocket has no half-close, so the other end only gets the time to take what is left, and to answer.
    const onEnd = (): void => {
      if (other.socket.writable && (!this.#isClosing || other.dueClose)) other.socket.end();
      if (this.#isClosing) end.socket.end();
    };
    end.socket.on("end", onEnd).on("finish", () => this.#destroySoon());
    end.socket.on("close", () => {
      onEnd();
      other.socket.resume();
      if (!other.socket.destroyed) return;
      clearTimeout(this.#deadline);
      this.#owner.onClosed();
    });
    if (end.socket.readableEnded) onEnd();
  }

  #pass(from: End, to: End, bytes: Buffer): void {
    if (!this.#isClosing) {
      from.frames.pass(bytes);
      this.#write(from, to, bytes);
      return;
    }
    const size = to.dueClose ? from.frames.passFrame(bytes, 0) : 0;
    if (size > 0) this.#write(from, to, bytes.subarray(0, size));
    if (from.frames.hasClosed) to.dueClose = undefined;
    this.#advanceClose(to, from);
    from.frames.pass(bytes.subarray(size));
    this.#advanceClose(from, to);
  }

  #write(from: End, to: End, bytes: Buffer): void {
    if (!to.socket.writable) return;
    from.bytes += bytes.length;
    to.writes++;
    to.socket.write(bytes, () => {
      to.writes--;
      if (!to.isFull) from.socket.resume();
      this.#owner.onProgress();
    });
    if (to.isFull) from.socket.pause();
    this.#owner.onProgress();
  }

  /** Sends `end` its Close frame if it can take one now, and closes its connection once it has sent its own. */
  #advanceClose(end: End, other: End): void {
    if (!end.socket.writable) return;
    if (end.dueClose && other.frames.isAtBoundary) {
      end.socket.write(end.dueClose);
      end.dueClose = undefined;
      other.socket.resume();
    }
    if (!end.dueClose && end.frames.hasClosed) end.socket.end();
  }

  #destroySoon(): void {
    this.#deadline ??= setTimeout(() => this.destroy(), MAX_CLOSING).unref();
  }
}
