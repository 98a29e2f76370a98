// Converts a call to an API Gateway HTTP API event (payload format 2.0), and a function's result to the response that
// API Gateway would make of it.

import { unescape as percentDecoded } from "node:querystring";
import * as z from "zod";
import { withoutQuery } from "../../shared/fsc/calls/base-path.ts";
import { isJsonObject } from "../../shared/platform/input/json.ts";
import type { Exchange } from "../downstream/exchange.ts";
import { toEvent } from "../gateway/event.ts";
import { headerValue, pairsOf } from "../message/headers.ts";
import { UpstreamFailure, type UpstreamRequest } from "../upstream/transport.ts";

const text = z.union([z.string(), z.number(), z.boolean()]).transform(String);

const result = z.object({
  statusCode: z.coerce.number().int().min(200).max(599),
  headers: z.record(z.string(), text.nullish()).nullish(),
  cookies: z.array(z.string()).nullish(),
  body: z.string().nullish(),
  isBase64Encoded: z.boolean().nullish(),
});

export function functionEvent(
  exchange: Exchange,
  { method, path: url, headers }: UpstreamRequest,
  body: Buffer,
  origin: string,
): object {
  const headersDistinct: Record<string, string[]> = Object.assign(Object.create(null), {
    host: [new URL(origin).host],
  });
  for (const [name, value] of pairsOf(headers))
    headersDistinct[name.toLowerCase()] = [...(headersDistinct[name.toLowerCase()] ?? []), value];
  const path = percentDecoded(withoutQuery(url));
  const request = {
    method,
    url,
    headersDistinct,
    httpVersion: "1.1",
    socket: { remoteAddress: exchange.socket.remoteAddress },
  };
  const event = toEvent(request, body, { routeKey: "$default", path, pathParameters: {} });
  return {
    ...event,
    requestContext: {
      ...event.requestContext,
      apiId: "peerway",
      requestId: exchange.transactionId ?? event.requestContext.requestId,
    },
  };
}

export function functionReply(payload: string, method: string): { status: number; headers: string[]; body: Buffer } {
  const value: unknown = JSON.parse(payload || "null");
  // As in API Gateway, a result without a `statusCode` is itself the body of a 200 response.
  const given =
    isJsonObject(value) && "statusCode" in value
      ? value
      : {
          statusCode: 200,
          headers: { "content-type": "application/json" },
          body: typeof value === "string" ? value : payload,
        };
  const { data } = result.safeParse(given);
  if (!data) throw new UpstreamFailure("invalid", "its result is not a response of payload format 2.0");
  const status = data.statusCode;
  const body = Buffer.from(data.body ?? "", data.isBase64Encoded ? "base64" : "utf8");
  const headers = [
    ...Object.entries(data.headers ?? {}).flatMap(([name, each]) =>
      typeof each === "string" && !/^(content-length|transfer-encoding)$/i.test(name) ? [name, each] : [],
    ),
    ...(data.cookies ?? []).flatMap((cookie) => ["Set-Cookie", cookie]),
  ];
  if (status === 204 || status === 304) return { status, headers, body: Buffer.alloc(0) };
  if (headerValue(headers, "content-type") === undefined) headers.push("Content-Type", "text/plain; charset=utf-8");
  return {
    status,
    headers: [...headers, "Content-Length", String(body.length)],
    body: method === "HEAD" ? Buffer.alloc(0) : body,
  };
}
