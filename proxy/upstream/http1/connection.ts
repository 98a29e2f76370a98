import type { OnReadOpts, Socket } from "node:net";
import { closedError } from "../../../shared/platform/http/connection-failure.ts";
import { createResponseParser, type Head, type MessageEvents, type Parser } from "../../internals/parser.ts";
import { wasReset } from "../../internals/tcp-socket.ts";
import { readOnAfterWriteError } from "../../internals/write-errors.ts";
import { isClosingNotice } from "../../message/closing-notice.ts";
import { headerValue } from "../../message/headers.ts";
import { type Connection, type ConnectionOwner, type Destination, retirementTime } from "../connection.ts";
import { type Attempt, type Fault, UpstreamFailure, type UpstreamHandler, type UpstreamRequest } from "../transport.ts";
import type { KeepAlivePolicy } from "./keep-alive-policy.ts";
import { RequestWriter } from "./request.ts";
import { isKeptAlive, mayLeaveBytes } from "./reuse.ts";

/** A connection is `closing` when it takes no further call: it closes as soon as its present one has finished. */
type State = "opening" | "idle" | "busy" | "closing" | "closed";

/** How far a response has come: no byte yet, some of its head or an interim response, its head, or all of it. */
type Stage = "waiting" | "head" | "body" | "complete";

interface Call {
  request: UpstreamRequest;
  handler: UpstreamHandler;
  writer: RequestWriter;
  stage: Stage;
  status: number;
  isHalfClosed: boolean;
}

// All connections read into this buffer. The parser runs at once, and copies what it hands on.
const INPUT = Buffer.allocUnsafeSlow(128 * 1024);

/** One HTTP/1.1 connection to a server, with one call at a time. Whenever its state is in doubt, it is closed. */
export class Http1Connection implements Connection, MessageEvents {
  readonly capacity = 1;
  /** The `onread` option for the socket that is later given to {@link use}. */
  readonly onread: OnReadOpts = { buffer: INPUT, callback: (size) => this.read(INPUT.subarray(0, size)) };
  readonly #host: string;
  readonly #isService: boolean;
  readonly #keepAlive: KeepAlivePolicy;
  readonly #owner: ConnectionOwner;
  readonly #retireAt = retirementTime();
  #socket!: Socket;
  #openedAt = 0;
  #parser: Parser | undefined;
  #call: Call | undefined;
  #state: State = "opening";
  #writeError: Error | undefined;
  /** After an upgrade, the socket has a new owner, who gets all that is read. */
  #tunnel: ((bytes: Buffer) => void) | undefined;
  /** When the previous call finished, and whether its request had a body. */
  #last: { at: number; hadBody: boolean } | undefined;

  constructor({ origin, host, kind }: Destination, keepAlive: KeepAlivePolicy, owner: ConnectionOwner) {
    this.#host = host ?? new URL(origin).host;
    this.#isService = kind === "service";
    this.#keepAlive = keepAlive;
    this.#owner = owner;
  }

  get isIdle(): boolean {
    return this.#state === "idle";
  }

