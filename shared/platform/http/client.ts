import type { Dispatcher } from "undici";
import { codeOf } from "../input/refusal.ts";
import { describeFailure, wasClosed } from "./connection-failure.ts";

export interface OutgoingRequest {
  origin: string;
  method: "GET" | "POST" | "PUT" | "PATCH" | "DELETE";
  path: string;
  headers?: Record<string, string>;
  body?: string | Uint8Array;
  /** Turns off the one retry that is otherwise made when a pooled connection turns out to be closed. */
  once?: boolean;
  /** A lower limit on the reply than the usual 6 MiB. */
  maxMebibytes?: number;
  /** The timeout in milliseconds, in place of the usual 10 s. */
  timeout?: number;
  /** Ends the request sooner than the usual limit. */
  signal?: AbortSignal;
}

export interface IncomingReply {
  status: number;
  headers: Record<string, string | string[] | undefined>;
  body: Buffer;
}

/** No whole reply came. The message is a sentence without its full stop. */
export class Unreachable extends Error {}

/** The server's reply is larger than the limit. */
export class ReplyTooLarge extends Unreachable {}

export const TIMEOUT = 10_000;

/** Sends a request to another party: at most 10 s and 6 MiB, and no redirects. */
export async function exchange(dispatcher: Dispatcher, request: OutgoingRequest): Promise<IncomingReply> {
  const deadline = performance.now() + (request.timeout ?? TIMEOUT);
  try {
    return await send(dispatcher, request, deadline).catch((error: unknown) =>
      wasClosed(error) && !request.once ? send(dispatcher, request, deadline) : Promise.reject(error),
    );
  } catch (error) {
    if (error instanceof Unreachable) throw error;
    throw new Unreachable(`${request.origin} cannot be reached: ${describeFailure(error)}`, { cause: codeOf(error) });
  }
}

// This uses undici's `dispatch`, because the streams and signals of its `request` would be half the cost of asking a
// policy server.
function send(dispatcher: Dispatcher, request: OutgoingRequest, deadline: number): Promise<IncomingReply> {
  const { origin, method, path, headers, body, signal, maxMebibytes = 6 } = request;
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let head = { status: 0, headers: {} };
    let size = 0;
    // undici gives a way to abort only once it has a connection.
    let started: Dispatcher.DispatchController | undefined;
    let failure: Error | undefined;
    const stopWatching = (): void => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", onAbort);
    };
    const fail = (error: Error): void => {
      if (failure) return;
      failure = error;
      stopWatching();
      reject(error);
      started?.abort(error);
    };
    const onAbort = (): void => fail(signal?.reason);
    const timeLeft = Math.max(1, deadline - performance.now());
    const timer = setTimeout(() => fail(new DOMException("Timed out", "TimeoutError")), timeLeft);
    if (signal?.aborted) return onAbort();
    signal?.addEventListener("abort", onAbort);
    dispatcher.dispatch(
      { origin, method, path, headers, body },
      {
        onRequestStart(controller): void {
          started = controller;
          if (failure) controller.abort(failure);
        },
        onResponseStart(_controller, status, received): void {
          head = { status, headers: received };
        },
        onResponseData(_controller, chunk): void {
          size += chunk.length;
          if (size <= maxMebibytes << 20) chunks.push(chunk);
          else fail(new ReplyTooLarge(`${origin} sent more than the limit of ${maxMebibytes} MiB`));
        },
        onResponseEnd(): void {
          stopWatching();
          resolve({ ...head, body: Buffer.concat(chunks) });
        },
        onResponseError(_controller, error): void {
          started = undefined;
          fail(error);
        },
      },
    );
  });
}
