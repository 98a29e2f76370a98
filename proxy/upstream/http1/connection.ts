import type { OnReadOpts, Socket } from "node:net";
import { closedError } from "../../../shared/platform/http/connection-failure.ts";
import { createResponseParser, type Head, type MessageEvents, type Parser } from "../../internals/parser.ts";
import { readOnAfterWriteError } from "../../internals/write-errors.ts";
import { isClosingNotice } from "../../message/closing-notice.ts";
import { headerValue } from "../../message/headers.ts";
import { type Connection, type ConnectionOwner, type Destination, retirementTime } from "../connection.ts";
import { type Attempt, type Fault, UpstreamFailure, type UpstreamHandler, type UpstreamRequest } from "../transport.ts";
import type { KeepAlivePolicy } from "./keep-alive-policy.ts";
import { RequestWriter } from "./request.ts";
import { isKeptAlive, mayLeaveBytes } from "./reuse.ts";

interface Call {
  request: UpstreamRequest;
  handler: UpstreamHandler;
  writer: RequestWriter;
  /** How far the response has come. */
  stage: "silent" | "heard" | "body" | "whole";
  status: number;
  isHalfClosed: boolean;
}

// All connections read into this. The parser runs at once, and copies what it hands on.
const INPUT = Buffer.allocUnsafeSlow(128 * 1024);

/** One HTTP/1.1 connection to a server, with one call at a time. Whenever its state is in doubt, it is closed. */
export class Http1Connection implements Connection, MessageEvents {
  readonly capacity = 1;
  /** For the options of the socket that it is to {@link use}. */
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
  #isReusable = true;
  #writeError: Error | undefined;
  /** When its last call finished, and whether that had a body. */
  #last: { at: number; hadBody: boolean } | undefined;

  constructor({ origin, kind }: Destination, keepAlive: KeepAlivePolicy, owner: ConnectionOwner) {
    this.#host = new URL(origin).host;
    this.#isService = kind === "service";
    this.#keepAlive = keepAlive;
    this.#owner = owner;
  }

  get isIdle(): boolean {
    return !this.#call && this.#isReusable;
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
    // A server may finish its answer, close its side, and read on.
    socket.allowHalfOpen = true;
    readOnAfterWriteError(socket, (error) => this.#onWriteError(error));
    socket.on("drain", () => this.#call?.request.upload?.resume());
    socket.on("error", (error) => this.#onEnded(error));
    // A reset right behind some data is reported as a plain end. It shows in that the socket has lost its address,
    // which it otherwise keeps until we have closed our side too.
    const wasReset = (): boolean => !socket.writableEnded && socket.remoteAddress === undefined;
    socket.on("end", () => this.#onEnded(wasReset() ? closedError() : undefined));
    socket.on("close", () => {
      this.#fail(this.#call?.stage === "silent" ? "closed" : "broken", closedError());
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
    if (this.#call) this.#isReusable = false;
    else this.#close();
  }

  dispatch(request: UpstreamRequest, handler: UpstreamHandler): void {
    const writer = new RequestWriter(this.#socket, this.#isService, (failure) => {
      if (this.#call !== call) return;
      if (failure) this.#fail(failure.fault);
      else this.#onWritten(call);
    });
    const call: Call = { request, handler, writer, stage: "silent", status: 0, isHalfClosed: false };
    this.#call = call;
    handler.onSend(this.#attemptOf(call));
    writer.start(this.#host, request);
  }

  read(bytes: Buffer): boolean {
    const call = this.#call;
    try {
      if (!call || !this.#parser) throw new Error("Nothing was asked");
      if (call.stage === "silent") call.stage = "heard";
      const result = this.#parser.execute(bytes);
      if (result instanceof Error) throw result;
    } catch (error) {
      if (this.#call?.stage === "heard") this.#suspectSkippedBody();
      this.#fail("invalid", error);
    }
    // Only now is it known that nothing came behind the response.
    if (call && this.#call === call && call.stage === "whole") this.#finishOnceSent(call);
    return true;
  }

  onBegin(): void {
    if (this.#call?.stage === "whole") this.#isReusable = false;
  }

  onHead(head: Head): boolean {
    const call = this.#call;
    const { status, statusText, headers } = head;
    if (!call || call.stage === "whole") return true;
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
    if (!isKept || (this.#isService && this.#mayHaveBytesLeft(call, head))) this.#isReusable = false;
    this.#keepAlive.onHint(headerValue(headers, "keep-alive"));
    if (this.#last) this.#keepAlive.hasKeptOne = true;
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
    call.stage = "whole";
    const goesOn = call.handler.onComplete(trailers) && !this.#writeError;
    if (!goesOn && !this.#isSent(call)) this.#fail("closed");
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
    if (call.stage === "whole") this.#finishOnceSent(call);
    else if (call.isHalfClosed) {
      this.#isReusable = false;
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
    this.#last = { at: Date.now(), hadBody: request.upload !== undefined };
    handler.onFinish();
    if (this.#isReusable) this.#owner.onRoom(this);
    else this.#close();
  }

  #onWriteError(error: Error): void {
    this.#writeError ??= error;
    this.#isReusable = false;
    if (!this.#call || this.#call.stage === "whole") this.#fail("closed");
    else this.#call.request.upload?.hold();
  }

  /** Nothing more will come: after `error`, or else after an orderly close. */
  #onEnded(error: Error | undefined): void {
    const call = this.#call;
    const wasKept = this.#isReusable || this.#writeError !== undefined;
    this.#isReusable = false;
    if (this.#last && wasKept && (!call || call.stage === "silent")) {
      this.#keepAlive.onIdleClose(Date.now() - this.#last.at, Date.now());
    }
    if (call?.stage === "silent" && !call.isHalfClosed) this.#owner.onStale();
    // A close completes a body that has no length, and a reset does not. But a server that refuses a request with its
    // body unread cannot close without a reset.
    if (call?.stage === "body" && (!error || (call.status >= 400 && call.request.upload))) this.#parser?.finish();
    if (this.#call?.stage === "whole" && !error) this.#finishOnceSent(this.#call);
    else this.#fail(call?.stage === "silent" ? "closed" : "broken", error ?? closedError());
  }

  #fail(fault: Fault, cause?: unknown): void {
    const call = this.#call;
    this.#close();
    if (call?.stage === "whole") call.handler.onFinish();
    else call?.handler.onError(new UpstreamFailure(fault, cause));
  }

  #close(): void {
    this.#call?.request.upload?.hold();
    this.#call = undefined;
    this.#isReusable = false;
    // A server that speaks first may do so before the socket has been handed over.
    this.#socket?.destroy();
    this.#owner.onClose(this);
  }
}
