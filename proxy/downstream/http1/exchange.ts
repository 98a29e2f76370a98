import type { IncomingMessage, ServerResponse } from "node:http";
import type { Socket } from "node:net";
import { skipStartOfHead, wantsKeepAlive } from "../../internals/http-server.ts";
import { headerValue, type NamedHeaders, pairsOf, removeHeader } from "../../message/headers.ts";
import { fieldLines, NOT_IN_TEXT } from "../../message/http1-fields.ts";
import { Upload } from "../../message/upload.ts";
import { type Client, KEEP_ALIVE_SECONDS } from "../../serving/clients.ts";
import type { Exchange, ExchangeListener } from "../exchange.ts";
import { ClientProbe } from "./probe.ts";
import type { RequestBody } from "./request-body.ts";
import { ResponseBody } from "./response-body.ts";

/** A request that Node has parsed. */
export interface Arrival {
  request: IncomingMessage;
  response: ServerResponse;
  headers: NamedHeaders;
  body: RequestBody | undefined;
  /** Node no longer reads the connection of a WebSocket's handshake, and has not given the response its socket. */
  isWebSocket: boolean;
}

const KEEP_ALIVE = `timeout=${KEEP_ALIVE_SECONDS}`;

export class Http1Exchange implements Exchange {
  readonly isHttp2 = false;
  readonly isWebSocket: boolean;
  readonly socket: Socket;
  readonly method: string;
  readonly url: string;
  readonly headers: NamedHeaders;
  readonly rawHeaders: string[];
  readonly upload: Upload | undefined;
  readonly takesInterim: boolean;
  transactionId: string | undefined;
  listener: ExchangeListener | undefined;
  answered = false;
  readonly #client: Client;
  readonly #response: ServerResponse;
  #body: ResponseBody | undefined;
  #probe: ClientProbe | undefined;
  /** Whether only the end of the connection tells the client where the response ends. */
  #endsByClosing = true;
  #closesAfter = false;
  #isClosed = false;
  #hasSwitched = false;

  /** `onAnswered` hears when the whole response has left. */
  constructor(client: Client, { request, response, headers, body, isWebSocket }: Arrival, onAnswered: () => void) {
    this.isWebSocket = isWebSocket;
    this.socket = client.socket;
    this.method = request.method ?? "";
    this.url = request.url ?? "";
    this.headers = headers;
    this.rawHeaders = request.rawHeaders;
    this.upload = body && new Upload(body, body);
    this.takesInterim = request.httpVersion === "1.1";
    this.#client = client;
    this.#response = response;
    // Node drops what came in one packet behind a request for an upgrade, so what follows cannot be read as requests.
    // Java's client asks for h2c in every request, and waits for the answer.
    this.#closesAfter = headers.upgrade !== undefined && headers.upgrade !== "h2c";
    if (isWebSocket) response.assignSocket(this.socket);
    client.begin();
    response.on("finish", () => {
      if (this.socket.destroyed) return;
      this.answered = true;
      if (this.#closesAfter) this.closeConnection();
      onAnswered();
    });
  }

  get uploaded(): boolean {
    return this.upload?.isWhole ?? true;
  }

  get started(): boolean {
    return this.#body !== undefined || this.#hasSwitched;
  }

  get gone(): boolean {
    return this.#isClosed || this.socket.destroyed;
  }

  /** How many bytes of the next response's head the client already has. */
  get sentAhead(): number {
    return this.#probe?.sent ?? 0;
  }

  checkClient(stillFor: number): void {
    const { socket } = this;
    if (this.#isClosed || !socket.writable || !(socket.isPaused() || socket.readableEnded)) return;
    this.#probe ??= new ClientProbe(socket, this.#client.isShared);
    this.#probe.check(stillFor, this.started);
  }

  inform(status: number, statusText: string, headers: string[]): void {
    if (!this.socket.writable) return;
    // Node has to know of a 100, or it closes the connection afterwards.
    if (status === 100 && this.sentAhead === 0) {
      this.#response.writeContinue();
      return;
    }
    // Node has no method that writes an interim response as it came.
    const lines = fieldLines(headers);
    if (lines === undefined) throw new TypeError("A header is not valid in HTTP/1.1");
    this.socket.write(`HTTP/1.1 ${status} ${reasonOf(statusText)}\r\n${lines}\r\n`.slice(this.sentAhead), "latin1");
    this.#probe = undefined;
  }

  switchProtocols(headers: string[]): void {
    if (this.transactionId) headers.push("Fsc-Transaction-Id", this.transactionId);
    this.inform(101, "Switching Protocols", headers);
    this.#hasSwitched = true;
    this.#endsByClosing = false;
  }

  respond(status: number, statusText: string, headers: string[]): void {
    const response = this.#response;
    // What the client has sent behind a handshake that is not accepted is dropped.
    if (this.isWebSocket) this.socket.resume();
    const hasBody = this.method !== "HEAD" && status !== 204 && status !== 304;
    if (headerValue(headers, "trailer") !== undefined) {
      removeHeader(headers, hasBody && this.takesInterim ? "content-length" : "trailer");
    }
    const endsByClosing = hasBody && !this.takesInterim && headerValue(headers, "content-length") === undefined;
    if (this.transactionId) headers.push("Fsc-Transaction-Id", this.transactionId);
    // After an early 2xx, the next call on this connection would wait until the Service had read this one's body.
    const holdsUpOthers = this.#client.isShared && status < 300 && !this.uploaded;
    if (this.#closesAfter || this.#client.isRetiring || holdsUpOthers) headers.push("Connection", "close");
    else if (wantsKeepAlive(response) && !endsByClosing) headers.push("Keep-Alive", KEEP_ALIVE);
    response.strictContentLength = true;
    response.writeHead(status, reasonOf(statusText), headers);
    if (this.#probe) skipStartOfHead(response, this.#probe.sent);
    this.#endsByClosing = endsByClosing;
    this.#body = new ResponseBody(response, () => this.listener?.onDrain());
  }

  write(chunk: Buffer): boolean {
    return this.#body?.write(chunk) ?? true;
  }

  end(trailers?: string[]): void {
    if (trailers) this.#response.addTrailers(pairsOf(trailers));
    this.#body?.end();
  }

  cut(): void {
    if (this.#hasSwitched) return;
    if (!this.#body || this.#body.isEnded || !this.socket.writable) {
      this.destroy();
      return;
    }
    this.#body.flush();
    if (this.#endsByClosing) this.socket.write("", () => this.destroy());
    else this.socket.end();
  }

  destroy(): void {
    // To an HTTP/1.0 client, an orderly close is how a whole body ends.
    const couldSeemWhole = !this.answered && this.#endsByClosing;
    if (couldSeemWhole && !("encrypted" in this.socket) && this.socket.writable) this.socket.resetAndDestroy();
    else this.socket.destroy();
  }

  /** Closes the connection once the response has left. While a body is still wanted, that waits for its end. */
  closeConnection(): void {
    this.#closesAfter = true;
    const needsNoMore = this.uploaded || this.upload?.isDiscarded || this.#endsByClosing;
    if (this.answered && needsNoMore) this.#client.close();
  }

  /** Tells the listener if nothing of this exchange is left on the connection. */
  settle(): void {
    if (this.socket.destroyed || (this.answered && this.uploaded)) this.abandon();
  }

  /** Takes this exchange off the connection, whatever its state. */
  abandon(): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    this.#client.finish();
    if (this.#closesAfter && this.answered) this.#client.close();
    this.listener?.onClose();
  }
}

function reasonOf(statusText: string): string {
  return NOT_IN_TEXT.test(statusText) ? "" : statusText;
}
