import { InvalidRequest, Refusal } from "../../shared/platform/input/refusal.ts";
import type { Exchange } from "../downstream/exchange.ts";
import {
  endToEnd,
  expectsContinue,
  headerValue,
  NOT_IN_REQUESTS,
  NOT_IN_RESPONSES,
  removeHeader,
  trailersOf,
  withoutFolded,
} from "../message/headers.ts";
import { withoutReferences } from "../message/references.ts";
import { type Attempt, NotSent, UpstreamFailure, type UpstreamHandler } from "../upstream/transport.ts";
import { RetryPolicy } from "./retry-policy.ts";
import type { Route } from "./route.ts";

/** Is notified once, when forwarding has ended. `refusal` is the error for the client, if there is one. */
export interface ForwardingOwner {
  onForwarded(refusal?: unknown): void;
}

/**
 * Milliseconds to keep waiting for a response after the client has left or half-closed. Aborting an HTTP/1.1 request
 * closes its connection, and a new connection costs as much as fifty calls.
 */
const ABORT_GRACE = 100;

// Interim (1xx) responses are not flow-controlled, so their total size per call is limited.
const MAX_INTERIM_BYTES = 64 * 1024;

/** Streams one authorised request upstream and its response back, with backpressure both ways. */
export class Forwarding implements UpstreamHandler {
  readonly route: Route;
  /** A counter for the idle timeout. It rises whenever upstream sends something or the client reads. */
  progress = 0;
  /** True while the response is paused because the client is not reading fast enough. */
  isPaused = false;
  /** The client's half-close: yet to be forwarded, forwarded, or kept because the transport cannot forward it. */
  halfClose: "due" | "passed on" | "kept" | undefined;
  /** The status sent to the client (0 until then), when it was sent, and the body bytes sent so far. */
  status = 0;
  answeredAt: number | undefined;
  replyBytes = 0;
  readonly #exchange: Exchange;
  readonly #owner: ForwardingOwner;
  #attempt: Attempt | undefined;
  #leave: (() => void) | undefined;
  #retryPolicy: RetryPolicy | undefined;
  #sentAt = 0;
  #status = 0;
  #interimBytes = 0;
  #owesContinue: boolean;
  #takesBody = true;
  #isAbandoned = false;
  #isOver = false;

  constructor(exchange: Exchange, route: Route, owner: ForwardingOwner) {
    this.#exchange = exchange;
    this.route = route;
    this.#owner = owner;
    this.#owesContinue = exchange.takesInterim && expectsContinue(exchange.headers);
  }

  /** The body bytes read from the client so far. */
  get requestBytes(): number {
    return this.#exchange.upload?.bytes ?? 0;
  }

