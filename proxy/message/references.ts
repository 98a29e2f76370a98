/** How the server behind a proxy appears to that proxy's client. */
export interface View {
  /** The server's origin, and the target that it was asked for. */
  origin: string;
  target: string;
  /** Where it listens, if that is not its origin. */
  address?: string;
  /** It knows its own scheme and port, so that any other on its host is another server's. */
  isExact?: boolean;
  /** The client's path for one of the server's, or undefined if it has none. */
  pathFor(path: string): string | undefined;
}

/** What a response's `Location` turned out to be. */
export type Location = "named the server" | "out of reach" | undefined;

const REFERRING = /^(?:location|content-location|link|refresh|set-cookie)$/i;
const LENGTHS = new Set([8, 16, 4, 7, 10]);

// Each costs a parse of the request's target and may grow by its length, and each `<` may cost a search to the end.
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
 * address. One that points where the client cannot go is removed.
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
  const [, delay, reference] = /^([\d.]+[\s;,]+(?:url\s*=\s*)?)['"]?([^'"]+)/i.exec(value) ?? [];
  if (reference === undefined) return value;
  const rewritten = rewriteUrl(reference, view);
  return rewritten === undefined ? undefined : `${delay}${rewritten}`;
}

function rewriteUrl(
  reference: string,
  { origin, address = origin, target, isExact, pathFor }: View,
): string | undefined {
  // The query and the fragment keep their bytes.
  const [, start = "", rest = ""] = /^([^?#]*)(.*)$/s.exec(reference) ?? [];
  const encoded = start.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`);
  if (!start || !URL.canParse(encoded, origin + target)) return reference;
  const url = new URL(encoded, origin + target);
  const asked = new URL((url.hostname === new URL(origin).hostname ? origin : address) + target);
  if (!/^https?:$/.test(url.protocol) || url.hostname !== asked.hostname) return reference;
  if (url.origin !== asked.origin) {
    if (isExact) return reference;
    // Behind a port mapping, a server names the port that it listens on, or none. Any other is another server's.
    const isItsPort = ["", asked.port, new URL(address).port].includes(url.port);
    if (!isItsPort && url.pathname !== `${asked.pathname}/`) return reference;
    // It wants the same request by another scheme or port, and would say so again.
    if (url.pathname === asked.pathname && rest === asked.search) return undefined;
  }
  const path = pathFor(url.pathname);
  // Two slashes would start a host name.
  return path === undefined ? undefined : `${path.startsWith("//") ? "/." : ""}${path}${rest}`;
}

// To a client, all links are one server. A cookie for all of that would be sent to every other Peer's Service.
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
      // One that is not below the client's root is for all of it.
      const below =
        value === "/" ? root : pathFor(`${value.replace(/\/$/, "")}/x`)?.slice(0, value.endsWith("/") ? -1 : -2);
      return `${before}${name}=${below || "/"}`;
    },
  );
  // Without a path, a client takes that of its request up to the last slash, which a link's bare name does not have.
  return root && !hasPath && /^\/(\?|$)/.test(target) ? `${rewritten}; Path=${root}` : rewritten;
}