  get #isReusable(): boolean {
    return this.#state !== "closing" && this.#state !== "closed";
  }

  use(socket: Socket): this {
    if (!this.#isReusable || !socket.writable) {
      socket.destroy();
      throw closedError();
    }
    const parser = createResponseParser(this);
    this.#parser = parser;
    this.#socket = socket;
    this.#openedAt = Date.now();
    this.#state = "idle";
    // A server may finish its answer, close its side, and read on.
    socket.allowHalfOpen = true;
    readOnAfterWriteError(socket, (error) => this.#onWriteError(error));
    socket.on("drain", () => this.#call?.request.upload?.resume());
    socket.on("error", (error) => this.#onEnded(error));
    socket.on("end", () => this.#onEnded(wasReset(socket) ? closedError() : undefined));
    socket.on("close", () => {
      this.#fail(this.#call?.stage === "waiting" ? "closed" : "broken", closedError());
      this.#parser = undefined;
      parser.close();
    });
    return this;
  }

  get idleSince(): number {
    return this.#last?.at ?? this.#openedAt;
  }

  hasRoom(now: number): boolean {
    if (!this.isIdle) return false;
    const { unusedTime } = this.#keepAlive;
    const staleAt = this.#last ? this.#last.at + this.#keepAlive.idleTime(now) : this.#openedAt + unusedTime;
    if (now >= this.#retireAt || now >= staleAt) this.#close();
    return this.#isReusable;
  }

  tick(now: number): void {
    this.hasRoom(now);
  }

  retire(): void {
    if (this.#call) this.#takeNoMoreCalls();
    else this.#close();
  }

  dispatch(request: UpstreamRequest, handler: UpstreamHandler): void {
    const writer = new RequestWriter(this.#socket, this.#isService, (failure) => {
      if (this.#call !== call) return;
      if (failure) this.#fail(failure.fault);
      else this.#onWritten(call);
    });
    const call: Call = { request, handler, writer, stage: "waiting", status: 0, isHalfClosed: false };
    this.#call = call;
    if (this.isIdle) this.#state = "busy";
    // A server that refuses an upgrade may no longer be reading HTTP.
    if (request.onUpgrade) this.#takeNoMoreCalls();
    handler.onSend(this.#attemptOf(call));
    writer.start(this.#host, request);
  }

  read(bytes: Buffer): boolean {
    const call = this.#call;
    if (this.#tunnel) return this.#passOn(bytes);
    try {
      if (!call || !this.#parser) throw new Error("Nothing was asked");
      if (call.stage === "waiting") call.stage = "head";
      const result = this.#parser.execute(bytes);
      if (result instanceof Error) throw result;
      if (this.#tunnel) return this.#passOn(bytes.subarray(result));
    } catch (error) {
      if (this.#call?.stage === "head") this.#suspectSkippedBody();
      this.#fail("invalid", error);
    }
    // The call finishes only after the whole packet is parsed, since stray bytes may follow the response.
    if (call && this.#call === call && call.stage === "complete") this.#finishOnceSent(call);
    return true;
  }

  onBegin(): void {
    if (this.#call?.stage === "complete") this.#takeNoMoreCalls();
  }

  onHead(head: Head): boolean {
    const call = this.#call;
    const { status, statusText, headers } = head;
    if (!call || call.stage === "complete") return true;
    if (status === 101 && head.isUpgrade && call.request.onUpgrade) {
      this.#tunnel = call.request.onUpgrade(headers, this.#socket);
      this.#call = undefined;
      this.#state = "closed";
      this.#owner.onClose(this);
      return true;
    }
    if (status === 101 || status < 100) throw new Error(`The status ${status} was not asked for`);
    if (status < 200) {
      call.handler.onInterim(status, statusText, headers);
      return true;
    }
    const isKept = isKeptAlive(head, call.request.method);
    if (!this.#isService && isClosingNotice(status, headers)) {
      this.#owner.onStale();
      this.#fail("refused");
      return true;
    }
    if (!isKept && (status === 400 || status === 501)) this.#suspectSkippedBody();
    if (!isKept || (this.#isService && this.#mayHaveBytesLeft(call, head))) this.#takeNoMoreCalls();
    this.#keepAlive.onHint(headerValue(headers, "keep-alive"));
    if (this.#last) this.#keepAlive.hasReused = true;
    call.stage = "body";
    call.status = status;
    call.handler.onHeaders(status, statusText, headers, false);
    return call.request.method === "HEAD" || status === 204 || status === 304;
  }

  onBody(chunk: Buffer): void {
    if (this.#call?.stage === "body" && !this.#call.handler.onData(chunk)) this.#socket.pause();
  }

  onEnd(trailers: string[]): void {
    const call = this.#call;
    if (call?.stage !== "body") return;
    call.stage = "complete";
    const goesOn = call.handler.onComplete(trailers) && !this.#writeError;
    if (!goesOn && !this.#isSent(call)) this.#fail("closed");
  }

  #passOn(bytes: Buffer): true {
    this.#tunnel?.(bytes);
    return true;
  }

  #attemptOf(call: Call): Attempt {
    return {
      abort: () => this.#call === call && this.#close(),
      resume: () => this.#call === call && this.#socket.resume(),
      halfClose: () => {
        call.isHalfClosed = true;
        if (this.#call === call && call.writer.isWritten) this.#onWritten(call);
        return true;
      },
    };
  }

  #isSent({ writer, request }: Call): boolean {
    return writer.isWritten && (!request.upload || this.#socket.writableLength === 0);
  }

  #mayHaveBytesLeft(call: Call, head: Head): boolean {
    const { request, writer } = call;
    const isInDoubt = (): boolean =>
      !this.#isSent(call) || writer.mayHideRequest || this.#keepAlive.skipsBodies(Date.now());
    return mayLeaveBytes(request, head) || (request.upload !== undefined && isInDoubt());
  }

  #suspectSkippedBody(): void {
    if (!this.#isService || !this.#last?.hadBody) return;
    this.#keepAlive.onSkippedBody(Date.now());
    this.#owner.onStale();
  }

  #onWritten(call: Call): void {
    if (call.stage === "complete") this.#finishOnceSent(call);
    else if (call.isHalfClosed) {
      this.#takeNoMoreCalls();
      this.#socket.end();
    }
  }

  #finishOnceSent(call: Call): void {
    if (this.#socket.isPaused()) this.#socket.resume();
    if (!call.writer.isWritten) return;
    if (this.#isSent(call) || this.#socket.writableEnded) this.#finish(call);
    else this.#socket.write("", () => this.#call === call && this.#finish(call));
  }

  #finish({ handler, request }: Call): void {
    if (this.#socket.writableEnded && !this.#socket.writableFinished) {
      this.#socket.once("finish", () => this.#fail("closed"));
      return;
    }
    this.#call = undefined;
    if (this.#state === "busy") this.#state = "idle";
    this.#last = { at: Date.now(), hadBody: request.upload !== undefined };
    handler.onFinish();
    if (this.#isReusable) this.#owner.onRoom(this);
    else this.#close();
  }

  #onWriteError(error: Error): void {
    this.#writeError ??= error;
    this.#takeNoMoreCalls();
    if (!this.#call || this.#call.stage === "complete") this.#fail("closed");
    else this.#call.request.upload?.hold();
  }

  /** Handles the end of what the server sends. Without `error`, the server closed its side in an orderly way. */
  #onEnded(error: Error | undefined): void {
    const call = this.#call;
    if (this.#tunnel) return;
    const wasKept = this.#isReusable || this.#writeError !== undefined;
    this.#takeNoMoreCalls();
    if (this.#last && wasKept && (!call || call.stage === "waiting")) {
      this.#keepAlive.onIdleClose(Date.now() - this.#last.at, Date.now());
    }
    if (call?.stage === "waiting" && !call.isHalfClosed) this.#owner.onStale();
    // A close completes a body that has no length, and a reset does not. But a server that refuses a request with its
    // body unread cannot close without a reset.
    if (call?.stage === "body" && (!error || (call.status >= 400 && call.request.upload))) this.#parser?.finish();
    if (this.#call?.stage === "complete" && !error) this.#finishOnceSent(this.#call);
    else this.#fail(call?.stage === "waiting" ? "closed" : "broken", error ?? closedError());
  }

  #fail(fault: Fault, cause?: unknown): void {
    const call = this.#call;
    this.#close();
    if (call?.stage === "complete") call.handler.onFinish();
    else call?.handler.onError(new UpstreamFailure(fault, cause));
  }

  #takeNoMoreCalls(): void {
    if (this.#state !== "closed") this.#state = "closing";
  }

  #close(): void {
    if (this.#tunnel) return;
    this.#call?.request.upload?.hold();
    this.#call = undefined;
    this.#state = "closed";
    // A server that speaks first may do so before the socket has been handed over.
    this.#socket?.destroy();
    this.#owner.onClose(this);
  }
}
