import { STATUS_CODES } from "node:http";
import type { Refusal } from "../../shared/platform/input/refusal.ts";
import type { PendingCall } from "../call/route.ts";
import type { Buffers } from "../message/buffers.ts";
import { headerValue, removeHeader } from "../message/headers.ts";
import { readBody } from "../message/whole-body.ts";
import {
  NotSent,
  type Transport,
  UpstreamFailure,
  type UpstreamHandler,
  type UpstreamRequest,
} from "../upstream/transport.ts";

/** One attempt at a request whose body must be fully buffered before it can be sent. */
export interface BufferedCall {
  request: UpstreamRequest;
  handler: UpstreamHandler;
  body: Buffer;
  signal: AbortSignal;
}

/** A call, the calling Peer, and the memory budgets that its buffered bodies count against. */
export interface Holder {
  call: PendingCall;
  peerId: string;
  buffers: Record<"requests" | "replies", Buffers>;
}

/** A transport that reads the body first, refuses one past `limit` with `tooLarge`, and leaves the rest to `send`. */
export function buffering(
  { call, peerId, buffers }: Holder,
  limit: number,
  tooLarge: () => Refusal,
  send: (buffered: BufferedCall) => Promise<void>,
): Transport {
  const run = async (request: UpstreamRequest, handler: UpstreamHandler, signal: AbortSignal): Promise<void> => {
    const { upload, headers } = request;
    const length = Number(headerValue(headers, "content-length") ?? limit);
    if (length > limit) throw new NotSent(tooLarge());
    const claim = buffers.requests.claim(peerId, length, signal);
    call.hold(claim.release);
    handler.onInterim(100, "Continue", []);
    const body = upload ? await readBody(upload, limit, signal, claim.growTo) : Buffer.alloc(0);
    if (!body) throw new NotSent(tooLarge());
    for (const name of ["expect", "trailer", "content-length"]) removeHeader(headers, name);
    if (upload) headers.push("Content-Length", String(body.length));
    await send({ request, handler, body, signal });
  };
  return {
    dispatch(request, handler): void {
      const ended = new AbortController();
      handler.onSend({ abort: () => ended.abort(), resume: () => undefined, halfClose: () => false });
      run(request, handler, ended.signal).catch((error: unknown) => {
        if (!ended.signal.aborted)
          handler.onError(error instanceof UpstreamFailure ? error : new UpstreamFailure("broken", error));
      });
    },
  };
}

/** Passes a complete, buffered response to a handler. */
export function answer(handler: UpstreamHandler, status: number, headers: string[], body: Buffer): void {
  handler.onHeaders(status, STATUS_CODES[status] ?? "", headers, body.length === 0);
  handler.onData(body);
  handler.onComplete([]);
  handler.onFinish();
}
