import { createRequire } from "node:module";
import { MAX_FIELDS } from "../message/headers.ts";

/** A request has `method` and `url`, and a response `status` and `statusText`. */
export interface Head {
  method: string;
  url: string;
  status: number;
  statusText: string;
  headers: string[];
  isHttp11: boolean;
  keepAlive: boolean;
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
  /** Gives how many bytes it has read, which is all of them unless a message asks for an upgrade. */
  execute(bytes: Uint8Array): number | Error;
  /** Tells it that the connection has ended. */
  finish(): Error | undefined;
  close(): void;
}

type Callbacks = Record<number, (...values: never[]) => unknown>;

interface Binding
  extends Record<
    "REQUEST" | "RESPONSE" | `kOn${"MessageBegin" | "Headers" | "HeadersComplete" | "Body" | "MessageComplete"}`,
    number
  > {
  new (): Parser & Callbacks & { initialize(type: number, resource: object, maxHeaderSize: number): void };
}

// The parser behind node:http, which Node ships but has deprecated (DEP0199). This file is all that knows its calling form.
const { HTTPParser, methods } = createRequire(import.meta.url)("node:_http_common") as {
  HTTPParser: Binding;
  methods: string[];
};

// The parser gives a method's number, which is not always its place in that list.
const METHODS = new Map<number, string>();
for (const name of methods) {
  const parser = new HTTPParser();
  parser.initialize(HTTPParser.REQUEST, {}, 1024);
  parser[HTTPParser.kOnHeadersComplete] = (_major: number, _minor: number, _headers: unknown, number: number) => {
    METHODS.set(number, name);
    return 0;
  };
  parser.execute(Buffer.from(`${name} ${name === "CONNECT" ? "host:1" : "/"} HTTP/1.1\r\n\r\n`));
  parser.close();
}

// An access token alone may be 16 KiB.
const MAX_HEADER_BYTES = { REQUEST: 32 * 1024, RESPONSE: 64 * 1024 };

/** Node's own HTTP parser in its strict mode, without the objects and streams that node:http makes for each message. */
export function createParser(type: "REQUEST" | "RESPONSE", events: MessageEvents): Parser {
  const parser = new HTTPParser();
  parser.initialize(HTTPParser[type], {}, MAX_HEADER_BYTES[type]);
  // Long lists of headers, and all trailers, come in parts.
  const parts: string[] = [];
  let urlParts = "";
  const takeParts = (): string[] => {
    if (parts.length <= 2 * MAX_FIELDS) return parts.splice(0);
    throw Object.assign(new Error(`More than ${MAX_FIELDS} headers`), { code: "HPE_HEADER_OVERFLOW" });
  };
  parser[HTTPParser.kOnMessageBegin] = () => {
    urlParts = "";
    events.onBegin();
  };
  parser[HTTPParser.kOnHeaders] = (more: string[], url: string) => {
    // This callback must not throw: the parser would go on, and the process would end.
    urlParts += url;
    parts.push(...more);
  };
  parser[HTTPParser.kOnHeadersComplete] = (
    major: number,
    minor: number,
    whole: string[] | undefined,
    method: number | undefined,
    url: string | undefined,
    status: number | undefined,
    statusText: string | undefined,
    _upgrade: boolean,
    keepAlive: boolean,
  ) =>
    Number(
      events.onHead({
        method: method === undefined ? "" : (METHODS.get(method) ?? ""),
        url: url ?? urlParts,
        status: status ?? 0,
        statusText: statusText ?? "",
        headers: whole ?? takeParts(),
        isHttp11: major === 1 && minor === 1,
        keepAlive,
      }),
    );
  parser[HTTPParser.kOnBody] = (chunk: Buffer) => events.onBody(chunk);
  parser[HTTPParser.kOnMessageComplete] = () => events.onEnd(takeParts());
  return parser;
}
