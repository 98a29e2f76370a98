import { FscError } from "../../../shared/fsc/errors.ts";
import { InvalidRequest } from "../../../shared/platform/input/refusal.ts";
import {
  type Attempt,
  NotSent,
  type Transport,
  UpstreamFailure,
  type UpstreamHandler,
  type UpstreamRequest,
} from "../../upstream/transport.ts";
import { readAhead, rewritten, SMALL, Unrewritable } from "./body.ts";
import {
  type Format,
  formatOf,
  isSigned,
  markEtag,
  narrowAcceptEncoding,
  reframe,
  swapInHeaders,
  swapInTarget,
  unmarkConditions,
} from "./fields.ts";
import { Inflow } from "./inflow.ts";
import { type Prefixes, PrefixSwap } from "./prefix-swap.ts";
import { rewrittenUpload } from "./request.ts";
import type { Rewriting } from "./rewriting.ts";

/** A transport that swaps the link's URL for the public one in requests, and back in responses. */
export function rewriting(next: Transport, given: Rewriting): Transport {
  return { dispatch: (request, handler) => new RewrittenAttempt(handler, given).send(request, next) };
}

/** Stands between the handler and the next transport, as the attempt of the one and the handler of the other. */
class RewrittenAttempt implements Attempt, UpstreamHandler {
  readonly #handler: UpstreamHandler;
  readonly #rewriting: Rewriting;
  readonly #inward: Prefixes;
  #attempt: Attempt | undefined;
  #leave: (() => void) | undefined;
  /** Ends the rewriting of the request's body, and of the response's. Each exists only for a body that is rewritten. */
  #sending: AbortController | undefined;
  #receiving: AbortController | undefined;
  #inflow: Inflow | undefined;
  #onResume: (() => void) | undefined;
  #isHead = false;
  #hadMarkedEtag = false;
  #status = 0;
  #trailers: string[] = [];
  /** The handler's `onFinish` waits for both the next transport and the rewritten response. */
  #unfinished = 1;
  #isAborted = false;

  constructor(handler: UpstreamHandler, given: Rewriting) {
    this.#handler = handler;
    this.#rewriting = given;
    this.#inward = { from: given.publicUrl, to: given.linkUrl };
  }

