import middy from "@middy/core";
import type { Context } from "aws-lambda";
import { asRefusal, NotFound, Refusal } from "../input/refusal.ts";
import { quote } from "../input/text.ts";
import type { Log } from "../telemetry/log.ts";
import type { Meter } from "../telemetry/metrics.ts";
import { type ApiEvent, ApiRequest } from "./request.ts";

export interface Reply {
  /** 200 unless given. */
  status?: number;
  headers?: Record<string, string>;
  /** Sent as JSON. */
  body?: unknown;
  /** A body that is sent as it is, in place of `body`. Its type is JSON, unless the headers say otherwise. */
  text?: string;
  /** A binary body, in place of `body` or `text`. */
  bytes?: Buffer;
  /** The values of `Set-Cookie`. */
  cookies?: string[];
}

export interface ApiResult {
  statusCode: number;
  headers?: Record<string, string>;
  cookies?: string[];
  body?: string;
  isBase64Encoded?: boolean;
}

/** The part of Lambda's context that the handlers use. */
export type Invocation = Pick<Context, "awsRequestId" | "getRemainingTimeInMillis">;

export type ApiHandler = (event: ApiEvent, context: Invocation) => Promise<ApiResult>;

export interface Api {
  log: Log;
  meter: Meter;
  /** Runs the route that the event names. */
  dispatch: (request: ApiRequest) => Promise<Reply>;
  /** Puts a refusal in the protocol's own error format. */
  refuse: (refusal: Refusal, event: ApiEvent) => Reply;
}

/** The wrapper around every HTTP function: one log line per request, and one place where errors become replies. */
export function apiHandler({ log, meter, dispatch, refuse }: Api): ApiHandler {
  const requests = new WeakMap<ApiEvent, ApiRequest>();
  const describe = (event: ApiEvent, status: number | undefined): Record<string, unknown> => ({
    route: event.routeKey,
    status,
    requestId: event.requestContext?.requestId,
    ...requests.get(event)?.logged,
  });

  const handler = middy<ApiEvent, ApiResult>({ timeoutEarlyInMillis: 500 })
    .after(({ event, response }) => log.info("Answered", describe(event, response?.statusCode)))
    .onError((call) => {
      const { event, error } = call;
      const refusal = asRefusal(error, `request ${event.requestContext?.requestId}`);
      meter.refusal(refusal.status);
      const line = { ...describe(event, refusal.status), code: refusal.code };
      if (error instanceof Refusal) log.warn("Refused", { ...line, reason: error.message, cause: error.cause });
      else log.error("Failed", { ...line, error });
      call.response = toResult({ status: refusal.status, ...refuse(refusal, event) });
    })
    .handler(async (event) => {
      const request = new ApiRequest(event);
      requests.set(event, request);
      return toResult(await dispatch(request));
    });
  return async (event, context) => {
    const start = performance.now();
    const result = await handler(event, context as Context);
    meter.request(performance.now() - start);
    meter.flush();
    return result;
  };
}

/** The entry of `routes` for the route that API Gateway matched. */
export function routeFor<T>(routes: Readonly<Record<string, T>>, { event }: ApiRequest): T {
  const route = Object.hasOwn(routes, event.routeKey) ? routes[event.routeKey] : undefined;
  if (route === undefined) throw noSuchRoute(event);
  return route;
}

export function noSuchRoute(event: ApiEvent): NotFound {
  return new NotFound(`There is no route ${quote(`${event.requestContext.http.method} ${event.rawPath}`)}.`);
}

function toResult({ status = 200, headers, cookies, body, bytes, text = JSON.stringify(body) }: Reply): ApiResult {
  return {
    statusCode: status,
    cookies,
    headers: {
      ...(text !== undefined && { "content-type": "application/json" }),
      "cache-control": "no-store",
      "x-content-type-options": "nosniff",
      ...headers,
    },
    ...(bytes ? { body: bytes.toString("base64"), isBase64Encoded: true } : { body: text ?? "" }),
  };
}
