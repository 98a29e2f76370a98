// What a message's headers say about rewriting it, and how rewriting changes them.
import { headerValue, pairsOf, removeHeader } from "../../message/headers.ts";
import { type Prefixes, PrefixSwap } from "./prefix-swap.ts";
import { JSON_SYNTAX, QUERY_SYNTAX, type Syntax, XML_SYNTAX } from "./syntax.ts";

/** How to read a body that may be rewritten. */
export interface Format {
  syntax: Syntax;
  coding: string | undefined;
  /** Its `Content-Length`, if it has one. */
  length: number | undefined;
}

const JSON_TYPE = /^application\/([\w.+-]+\+)?(json|x-ndjson|ndjson|jsonl|json-seq)\s*(;|$)/i;
const XML_TYPE = /^(application|text)\/([\w.+-]+\+)?xml\s*(;|$)/i;

/** Names such as `Content-Digest`, `Signature`, `X-JWS-Signature`, `nlgov-adr-payload-sig` and `Content-MD5`. */
const SIGNATURE = /(^|-)(signature|sig|jws|hmac)(-|$)/i;
const DIGEST = /(^|-)(digest|md5|sha-?256|checksum)(-|$)/i;
const SIGNING_SCHEME = /^(signature|hmac|hawk|aws4-)/i;

// WebDAV's `Destination` and `If` are translated on every link, so they are not among these.
const REFERRING = /^(location|content-location|link|refresh|referer)$/i;

const ETAG_MARK = '-peerway"';

/** Whether a signature may cover any part of the message. */
export function isSigned(headers: string[]): boolean {
  return hasField(headers, SIGNATURE) || SIGNING_SCHEME.test(headerValue(headers, "authorization") ?? "");
}

/** Returns undefined for a body that must pass as it is. */
export function formatOf(headers: string[]): Format | undefined {
  const type = headerValue(headers, "content-type") ?? "";
  const syntax = JSON_TYPE.test(type) ? JSON_SYNTAX : XML_TYPE.test(type) ? XML_SYNTAX : undefined;
  if (!syntax || isSigned(headers) || hasField(headers, DIGEST) || headerValue(headers, "content-range")) return;
  const coding = listIn(headers, "content-encoding").join().toLowerCase();
  if (!/^(identity|gzip|x-gzip|deflate|br)?$/.test(coding)) return undefined;
  const length = headerValue(headers, "content-length");
  return {
    syntax,
    coding: coding === "" || coding === "identity" ? undefined : coding,
    length: length === undefined ? undefined : Number(length),
  };
}

export function swapInTarget(target: string, prefixes: Prefixes): string {
  const at = target.indexOf("?");
  return at < 0 ? target : target.slice(0, at) + new PrefixSwap(prefixes, QUERY_SYNTAX).write(target.slice(at), true);
}

export function swapInHeaders(headers: string[], prefixes: Prefixes): void {
  for (let index = 1; index < headers.length; index += 2) {
    if (REFERRING.test(headers[index - 1] as string))
      headers[index] = new PrefixSwap(prefixes, QUERY_SYNTAX).write(headers[index] as string, true);
  }
}

/** Asks only for the codings that cost little memory to undo. */
export function narrowAcceptEncoding(headers: string[]): void {
  const accepted = listIn(headers, "accept-encoding");
  const kept = accepted.filter((coding) => /^(gzip|deflate|identity)\s*(;|$)/i.test(coding));
  if (kept.length === accepted.length) return;
  removeHeader(headers, "accept-encoding");
  headers.push("Accept-Encoding", kept.join(", ") || "identity");
}

/** Makes the headers describe the rewritten body, which is not compressed. */
export function reframe(headers: string[], length: number | undefined): void {
  for (const name of ["content-length", "content-encoding", "accept-ranges"]) removeHeader(headers, name);
  if (length !== undefined) headers.push("Content-Length", String(length));
}

/**
 * A strong ETag stands for exact bytes, so a rewritten body needs its own. A weak one would not do: it never satisfies
 * `If-Match`. `If-Range` keeps the mark, so that the Service sends a whole body and not a part of the original.
 */
export function markEtag(headers: string[]): void {
  replaceIn(headers, /^etag$/i, (tag) => (/^".*"$/.test(tag) ? tag.slice(0, -1) + ETAG_MARK : tag));
}

/** Gives the Service its own ETags back. Returns whether any had the mark. */
export function unmarkConditions(headers: string[]): boolean {
  return replaceIn(headers, /^if(-match|-none-match)?$/i, (tags) => tags.replaceAll(ETAG_MARK, '"'));
}

function replaceIn(headers: string[], names: RegExp, change: (value: string) => string): boolean {
  let isChanged = false;
  for (let index = 1; index < headers.length; index += 2) {
    if (!names.test(headers[index - 1] as string)) continue;
    const value = change(headers[index] as string);
    isChanged ||= value !== headers[index];
    headers[index] = value;
  }
  return isChanged;
}

/** Whether a header, or a trailer that is announced, has such a name. */
function hasField(headers: string[], names: RegExp): boolean {
  // `Want-Digest` and `Accept-Signature` only ask for one.
  const isNamed = (name: string, index: number): boolean =>
    index % 2 === 0 && names.test(name) && !/^(want|accept)-/i.test(name);
  return headers.some(isNamed) || listIn(headers, "trailer").some((name) => names.test(name));
}

function listIn(headers: string[], lowerCaseName: string): string[] {
  if (headerValue(headers, lowerCaseName) === undefined) return [];
  return pairsOf(headers).flatMap(([name, value]) =>
    name.toLowerCase() === lowerCaseName ? value.split(",").map((item) => item.trim()) : [],
  );
}
