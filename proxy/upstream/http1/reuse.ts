import type { Head } from "../../internals/parser.ts";
import { headerValue } from "../../message/headers.ts";
import type { UpstreamRequest } from "../transport.ts";
import { WITH_BODY } from "./request.ts";

/** Whether the server means to keep the connection. */
export function isKeptAlive({ keepAlive, isHttp11, headers }: Head, method: string): boolean {
  if (keepAlive || method !== "HEAD") return keepAlive;
  // The parser does not know that this answers a HEAD, so without a length it expects a body that ends at the close.
  const closes = (value: string, index: number): boolean =>
    index % 2 === 1 && headers[index - 1]?.toLowerCase() === "connection" && /\bclose\b/i.test(value);
  return isHttp11 && !headers.some(closes);
}

/**
 * Whether a careless server may leave bytes of this exchange on the connection: a request body that it takes for the
 * next request, or a response body where there should be none, which the next caller would take for its answer.
 */
export function mayLeaveBytes({ method, upload }: UpstreamRequest, { status, headers }: Head): boolean {
  if (method === "HEAD" || (upload && (status >= 300 || !WITH_BODY.has(method)))) return true;
  return (
    (status === 204 || status === 304) &&
    (Number(headerValue(headers, "content-length")) > 0 || headerValue(headers, "transfer-encoding") !== undefined)
  );
}
