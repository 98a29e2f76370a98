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

/** Hears once that nothing more moves upstream: with what the client is to be told, unless all went well. */
export interface ForwardingOwner {
  onForwarded(refusal?: unknown): void;
}

/**
 * A reply that is about to come is waited for, though its client has left or may have. Ending the request costs the
 * connection, and a new one costs as much as fifty calls.
 */
const LAST_CHANCE = 100;

// Interim responses are not flow-controlled, so a call gets only so many bytes of them.
const MAX_INTERIM_BYTES = 64 * 1024;

/** Streams one request upstream and its response back, with backpressure both ways. It decides nothing. */
export class Forwarding implements UpstreamHandler {
  readonly route: Route;
  /** Goes up whenever something comes from upstream, or the client takes it. */
  progress = 0;
  /** Whether it is the client that the response is waiting for. */
  isPaused = false;
  /** Once the client has closed its side: whether the server could be told. */
  halfClose: "due" | "passed on" | "kept" | undefined;
  /** Of the response that the client is given: 0 and undefined until its head, and the size of its body so far. */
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

  start(): void {
    const { transport, target, headers: ours, dropped } = this.route;
    const { method, rawHeaders, headers: named, transactionId, upload, takesInterim } = this.#exchange;
    const headers = withoutFolded(endToEnd(rawHeaders, NOT_IN_REQUESTS), dropped);
    if (upload) upload.dropped = dropped;
    if (named.expect !== undefined && !takesInterim) removeHeader(headers, "expect");
    // Only HTTP/2 can have both, and the next hop may be HTTP/1.1.
    if (named.trailer !== undefined && upload && this.#exchange.isHttp2) removeHeader(headers, "content-length");
    headers.push(...ours);
    if (transactionId) headers.push("Fsc-Transaction-Id", transactionId);
    transport.dispatch({ method, path: target, headers, upload }, this);
  }

  /** Ends the request upstream. Whatever still comes from there is dropped. */
  stop(refusal?: unknown): void {
    if (this.#isOver) return;
    this.#isOver = true;
    this.#leave?.();
    this.#attempt?.abort();
    this.#owner.onForwarded(refusal);
  }

  /** Asks for the body in the place of a server that does not know `Expect`. */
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
      else setTimeout(passOn, LAST_CHANCE).unref();
    };
    setTimeout(passOn, LAST_CHANCE).unref();
  }

  onClientClose(): void {
    const { started, answered, isHttp2, upload } = this.#exchange;
    // It has its answer, and the server is owed the rest of its request.
    if (answered && upload?.isWhole !== false) return;
    if (this.#attempt && !upload && !started && !isHttp2) {
      this.#isAbandoned = true;
      setTimeout(() => this.stop(), LAST_CHANCE).unref();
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
      // Any other would be lost along with the header that names it.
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
    // A server that accepts a request early may be reading on. One that turns it down has no use for the rest.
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
      // The server took the client for gone, which is nobody's fault.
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
