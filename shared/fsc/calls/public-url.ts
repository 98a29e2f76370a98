import { InvalidRequest } from "../../platform/input/refusal.ts";

/** A Service's public URL, parsed for the Inway. */
export interface PublicAddress {
  /** The host name, with the port unless that is the scheme's default. */
  host: string;
  hostname: string;
  /** The path that stands for the Service's base path. It is empty, or starts with a slash and does not end in one. */
  path: string;
  /** The forwarding headers for each request, as alternating names and values. */
  headers: string[];
}

/** The headers from which common servers and frameworks take their own scheme, host, port or path prefix. */
export const ADDRESS_HEADERS = [
  "forwarded",
  ...["host", "proto", "port", "prefix", "protocol", "scheme", "ssl", "server", "path", "context", "uri", "url"].map(
    (name) => `x-forwarded-${name}`,
  ),
  ...["host", "proto", "prefix", "url", "uri"].map((name) => `x-original-${name}`),
  ...["x-host", "x-scheme", "x-url-scheme", "x-rewrite-url", "x-script-name", "script-name", "front-end-https"],
];

// None of these characters needs escaping in a header, JSON or XML, so the URL can be written into any of them.
const PLAIN_URL = /^https?:\/\/(?:[\w.-]+|\[[\da-f:.]+\])(?::\d+)?(?:\/[\w.~-]+)*\/?$/i;
const MAX_LENGTH = 500;

/** A public URL in its normal form, without a slash at its end. The text is not quoted: it may hold a password. */
export function checkedPublicUrl(text: string): string {
  if (text.length > MAX_LENGTH || !PLAIN_URL.test(text) || !URL.canParse(text)) {
    throw new InvalidRequest(
      `--public-url: it must be of the form https://host:port/path, in at most ${MAX_LENGTH} characters, ` +
        "with only letters, digits and . _ ~ - in its path, and no user name, query or fragment.",
    );
  }
  return new URL(text).href.replace(/\/$/, "");
}

export function publicAddressOf(publicUrl: string, basePath: string): PublicAddress {
  const { protocol, host, hostname, port, origin } = new URL(publicUrl);
  const scheme = protocol.slice(0, -1);
  const path = publicUrl.slice(origin.length);
  // A framework puts the prefix before the path that it was asked for, which already starts with the base path.
  const prefix = path.endsWith(basePath) ? path.slice(0, path.length - basePath.length) : path;
  const headers = Object.entries({
    // RFC 7239, section 4: a value with a colon must be quoted.
    Forwarded: `host=${host.includes(":") ? `"${host}"` : host};proto=${scheme}`,
    "X-Forwarded-Host": host,
    "X-Forwarded-Proto": scheme,
    "X-Forwarded-Port": port || (scheme === "https" ? "443" : "80"),
    ...(prefix && { "X-Forwarded-Prefix": prefix }),
  }).flat();
  return { host, hostname, path, headers };
}
