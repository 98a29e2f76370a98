/** How the server behind a proxy appears to that proxy's client. */
export interface View {
  /** The server's origin, and the target that it was asked for. */
  origin: string;
  target: string;
  /** The address that the server listens on, if that differs from its origin. */
  address?: string;
  /** True if the server knows its own scheme and port, so that a URL with any other belongs to another server. */
  isExact?: boolean;
  /** Maps a path on the server to the client's path for it, or to undefined if the client cannot reach it. */
  pathFor(path: string): string | undefined;
}

/** What a response's `Location` turned out to be. */
export type Location = "named the server" | "out of reach" | undefined;

const REFERRING = /^(?:location|content-location|link|refresh|set-cookie)$/i;
const LENGTHS = new Set([8, 16, 4, 7, 10]);

// References are limited because each costs a URL parse and may grow by the length of the request's target, and each
// `<` may cost a scan to the end of its header.
const MAX_REFERENCES = 256;

// One link of a `Link` header (RFC 8288), with the comma before it.
const LINK = /(^|,)(\s*)<([^<>]*)>((?:[^,"]|"(?:[^"\\]|\\.)*")*)/g;
const ANCHOR = /(;\s{0,8}anchor\s{0,8}=\s{0,8}")([^"]*)/i;

/** No client acts on a reference among the trailers (RFC 9110, section 6.5.1), and it could show an address. */
export function withoutReferences(trailers: string[]): string[] {
  return trailers.filter((_, index) => !REFERRING.test(trailers[index & ~1] as string));
}

/**
 * Rewrites the headers that point back at the server, so that they lead there through the proxy and do not show its
 * address. A reference to a path that the client cannot reach is removed.
 */
export function rewriteReferences(headers: string[], view: View): Location {
  let location: Location;
  let count = 0;
  for (let index = headers.length - 2; index >= 0; index -= 2) {
    const name = headers[index] as string;
    if (!LENGTHS.has(name.length) || !REFERRING.test(name)) continue;
    const value = headers[index + 1] as string;
    count += name.toLowerCase() === "link" ? value.split("<").length - 1 : 1;
    if (count > MAX_REFERENCES) throw new Error(`More than ${MAX_REFERENCES} links, cookies and other references`);
    const rewritten = rewrite(name.toLowerCase(), value, view);
    if (rewritten === undefined) headers.splice(index, 2);
    else headers[index + 1] = rewritten;
    if (name.toLowerCase() !== "location" || rewritten === value) continue;
    if (rewritten === undefined) location = "out of reach";
    else if (/^(https?:)?\/\//i.test(value)) location ??= "named the server";
  }
  return location;
}

function rewrite(name: string, value: string, view: View): string | undefined {
  if (name === "set-cookie") return rewriteCookie(value, view);
  if (name === "link") {
    const links = value.replace(LINK, (_link, comma, space, reference, parameters) => {
      const rewritten = rewriteUrl(reference, view);
      const [whole, before, anchor = ""] = ANCHOR.exec(parameters) ?? [];
      const context = whole === undefined ? "" : rewriteUrl(anchor, view);
      if (rewritten === undefined || context === undefined) return "";
      const rest = whole === undefined ? parameters : parameters.replace(whole, () => `${before}${context}`);
      return `${comma}${space}<${rewritten}>${rest}`;
    });
    return links.replace(/^,\s*/, "") || undefined;
  }
  if (name !== "refresh") return rewriteUrl(value, view);
  // As HTML reads it, a quote ends the URL only if the same one began it.
  const [, delay, quote = "", rest] = /^([\d.]+[\s;,]+(?:url\s*=\s*)?)(['"]?)(.+)/is.exec(value) ?? [];
  if (rest === undefined) return value;
  const [reference = ""] = quote ? rest.split(quote, 1) : [rest];
  const rewritten = rewriteUrl(reference, view);
  return rewritten === undefined ? undefined : `${delay}${quote}${rewritten}${quote}`;
}

function rewriteUrl(
  reference: string,
  { origin, address = origin, target, isExact, pathFor }: View,
): string | undefined {
  // The query and the fragment are passed on byte for byte.
  const [, start = "", rest = ""] = /^([^?#]*)(.*)$/s.exec(reference) ?? [];
  const encoded = start.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`);
  if (!start || !URL.canParse(encoded, origin + target)) return reference;
  const url = new URL(encoded, origin + target);
  const asked = new URL((url.hostname === new URL(origin).hostname ? origin : address) + target);
  if (!/^https?:$/.test(url.protocol) || url.hostname !== asked.hostname) return reference;
  if (url.origin !== asked.origin) {
    if (isExact) return reference;
    // A server behind a port mapping names its listening port, or none. Any other port belongs to another server.
    const isItsPort = ["", asked.port, new URL(address).port].includes(url.port);
    if (!isItsPort && url.pathname !== `${asked.pathname}/`) return reference;
    // The server redirects to the same target on another scheme or port. Through the proxy, that would loop.
    if (url.pathname === asked.pathname && rest === asked.search) return undefined;
  }
  const path = pathFor(url.pathname);
  // Two slashes would start a host name.
  return path === undefined ? undefined : `${path.startsWith("//") ? "/." : ""}${path}${rest}`;
}

// Rewrites a cookie's Path and Domain. A client sees all of the Outway's links as one server, so it would send a cookie
// with `Path=/` to every other Peer's Service too.
function rewriteCookie(cookie: string, { origin, target, pathFor }: View): string {
  const host = `.${new URL(origin).hostname}`;
  const root = pathFor("/x")?.slice(0, -2);
  let hasPath = false;
  const rewritten = cookie.replace(
    /(;\s*)(path|domain)\s*(?:=([^;]*)|(?=;|$))/gi,
    (attribute, before, name: string, given = "") => {
      const value = given.trim();
      if (name.toLowerCase() === "domain")
        return host.endsWith(`.${value.replace(/^\./, "").toLowerCase()}`) ? "" : attribute;
      hasPath = value.startsWith("/");
      if (!hasPath) return attribute;
      // A cookie path that the client cannot reach becomes `/`.
      const below =
        value === "/" ? root : pathFor(`${value.replace(/\/$/, "")}/x`)?.slice(0, value.endsWith("/") ? -1 : -2);
      return `${before}${name}=${below || "/"}`;
    },
  );
  // A cookie's default path is the request's path up to its last slash. For a request to `/link` that would be `/`.
  return root && !hasPath && /^\/(\?|$)/.test(target) ? `${rewritten}; Path=${root}` : rewritten;
}
