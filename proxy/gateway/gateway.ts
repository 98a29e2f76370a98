import { type IncomingMessage, type RequestListener, STATUS_CODES } from "node:http";
import type { ApiHandlers } from "../../functions/handlers.ts";
import { functionsOf } from "../../functions/routes.ts";
import type { Domain } from "../../functions/runtime/module.ts";
import { matchPath, takesMethod } from "../../functions/runtime/route-keys.ts";
import type { ApiHandler, ApiResult } from "../../shared/platform/http/handler.ts";
import type { Log } from "../../shared/platform/telemetry/log.ts";
import { type Match, toEvent } from "./event.ts";

export interface GatewayOptions {
  domain: Domain;
  handlers: ApiHandlers;
  log: Log;
  /** Stands in for IAM: names the operator who sent a request, or nobody. */
  authorize?: (request: IncomingMessage) => string | undefined;
}

// API Gateway's and Lambda's limits.
const MAX_HEAD_BYTES = 10_240;
const MAX_PAYLOAD_BYTES = 6 * 1024 * 1024;
const TIMEOUT = 30_000;

/** Serves the functions of one API over Node's HTTP, the way API Gateway does. */
export function gateway({ domain, handlers, log, authorize }: GatewayOptions): RequestListener {
  const routes = functionsOf(domain).flatMap(([name, { routes }]) => {
    const handler = handlers[name];
    return handler ? routes.map((routeKey) => ({ routeKey, handler })) : [];
  });

  const find = (method: string | undefined, path: string): [ApiHandler, Match] | undefined => {
    for (const { routeKey, handler } of routes) {
      const pathParameters = takesMethod(routeKey, method) && matchPath(routeKey, path);
      if (pathParameters) return [handler, { routeKey, path, pathParameters }];
    }
    const fallback = routes.find(({ routeKey }) => routeKey === "$default");
    return fallback && [fallback.handler, { routeKey: "$default", path, pathParameters: {} }];
  };

  const answer = async (request: IncomingMessage): Promise<ApiResult> => {
    const url = request.url ?? "";
    if (request.rawHeaders.reduce((size, text) => size + text.length + 2, url.length) > MAX_HEAD_BYTES) return own(431);
    const path = decodedPath(url);
    if (path === undefined) return own(400);
    const [handler, match] = find(request.method, path) ?? [];
    if (!handler || !match) return own(404);
    const operator = authorize?.(request);
    if (authorize && operator === undefined) return own(403);
    const body = await bodyOf(request);
    if (!body) return own(413);
    const event = toEvent(request, body, match, operator);
    const deadline = Date.now() + TIMEOUT;
    const context = {
      awsRequestId: event.requestContext.requestId,
      getRemainingTimeInMillis: () => deadline - Date.now(),
    };
    const result = await handler(event, context);
    if (Buffer.byteLength(result.body ?? "") > MAX_PAYLOAD_BYTES) throw new Error("A reply is over Lambda's limit");
    return result;
  };

  return async (request, response) => {
    try {
      const { statusCode, headers, cookies, body = "", isBase64Encoded } = await answer(request);
      const bytes = Buffer.from(body, isBase64Encoded ? "base64" : "utf8");
      response.writeHead(statusCode, { ...headers, "set-cookie": cookies ?? [], "content-length": bytes.length });
      response.end(bytes);
    } catch (error) {
      if (request.socket.destroyed) return;
      log.error("Failed", { error });
      const { statusCode, headers, body } = own(500);
      response.writeHead(statusCode, headers).end(body);
    }
  };
}

/** The gateway's own answers are in no protocol's error format. */
function own(statusCode: number): ApiResult {
  const body = JSON.stringify({ message: STATUS_CODES[statusCode] });
  return { statusCode, headers: { "content-type": "application/json" }, body };
}

function decodedPath(url: string): string | undefined {
  try {
    return url.startsWith("/") ? decodeURIComponent(url.split("?", 1)[0] ?? "") : undefined;
  } catch {
    return undefined;
  }
}

/** Undefined as soon as the body is known to be too large. The rest is then read and dropped. */
function bodyOf(request: IncomingMessage): Promise<Buffer | undefined> {
  if (Number(request.headers["content-length"]) > MAX_PAYLOAD_BYTES) return Promise.resolve(undefined);
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    request.on("data", (chunk: Buffer) => {
      size += chunk.length;
      if (size <= MAX_PAYLOAD_BYTES) chunks.push(chunk);
      else resolve(undefined);
    });
    request.on("end", () => resolve(Buffer.concat(chunks)));
    request.on("error", reject);
  });
}
