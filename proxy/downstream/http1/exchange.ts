import type { Socket } from "node:net";
import { expectsContinue, headerValue, type NamedHeaders, removeHeader } from "../../message/headers.ts";
import { Upload } from "../../message/upload.ts";
import { type Client, KEEP_ALIVE_SECONDS } from "../../serving/clients.ts";
import type { Exchange, ExchangeListener } from "../exchange.ts";
import type { Incoming } from "./incoming.ts";
import { checkedLines, type Framing, type ResponseOwner, ResponseWriter, statusLine } from "./response.ts";

export interface ExchangeOwner {
  readonly client: Client;
  /** The whole response has left. */
  onAnswered(): void;
}

const STAYS = `Connection: keep-alive\r\nKeep-Alive: timeout=${KEEP_ALIVE_SECONDS}\r\n`;
const CLOSES = "Connection: close\r\n";

export class Http1Exchange implements Exchange, ResponseOwner {
  readonly isHttp2 = false;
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
  readonly #owner: ExchangeOwner;
  readonly #request: Incoming;
  #response: ResponseWriter | undefined;
  #awaitsContinue: boolean;
  #closesAfter: boolean;
  #isClosed = false;

  constructor(owner: ExchangeOwner, request: Incoming) {
    const { head, headers } = request;
    this.socket = owner.client.socket;
    this.method = head.method;
    this.url = head.url;
    this.headers = headers;
    this.rawHeaders = head.headers;
    this.upload = request.hasBody ? new Upload(request, request) : undefined;
    this.takesInterim = head.isHttp11;
    this.#owner = owner;
    this.#request = request;
    this.#awaitsContinue = head.isHttp11 && expectsContinue(headers);
    this.#closesAfter = !head.keepAlive;
    owner.client.begin();
  }

  get uploaded(): boolean {
    return this.#request.uploaded;
  }

  get started(): boolean {
    return this.#response !== undefined;
  }

  get gone(): boolean {
    return this.#isClosed || this.socket.destroyed;
  }

  inform(status: number, statusText: string, headers: string[]): void {
    if (status === 100) this.#awaitsContinue = false;
    const head = status === 100 ? statusLine(100, "Continue") : statusLine(status, statusText) + checkedLines(headers);
    if (this.socket.writable) this.socket.write(`${head}\r\n`, "latin1");
  }

  respond(status: number, statusText: string, headers: string[]): void {
    const { client } = this.#owner;
    const hasBody = this.method !== "HEAD" && status !== 204 && status !== 304;
    if (headerValue(headers, "trailer") !== undefined) {
      removeHeader(headers, hasBody && this.takesInterim ? "content-length" : "trailer");
    }
    const length = headerValue(headers, "content-length");
    const ofBody = length === undefined ? (this.takesInterim ? "chunks" : "close") : Number(length);
    const framing: Framing = hasBody ? ofBody : "no body";
    if (this.transactionId) headers.push("Fsc-Transaction-Id", this.transactionId);
    let head = statusLine(status, statusText) + checkedLines(headers);
    // RFC 9110, section 6.6.1.
    if (headerValue(headers, "date") === undefined) head += `Date: ${new Date().toUTCString()}\r\n`;
    if (framing === "chunks") head += "Transfer-Encoding: chunked\r\n";
    // After an early 2xx, the next call on this connection would wait until the Service had read this one's body.
    const holdsUpOthers = client.isShared && status < 300 && !this.uploaded;
    // A client that was never asked for its body may or may not send it.
    if (client.isRetiring || holdsUpOthers || this.#awaitsContinue || ofBody === "close") this.#closesAfter = true;
    this.#response = new ResponseWriter(this.socket, `${head}${this.#closesAfter ? CLOSES : STAYS}\r\n`, framing, this);
  }

  write(chunk: Buffer): boolean {
    return this.#response?.write(chunk) ?? true;
  }

  end(trailers?: string[]): void {
    this.#response?.end(trailers);
  }

  cut(): void {
    const response = this.#response;
    if (!response || response.isEnded || !this.socket.writable) {
      this.destroy();
      return;
    }
    response.flush();
    if (response.framing === "close") this.socket.write("", () => this.destroy());
    else this.socket.end();
  }

  destroy(): void {
    // To an HTTP/1.0 client, an orderly close is how a whole body ends.
    const couldSeemWhole = !this.answered && (this.#response?.framing ?? "close") === "close";
    if (couldSeemWhole && !("encrypted" in this.socket) && this.socket.writable) this.socket.resetAndDestroy();
    else this.socket.destroy();
  }

  onDrain(): void {
    this.listener?.onDrain();
  }

  onSent(): void {
    if (this.answered) return;
    this.answered = true;
    if (this.#closesAfter) this.closeConnection();
    this.#owner.onAnswered();
  }

  /** Closes the connection once the response has left. While a body is still wanted, that waits for its end. */
  closeConnection(): void {
    this.#closesAfter = true;
    const needsNoMore = this.uploaded || this.upload?.isDiscarded || this.#response?.framing === "close";
    if (this.answered && needsNoMore) this.#owner.client.close();
  }

  /** Tells the listener if nothing of this exchange is left on the connection. */
  settle(): void {
    if (this.socket.destroyed || (this.answered && this.uploaded)) this.abandon();
  }

  /** Takes it off the connection, whatever its state. */
  abandon(): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    this.#owner.client.finish();
    if (this.#closesAfter && this.answered) this.#owner.client.close();
    this.listener?.onClose();
  }
}
