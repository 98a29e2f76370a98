// Node's parser for the responses that the proxies' own client reads. node:http's client makes objects and streams for
// each message, which cost a third more CPU per call. Node ships this module but has deprecated it (DEP0199).
import { createRequire } from "node:module";
import { MAX_FIELDS } from "../message/headers.ts";

export interface Head {
  status: number;
  statusText: string;
  headers: string[];
  isHttp11: boolean;
  keepAlive: boolean;
  /** Whether this is a 101 with the headers of an upgrade, behind which the parser stops. */
  isUpgrade: boolean;
}

/** What the parser calls, from within `execute` or `finish`. */
export interface MessageEvents {
  onBegin(): void;
  /** True says that no body follows, whatever the headers claim. */
  onHead(head: Head): boolean;
  onBody(chunk: Buffer): void;
  onEnd(trailers: string[]): void;
}

export interface Parser {
  /** Gives how many bytes it has read, which is all of them unless the response is an upgrade. */
  execute(bytes: Uint8Array): number | Error;
  /** Tells the parser that the connection has ended. */
  finish(): Error | undefined;
  close(): void;
}

type Callbacks = Record<number, (...values: never[]) => unknown>;

interface Binding
  extends Record<
    "RESPONSE" | `kOn${"MessageBegin" | "Headers" | "HeadersComplete" | "Body" | "MessageComplete"}`,
    number
  > {
  new (): Parser & Callbacks & { initialize(type: number, resource: object, maxHeaderSize: number): void };
}

const { HTTPParser } = createRequire(import.meta.url)("node:_http_common") as { HTTPParser: Binding };

const MAX_HEADER_BYTES = 64 * 1024;

/** A parser of responses, in its strict mode. */
export function createResponseParser(events: MessageEvents): Parser {
  const parser = new HTTPParser();
  parser.initialize(HTTPParser.RESPONSE, {}, MAX_HEADER_BYTES);
  // Long lists of headers, and all trailers, come in parts.
  const parts: string[] = [];
  const takeParts = (): string[] => {
    if (parts.length <= 2 * MAX_FIELDS) return parts.splice(0);
    throw Object.assign(new Error(`More than ${MAX_FIELDS} headers`), { code: "HPE_HEADER_OVERFLOW" });
  };
  parser[HTTPParser.kOnMessageBegin] = () => events.onBegin();
  // This callback must not throw: the parser would go on, and the process would end.
  parser[HTTPParser.kOnHeaders] = (more: string[]) => parts.push(...more);
  parser[HTTPParser.kOnHeadersComplete] = (
    major: number,
    minor: number,
    whole: string[] | undefined,
    _method: undefined,
    _url: undefined,
    status: number,
    statusText: string,
    isUpgrade: boolean,
    keepAlive: boolean,
  ) => {
    const isHttp11 = major === 1 && minor === 1;
    return Number(events.onHead({ status, statusText, headers: whole ?? takeParts(), isHttp11, keepAlive, isUpgrade }));
  };
  parser[HTTPParser.kOnBody] = (chunk: Buffer) => events.onBody(chunk);
  parser[HTTPParser.kOnMessageComplete] = () => events.onEnd(takeParts());
  return parser;
}