  send(request: UpstreamRequest, next: Transport): void {
    const { method, headers, upload } = request;
    const outward = { from: this.#inward.to, to: this.#inward.from };
    let { path } = request;
    this.#isHead = method === "HEAD";
    if (!isSigned(headers)) {
      path = swapInTarget(path, outward);
      swapInHeaders(headers, outward);
      narrowAcceptEncoding(headers);
      this.#hadMarkedEtag = unmarkConditions(headers);
    }
    const format = upload && formatOf(headers);
    if (!upload || !format || format.length === 0) {
      next.dispatch({ ...request, path }, this);
      return;
    }
    this.#sending = new AbortController();
    const { signal } = this.#sending;
    const onError = (error: unknown): void => {
      if (!signal.aborted) this.#fail(error, (why) => new InvalidRequest(`The request's body ${why}.`));
    };
    this.#handler.onQueued(() => this.abort());
    this.#handler.onInterim(100, "Continue", []);
    rewrittenUpload({ upload, headers, format }, this.#rewriting, signal, onError)
      .then((body) => signal.aborted || next.dispatch({ ...request, path, upload: body }, this))
      .catch(onError);
  }

  abort(): void {
    if (this.#isAborted) return;
    this.#isAborted = true;
    this.#leave?.();
    this.#attempt?.abort();
    this.#sending?.abort();
    this.#receiving?.abort();
    this.#inflow?.end(this.#receiving?.signal.reason);
    this.#onResume?.();
  }

  resume(): void {
    if (this.#inflow) this.#onResume?.();
    else this.#attempt?.resume();
  }

  halfClose(): boolean {
    return this.#attempt?.halfClose() ?? true;
  }

  onQueued(leave: () => void): void {
    this.#leave = leave;
    this.#handler.onQueued(() => this.abort());
  }

  onSend(attempt: Attempt): void {
    this.#leave = undefined;
    this.#attempt = attempt;
    this.#handler.onSend(this);
  }

  onInterim(status: number, statusText: string, headers: string[]): void {
    swapInHeaders(headers, this.#inward);
    this.#handler.onInterim(status, statusText, headers);
  }

  onHeaders(status: number, statusText: string, headers: string[], isAll: boolean): void {
    this.#status = status;
    if (!isSigned(headers)) swapInHeaders(headers, this.#inward);
    const format = status === 204 || status === 206 || status === 304 ? undefined : formatOf(headers);
    if (format && this.#isHead) reframe(headers, undefined);
    if (status === 304 ? this.#hadMarkedEtag : format && this.#isHead) markEtag(headers);
    if (!format || this.#isHead || isAll) {
      this.#handler.onHeaders(status, statusText, headers, isAll);
      return;
    }
    this.#unfinished++;
    this.#passOn(statusText, headers, format).catch((error: unknown) => {
      const { service } = this.#rewriting;
      this.#fail(error, (why) => new FscError("ERROR_CODE_REPLY_BROKEN_OFF", `${service} sent a body that ${why}.`));
    });
  }

  onData(chunk: Buffer): boolean {
    return this.#inflow ? this.#inflow.write(chunk) : this.#handler.onData(chunk);
  }

  onComplete(trailers: string[]): boolean {
    if (!this.#inflow) return this.#handler.onComplete(trailers);
    this.#trailers = trailers;
    this.#inflow.end();
    return this.#status < 300;
  }

  onFinish(): void {
    this.#attempt = undefined;
    this.#sending?.abort();
    this.#finishOne();
  }

  onError(failure: UpstreamFailure): void {
    this.#attempt = this.#leave = undefined;
    this.#sending?.abort();
    if (this.#inflow) this.#inflow.end(failure);
    else this.#handler.onError(failure);
  }

  async #passOn(statusText: string, headers: string[], format: Format): Promise<void> {
    this.#inflow = new Inflow(() => this.#attempt?.resume());
    this.#receiving = new AbortController();
    const { signal } = this.#receiving;
    const swap = new PrefixSwap(this.#inward, format.syntax);
    const body = rewritten(this.#inflow.chunks(), format, swap, this.#rewriting.cpu, (bytes) =>
      this.#rewriting.claim("windows", bytes, signal),
    );
    try {
      // A short body is held, so that it keeps a Content-Length. Any other streams.
      const isShort = format.length !== undefined && format.length <= SMALL;
      const { chunks, length } = isShort ? await readAhead(body, SMALL) : { chunks: body };
      if (length === undefined || swap.count > 0 || format.coding) {
        reframe(headers, length);
        markEtag(headers);
      }
      signal.throwIfAborted();
      this.#handler.onHeaders(this.#status, statusText, headers, false);
      for await (const chunk of chunks) {
        signal.throwIfAborted();
        if (chunk.length > 0 && !this.#handler.onData(chunk)) await this.#resumed();
      }
      signal.throwIfAborted();
    } finally {
      await body.return();
    }
    this.#handler.onComplete(this.#trailers);
    this.#finishOne();
  }

  #resumed(): Promise<void> {
    return new Promise((resolve) => {
      this.#onResume = resolve;
      if (this.#isAborted) resolve();
    });
  }

  #finishOne(): void {
    if (--this.#unfinished === 0 && !this.#isAborted) this.#handler.onFinish();
  }

  #fail(error: unknown, refusal: (why: string) => NotSent["refusal"]): void {
    if (this.#isAborted) return;
    this.abort();
    if (error instanceof Unrewritable) this.#handler.onError(new NotSent(refusal(error.message)));
    else this.#handler.onError(error instanceof UpstreamFailure ? error : new UpstreamFailure("broken", error));
  }
}
