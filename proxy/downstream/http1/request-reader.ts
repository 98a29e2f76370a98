import type { Socket } from "node:net";
import { FscError } from "../../../shared/fsc/errors.ts";
import { codeOf, InvalidRequest, Refusal } from "../../../shared/platform/input/refusal.ts";
import { createParser, type Head, type MessageEvents } from "../../internals/parser.ts";
import { Incoming } from "./incoming.ts";

/** Milliseconds from a request's first byte to the end of its headers. */
export const HEAD_TIME = 20_000;

export function noConnect(): FscError {
  return new FscError("ERROR_CODE_METHOD_UNSUPPORTED", "CONNECT is not supported.");
}

/** Reads the requests of one connection. Its methods give a refusal for what cannot be read, and from then on it reads nothing. */
export class RequestReader implements MessageEvents {
  /** The requests that have yet to be taken, the oldest first. */
  readonly waiting: Incoming[] = [];
  readonly #socket: Socket;
  readonly #parser = createParser("REQUEST", this);
  #stage: "between" | "head" | "body" | "stopped" = "between";
  #current: Incoming | undefined;
  #headSeenAt: number | undefined;

  constructor(socket: Socket) {
    this.#socket = socket;
  }

  read(bytes: Buffer): Refusal | undefined {
    if (this.#stage === "stopped") return undefined;
    const earlier = this.#current;
    const known = this.waiting.length;
    const fault = this.#parse(bytes);
    earlier?.onArrival();
    for (let index = known; index < this.waiting.length; index++) this.waiting[index]?.onArrival();
    return fault && this.#fail(fault);
  }

  /** The client has closed its side. */
  finish(): Refusal | undefined {
    const isWhole = this.#stage === "between" || this.#stage === "stopped";
    return isWhole ? undefined : this.#fail(invalid("HPE_INVALID_EOF_STATE"));
  }

  tick(now: number): Refusal | undefined {
    if (this.#stage !== "head") return undefined;
    this.#headSeenAt ??= now;
    if (now - this.#headSeenAt < HEAD_TIME) return undefined;
    return this.#fail(new Refusal(408, "ERROR_CODE_TIMEOUT", "The request's headers did not arrive within 20 s."));
  }

  /** Drops whatever else comes. */
  stop(): void {
    this.#stage = "stopped";
    this.#socket.resume();
  }

  close(): void {
    this.#stage = "stopped";
    this.#parser.close();
  }

  onBegin(): void {
    this.#stage = "head";
    this.#headSeenAt = undefined;
  }

  onHead(head: Head): boolean {
    if (head.method === "CONNECT") throw noConnect();
    if (head.method === "") throw invalid("HPE_INVALID_METHOD");
    this.#stage = "body";
    this.#current = new Incoming(head, this.#socket);
    this.waiting.push(this.#current);
    return false;
  }

  onBody(chunk: Buffer): void {
    this.#current?.add(chunk);
  }

  onEnd(trailers: string[]): void {
    const request = this.#current as Incoming;
    request.trailers = trailers;
    request.uploaded = true;
    this.#current = undefined;
    this.#stage = "between";
  }

  #parse(bytes: Buffer): Refusal | undefined {
    try {
      for (let rest = bytes; ; ) {
        const read = this.#parser.execute(rest);
        if (read instanceof Error) throw read;
        if (read === rest.length) return undefined;
        // After a request with `Upgrade` the parser pauses, and until the next one it also stops at a fault without a word.
        if (this.#stage !== "between" || read <= 0 || read > rest.length) return invalid("after Upgrade");
        rest = rest.subarray(read);
      }
    } catch (error) {
      if (error instanceof Refusal) return error;
      if (codeOf(error) !== "HPE_HEADER_OVERFLOW") return invalid(codeOf(error));
      const message = "The request's headers are past the limit of 32 KiB or 1,000 lines.";
      return new Refusal(431, "ERROR_CODE_TOO_LARGE", message);
    }
  }

  #fail(refusal: Refusal): Refusal {
    this.stop();
    return refusal;
  }
}

function invalid(code: string | undefined): Refusal {
  return new InvalidRequest(`The request is not valid HTTP/1.1 (${code}).`);
}
