import { type ClientHttp2Session, type ClientHttp2Stream, constants } from "node:http2";
import { closedError } from "../../../shared/platform/http/connection-failure.ts";
import { watchEndOfStream } from "../../internals/end-of-stream.ts";
import { toList, toObject } from "../../message/http2-fields.ts";
import { type BodySink, readSome } from "../../message/upload.ts";
import { type Attempt, type Fault, UpstreamFailure, type UpstreamHandler, type UpstreamRequest } from "../transport.ts";

/** What a stream needs from its connection. */
export interface StreamOwner {
  /** The `:authority` of its requests, if not that of the session. */
  readonly host: string | undefined;
  /** The code of the server's GOAWAY, which Node gives to every stream that was still open, processed or not. */
  readonly goAwayCode: number | undefined;
  onActivity(): void;
  /** The connection's fault, if a connection failure is the reason that this stream failed. */
  faultOf(streamId: number | undefined): Fault | undefined;
  onStreamClose(outcome: "done" | "reset" | "refused"): void;
}

/** Sends one request on a stream of its own. */
export function sendOnStream(
  session: ClientHttp2Session,
  request: UpstreamRequest,
  handler: UpstreamHandler,
  owner: StreamOwner,
): void {
  const { method, path, headers, upload } = request;
  // The stream is cancelled by a signal, because `close` would first end the request body as if it were complete.
  const cancel = new AbortController();
  const fields = { ...toObject(headers), ":authority": owner.host, ":method": method, ":path": path, te: "trailers" };
  let stream: ClientHttp2Stream;
  try {
    stream = session.request(fields, { endStream: !upload, waitForTrailers: !!upload, signal: cancel.signal });
  } catch (error) {
    owner.onStreamClose("done");
    handler.onError(new UpstreamFailure("unsendable", error));
    return;
  }
  const call = new StreamCall(stream, cancel, request, handler, owner);
  handler.onSend(call);
  upload?.sendTo(call);
}

class StreamCall implements Attempt, BodySink {
  readonly #stream: ClientHttp2Stream;
  readonly #cancel: AbortController;
  readonly #request: UpstreamRequest;
  readonly #handler: UpstreamHandler;
  readonly #owner: StreamOwner;
  /** How much of the response has been passed to the handler. At `over`, the handler gets no more callbacks. */
  #stage: "head" | "body" | "whole" | "over" = "head";
  /** Whether all of the response has arrived, though some may be unread. */
  #hasArrived = false;
  #isPaused = false;
  #isClosed = false;
  #error: unknown;
  #trailers: string[] = [];
  #ownTrailers: string[] | undefined;

  constructor(
    stream: ClientHttp2Stream,
    cancel: AbortController,
    request: UpstreamRequest,
    handler: UpstreamHandler,
    owner: StreamOwner,
  ) {
    this.#stream = stream;
    this.#cancel = cancel;
    this.#request = request;
    this.#handler = handler;
    this.#owner = owner;
    stream.on("headers", (received) => {
      owner.onActivity();
      if (this.#stage === "head") handler.onInterim(Number(received[":status"]), "", toList(received));
    });
    stream.on("response", (received, flags) => {
      if (this.#stage !== "head") return;
      this.#stage = "body";
      const isAll = (flags & constants.NGHTTP2_FLAG_END_STREAM) !== 0;
      handler.onHeaders(received[":status"] ?? 502, "", toList(received), isAll);
      owner.onActivity();
      this.#pump();
    });
    stream.on("trailers", (received) => {
      this.#trailers = toList(received);
    });
    watchEndOfStream(stream, () => {
      this.#hasArrived = true;
      this.#pump();
    });
    stream.on("readable", () => this.#pump());
    stream.on("drain", () => this.#stage === "over" || request.upload?.resume());
    stream.on("wantTrailers", () => this.#sendTrailers());
    stream.on("error", (error) => {
      this.#error = error;
    });
    stream.on("close", () => this.#onClose());
  }

  abort(): void {
    if (this.#stage === "over") return;
    this.#stage = "over";
    this.#request.upload?.hold();
    this.#cancel.abort();
  }

  resume(): void {
    this.#isPaused = false;
    this.#pump();
  }

  halfClose(): boolean {
    return false;
  }

  write(chunk: Buffer): boolean {
    return !this.#stream.writableEnded && this.#stream.write(chunk);
  }

  end(trailers: string[]): void {
    this.#ownTrailers = trailers;
    this.#stream.end();
  }

  #sendTrailers(): void {
    try {
      if (this.#ownTrailers) this.#stream.sendTrailers(toObject(this.#ownTrailers));
    } catch (error) {
      if (this.#stage === "over") return;
      this.abort();
      this.#handler.onError(new UpstreamFailure("unsendable", error));
    }
  }

  // A stream that was destroyed with its connection can still be read, so a response that had arrived is not lost.
  #pump(): void {
    while (this.#stage === "body" && !this.#isPaused) {
      const chunk = readSome(this.#stream);
      if (chunk === null) break;
      this.#owner.onActivity();
      this.#isPaused = !this.#handler.onData(chunk);
    }
    if (this.#stage === "body" && this.#hasArrived && this.#stream.readableLength === 0) {
      this.#stage = "whole";
      this.#stream.read();
      const isSent = !this.#request.upload || this.#ownTrailers !== undefined;
      if (!this.#handler.onComplete(this.#trailers) && !isSent) this.#cancel.abort();
    }
    if (this.#stage === "head" && this.#stream.closed) this.#stream.read();
    if (this.#stage === "whole" && this.#isClosed) {
      this.#stage = "over";
      this.#handler.onFinish();
    }
  }

  #onClose(): void {
    this.#isClosed = true;
    const fault = this.#stage === "over" || this.#hasArrived ? undefined : this.#fault();
    const wasReset = this.#cancel.signal.aborted || fault === "invalid";
    if (this.#stage !== "over") this.#request.upload?.hold();
    this.#owner.onStreamClose(fault === "refused" ? "refused" : wasReset ? "reset" : "done");
    // The data that arrived before the fault is still delivered to the client.
    if (fault) this.#isPaused = false;
    this.#pump();
    if (!fault || this.#stage === "over") return;
    this.#stage = "over";
    this.#handler.onError(new UpstreamFailure(fault, this.#error ?? closedError()));
  }

  #fault(): Fault {
    const { rstCode, id } = this.#stream;
    if (rstCode === constants.NGHTTP2_PROTOCOL_ERROR && this.#owner.faultOf(id) !== "refused") return "invalid";
    if (this.#stage !== "head") return "broken";
    const wasRefused = rstCode === constants.NGHTTP2_REFUSED_STREAM && rstCode !== this.#owner.goAwayCode;
    return wasRefused ? "refused" : (this.#owner.faultOf(id) ?? "broken");
  }
}
