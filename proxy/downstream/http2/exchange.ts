import { constants, type IncomingHttpHeaders, type ServerHttp2Stream } from "node:http2";
import type { Socket } from "node:net";
import { watchEndOfStream } from "../../internals/end-of-stream.ts";
import { type NamedHeaders, namedHeaders, removeHeader } from "../../message/headers.ts";
import { toList, toObject } from "../../message/http2-fields.ts";
import { type BodySource, Upload } from "../../message/upload.ts";
import type { Client } from "../../serving/clients.ts";
import type { Exchange, ExchangeListener } from "../exchange.ts";

/**
 * An exchange on a raw HTTP/2 stream. gRPC must choose which frame ends the stream, and Node's compatibility API does
 * not allow that.
 */
export class Http2Exchange implements Exchange, BodySource {
  readonly isHttp2 = true;
  readonly takesInterim = true;
  readonly socket: Socket;
  readonly method: string;
  readonly url: string;
  readonly headers: NamedHeaders;
  readonly rawHeaders: string[];
  readonly upload: Upload | undefined;
  transactionId: string | undefined;
  listener: ExchangeListener | undefined;
  answered = false;
  uploaded = false;
  trailers: string[] = [];
  readonly #stream: ServerHttp2Stream;
  #ownTrailers: string[] = [];
  #isClosed = false;

  constructor(client: Client, stream: ServerHttp2Stream, headers: IncomingHttpHeaders) {
    this.socket = client.socket;
    this.method = headers[":method"] ?? "GET";
    this.url = headers[":path"] ?? "";
    this.rawHeaders = toList(headers);
    this.headers = namedHeaders(this.rawHeaders);
    this.headers.host ??= headers[":authority"];
    this.upload = stream.endAfterHeaders ? undefined : new Upload(stream, this);
    this.#stream = stream;
    client.begin();
    // A `close` event follows every error, and is handled below.
    stream.on("error", () => undefined);
    stream.on("drain", () => this.listener?.onDrain());
    stream.on("wantTrailers", () => this.#sendTrailers());
    const onClose = (): void => {
      if (this.#isClosed) return;
      this.#isClosed = true;
      client.finish();
      this.listener?.onClose();
    };
    // Node holds `close` back until all of the body has been read, though the client has reset the stream.
    stream.on("aborted", () => process.nextTick(onClose)).on("close", onClose);
    if (!this.upload) return;
    stream.on("trailers", (trailers) => {
      this.trailers = toList(trailers);
    });
    watchEndOfStream(stream, () => {
      this.uploaded = true;
      this.upload?.pump();
    });
  }

  get started(): boolean {
    return this.#stream.headersSent;
  }

  get gone(): boolean {
    return this.#stream.destroyed || this.#stream.closed;
  }

  inform(status: number, _statusText: string, headers: string[]): void {
    this.#stream.additionalHeaders({ ...toObject(headers), ":status": status });
  }

  respond(status: number, _statusText: string, headers: string[], isAll: boolean): void {
    if (this.transactionId) headers.push("Fsc-Transaction-Id", this.transactionId);
    // HTTP/2 treats a Content-Length without a matching body as a malformed response.
    if (status === 204 || status === 205) removeHeader(headers, "content-length");
    const endStream = isAll || this.method === "HEAD" || [204, 205, 304].includes(status);
    this.#stream.respond({ ...toObject(headers), ":status": status }, { endStream, waitForTrailers: !endStream });
    this.answered = endStream;
  }

  write(chunk: Buffer): boolean {
    return this.#stream.writableEnded || this.#stream.write(chunk);
  }

  end(trailers: string[] = []): void {
    this.#ownTrailers = trailers;
    this.#stream.end();
  }

  cut(): void {
    const reset = (): void => void this.#stream.destroy(new Error("Cut short"));
    if (!this.started || this.#stream.writableEnded) reset();
    else this.#stream.write("", () => setImmediate(reset));
  }

  destroy(): void {
    // A reset with NO_ERROR keeps the response valid, and asks the client to stop sending (RFC 9113, section 8.1).
    if (this.answered && this.upload?.isDiscarded && !this.gone) this.#stream.close(constants.NGHTTP2_NO_ERROR);
    else this.#stream.destroy(new Error("Cut short"));
  }

  #sendTrailers(): void {
    try {
      this.#stream.sendTrailers(toObject(this.#ownTrailers));
      this.answered = true;
    } catch {
      this.destroy();
    }
  }
}
