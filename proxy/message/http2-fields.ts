import type { IncomingHttpHeaders, OutgoingHttpHeaders } from "node:http2";
import { MAX_FIELDS } from "./headers.ts";

/** Converts HTTP/2 headers to a list of alternating names and values, without the pseudo-headers. */
export function toList(headers: IncomingHttpHeaders): string[] {
  return Object.entries(headers).flatMap(([name, values = []]) =>
    name.startsWith(":") ? [] : [values].flat().flatMap((value) => [name, value]),
  );
}

/** Repeated headers are joined, since Node refuses to send many of them twice. Only Set-Cookie cannot be joined. */
export function toObject(list: string[]): OutgoingHttpHeaders {
  const headers: Record<string, string | string[]> = Object.create(null);
  for (let index = 0; index < list.length; index += 2) {
    const name = (list[index] as string).toLowerCase();
    const [held, value] = [headers[name], list[index + 1] as string];
    const values = [held ?? [], value].flat();
    headers[name] = name === "set-cookie" ? values : values.join(name === "cookie" ? "; " : ", ");
  }
  return headers;
}

export const SESSION_OPTIONS = {
  maxSessionMemory: 64,
  maxHeaderListPairs: MAX_FIELDS,
  settings: {
    // The window bounds how much of one stream we buffer while the next hop is not reading.
    initialWindowSize: 128 * 1024,
    maxConcurrentStreams: 250,
    maxHeaderListSize: 32 * 1024,
    enablePush: false,
  },
};

/** The connection's flow-control window is large enough that one stalled stream does not block the others. */
export const CONNECTION_WINDOW = 16 * 1024 * 1024;
