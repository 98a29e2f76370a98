import { foldedName } from "../../shared/fsc/calls/upstream.ts";

/** Headers that concern one connection only (RFC 9110, section 7.6.1). */
const HOP_BY_HOP = [
  "connection",
  "http2-settings",
  "keep-alive",
  "proxy-authenticate",
  "proxy-authorization",
  "proxy-connection",
  "te",
  "transfer-encoding",
  "upgrade",
];

/** The most header fields in a message. 32 KiB could hold 30,000, and each costs far more memory than its bytes. */
export const MAX_FIELDS = 1000;

/** The most bytes in a request's target and headers. An access token alone may be 16 KiB. */
export const MAX_HEAD_BYTES = 32 * 1024;

const OURS = [
  "fsc-authorization",
  "fsc-transaction-id",
  "fsc-grant-hash",
  "peerway-key",
  "peerway-link",
  "peerway-caller",
  "peerway-on-behalf-of",
  "peerway-offered-for",
];

export const NOT_IN_REQUESTS: ReadonlySet<string> = new Set([...HOP_BY_HOP, ...OURS, "host"]);
export const NOT_IN_RESPONSES: ReadonlySet<string> = new Set([...HOP_BY_HOP, "fsc-transaction-id"]);

const NAMED = [
  "authorization",
  "content-encoding",
  "content-length",
  "content-type",
  "destination",
  "expect",
  "fsc-authorization",
  "fsc-grant-hash",
  "fsc-transaction-id",
  "host",
  "if",
  "peerway-key",
  "peerway-link",
  "proxy-authorization",
  "trailer",
  "transfer-encoding",
  "upgrade",
] as const;

/** The request headers that a proxy reads itself. The values of a repeated header are joined with commas. */
export type NamedHeaders = { [name in (typeof NAMED)[number]]?: string };

const NAMED_BY_NAME = new Map<string, keyof NamedHeaders>(NAMED.map((name) => [name, name]));

export function namedHeaders(raw: readonly string[]): NamedHeaders {
  const named: NamedHeaders = {};
  for (let index = 0; index < raw.length; index += 2) {
    const name = NAMED_BY_NAME.get((raw[index] as string).toLowerCase());
    if (name) named[name] = named[name] === undefined ? raw[index + 1] : `${named[name]}, ${raw[index + 1]}`;
  }
  return named;
}

export function expectsContinue({ expect }: NamedHeaders): boolean {
  return expect !== undefined && /\b100-continue\b/i.test(expect);
}

/** Trailers with none of the fields that frame a message or route it (RFC 9110, section 6.5.1). */
export function trailersOf(raw: readonly string[], dropped: ReadonlySet<string>): string[] {
  const trailers = endToEnd(raw, dropped);
  removeHeader(trailers, "content-length");
  return trailers;
}

/** Copies a header list without the headers in `dropped` and the headers that `Connection` names. */
export function endToEnd(raw: readonly string[], dropped: ReadonlySet<string>): string[] {
  const kept: string[] = [];
  let named: Set<string> | undefined;
  let length: string | undefined;
  for (let index = 0; index < raw.length; index += 2) {
    const name = raw[index] as string;
    const value = raw[index + 1] as string;
    const key = canonical(name);
    if (key === "content-length") length = value;
    else if (!dropped.has(key)) kept.push(name, value);
    else if (key === "connection" && value !== "keep-alive") {
      named ??= new Set();
      for (const option of value.split(",")) named.add(option.trim().toLowerCase());
    }
  }
  const headers = named ? kept.filter((_, index) => !named.has(kept[index & ~1]?.toLowerCase() ?? "")) : kept;
  // Content-Length is added after the filter, so that naming it in `Connection` cannot remove the message's framing.
  if (length !== undefined) headers.push("Content-Length", length);
  return headers;
}

/** Returns a header list without the headers whose name, normalised by `foldedName`, is in `dropped`. */
export function withoutFolded(list: string[], dropped: ReadonlySet<string> | undefined): string[] {
  return dropped ? list.filter((_, index) => !dropped.has(foldedName(list[index & ~1] as string))) : list;
}

/** The first value of a header in a list of names and values. */
export function headerValue(raw: readonly string[], lowerCaseName: string): string | undefined {
  for (let index = 0; index < raw.length; index += 2) {
    const name = raw[index] as string;
    if (name.length === lowerCaseName.length && name.toLowerCase() === lowerCaseName) return raw[index + 1];
  }
  return undefined;
}

export function removeHeader(list: string[], lowerCaseName: string): void {
  for (let index = list.length - 2; index >= 0; index -= 2) {
    if (list[index]?.toLowerCase() === lowerCaseName) list.splice(index, 2);
  }
}

export function pairsOf(list: readonly string[]): [string, string][] {
  return list.flatMap((name, index) => (index % 2 ? [] : [[name, list[index + 1] ?? ""] as [string, string]]));
}

// CGI-style servers treat all punctuation in a name alike, so `Fsc_Authorization` could pose as a header that we set.
function canonical(name: string): string {
  const key = name.toLowerCase();
  return key.startsWith("fsc") || key.startsWith("peerway") ? foldedName(key) : key;
}