  start(): void {
    const { transport, target, headers: ours, dropped, onUpgrade } = this.route;
    const { method, rawHeaders, headers: named, transactionId, upload, takesInterim } = this.#exchange;
    const headers = withoutFolded(endToEnd(rawHeaders, NOT_IN_REQUESTS), dropped);
    if (upload) upload.dropped = dropped;
    if (named.expect !== undefined && !takesInterim) removeHeader(headers, "expect");
    // Only HTTP/2 allows both Content-Length and trailers, and the next hop may be HTTP/1.1.
    if (named.trailer !== undefined && upload && this.#exchange.isHttp2) removeHeader(headers, "content-length");
    headers.push(...ours);
    if (transactionId) headers.push("Fsc-Transaction-Id", transactionId);
    transport.dispatch({ method, path: target, headers, upload, onUpgrade }, this);
  }

  /** Aborts the upstream request, and drops anything that upstream still sends. */
  stop(refusal?: unknown): void {
    if (this.#isOver) return;
    this.#isOver = true;
    this.#leave?.();
    this.#attempt?.abort();
    this.#owner.onForwarded(refusal);
  }

  /** Sends the client `100 Continue` on behalf of a server that ignores `Expect`. */
  askForBody(): void {
    if (this.#owesContinue && this.#attempt) this.onInterim(100, "Continue", []);
  }

  onClientDrain(): void {
    this.progress++;
    if (!this.isPaused) return;
    this.isPaused = false;
    this.#attempt?.resume();
  }

  onClientHalfClose(): void {
    if (this.halfClose) return;
    this.halfClose = "due";
    const passOn = (): void => {
      if (this.#isOver) return;
      if (this.#attempt) this.halfClose = this.#attempt.halfClose() ? "passed on" : "kept";
      else setTimeout(passOn, ABORT_GRACE).unref();
    };
    setTimeout(passOn, ABORT_GRACE).unref();
  }

  onClientClose(): void {
    const { started, answered, isHttp2, upload } = this.#exchange;
    // The client has its response and has sent its whole request, so the server should still get the rest of the body.
    if (answered && upload?.isWhole !== false) return;
    if (this.#attempt && !upload && !started && !isHttp2) {
      this.#isAbandoned = true;
      setTimeout(() => this.stop(), ABORT_GRACE).unref();
    } else this.stop();
  }

  onQueued(leave: () => void): void {
    this.#leave = leave;
  }

  onSend(attempt: Attempt): void {
    this.#leave = undefined;
    this.#attempt = attempt;
    this.#sentAt = performance.now();
  }

  onInterim(status: number, statusText: string, received: string[]): void {
    if (this.#exchange.gone || this.#exchange.started || !this.#exchange.takesInterim) return;
    // Some clients fail on a 100 that they did not ask for.
    if (status === 100 && !this.#owesContinue) return;
    if (status === 100) this.#owesContinue = false;
    else this.#interimBytes += received.reduce((size, text) => size + text.length, 64);
    if (status !== 100 && this.#interimBytes > MAX_INTERIM_BYTES) return;
    this.progress++;
    try {
      const headers = trailersOf(received, NOT_IN_RESPONSES);
      this.route.onResponse(status, headers);
      this.#exchange.inform(status, statusText, headers);
    } catch (error) {
      this.#reject(error);
    }
  }

  onHeaders(status: number, statusText: string, received: string[], isAll: boolean): void {
    this.progress++;
    this.#status = status;
    this.#owesContinue = false;
    this.#exchange.upload?.forget();
    if (this.#isAbandoned) return;
    try {
      const codings = headerValue(received, "transfer-encoding");
      // Transfer-Encoding is not forwarded, so the client could not decode any coding other than chunked.
      if (codings !== undefined && codings.toLowerCase() !== "chunked") throw new Error("Unsupported transfer coding");
      const headers = endToEnd(received, NOT_IN_RESPONSES);
      this.#takesBody = this.route.onResponse(status, headers);
      if (this.#exchange.gone) this.stop();
      else {
        this.#exchange.respond(status, statusText, headers, isAll);
        this.status = status;
        this.answeredAt = performance.now();
      }
    } catch (error) {
      this.#reject(error);
    }
  }

  onData(chunk: Buffer): boolean {
    this.progress++;
    if (this.#isOver || this.#isAbandoned || !this.#takesBody || chunk.length === 0) return true;
    this.replyBytes += chunk.length;
    this.isPaused = !this.#exchange.write(chunk);
    return !this.isPaused;
  }

  onComplete(trailers: string[]): boolean {
    this.isPaused = false;
    try {
      if (!this.#isOver && !this.#isAbandoned)
        this.#exchange.end(trailers.length ? withoutReferences(trailersOf(trailers, NOT_IN_RESPONSES)) : undefined);
    } catch (error) {
      this.#reject(error);
    }
    // After an early 2xx the server may still be reading the request body. After any other status it needs no more.
    return this.#status < 300;
  }

  onFinish(): void {
    this.#attempt = undefined;
    this.stop();
  }

  onError(failure: UpstreamFailure): void {
    const { method, upload } = this.#exchange;
    this.#attempt = undefined;
    this.#leave = undefined;
    this.#retryPolicy ??= new RetryPolicy(method, upload !== undefined);
    const canRetry = this.#status === 0 && !this.#isAbandoned && this.halfClose !== "passed on";
    const elapsed = performance.now() - this.#sentAt;
    const delay = canRetry && upload?.canRetry !== false ? this.#retryPolicy.delayAfter(failure, elapsed) : undefined;
    if (delay !== undefined) {
      const timer = setTimeout(() => this.start(), delay);
      this.#leave = () => clearTimeout(timer);
    } else if (this.#isAbandoned) this.stop();
    else if (this.halfClose === "passed on" && (failure.fault === "closed" || failure.fault === "broken")) {
      // The server treated the forwarded half-close as a disconnect, so this is not reported as its failure.
      this.#exchange.cut();
      this.stop();
    } else if (failure.fault === "unsendable" && !(failure instanceof NotSent)) {
      this.stop(new InvalidRequest("The request cannot be passed on in the version of HTTP that the next hop speaks."));
    } else this.stop(failure instanceof NotSent ? failure.refusal : this.route.explain(failure));
  }

  #reject(error: unknown): void {
    this.stop(error instanceof Refusal ? error : this.route.explain(new UpstreamFailure("invalid", error)));
  }
}
