import type { PublicAddress } from "../../shared/fsc/calls/public-url.ts";
import type { Upstream } from "../../shared/fsc/calls/upstream.ts";

/** For each header, what comes before a reference in it, and then the reference without its query and fragment. */
const REFERENCES = new Map([
  ["location", /^()([^?#]+)/g],
  ["content-location", /^()([^?#]+)/g],
  ["link", /((?:^|,)\s{0,8}<|;\s{0,8}anchor\s{0,8}=\s{0,8}")([^?#<>"]+)/gi],
  ["refresh", /^([\d.]+[\s;,]+(?:url\s*=\s*)?['"]?)([^?#'"]+)/gi],
  ["set-cookie", /(;\s{0,8}path\s{0,8}=\s{0,8})([^;\s]+)/gi],
]);

const COOKIE_DOMAIN = /;\s{0,8}domain\s{0,8}=\s{0,8}\.?([^;\s]*)\s*/gi;

/**
 * Restates the references to a Service's public URL as references to its own URL. `rewriteReferences` then makes them
 * lead through the proxies, as it does for any Service.
 */
export function restatePublicReferences(headers: string[], upstream: Upstream, address: PublicAddress): void {
  for (let index = 0; index < headers.length; index += 2) {
    const name = (headers[index] as string).toLowerCase();
    const pattern = REFERENCES.get(name);
    if (!pattern) continue;
    const value = (headers[index + 1] as string).replace(
      pattern,
      (_, before, reference) => before + restated(reference, upstream, address),
    );
    headers[index + 1] = name === "set-cookie" ? withoutDomain(value, address) : value;
  }
}

function restated(reference: string, { origin, basePath }: Upstream, address: PublicAddress): string {
  const [, authority, path = ""] = /^(?:(?:https?:)?\/\/([^/]*))?(.*)$/is.exec(reference) ?? [];
  const isUnder = (root: string): boolean => path === root || path.startsWith(`${root}/`);
  const own = basePath + path.slice(address.path.length) || "/";
  if (authority === undefined) return address.path && isUnder(address.path) ? own : reference;
  // A Service that ignores the forwarding headers takes the host from `Host`, but keeps its own scheme and path.
  const host = authority.toLowerCase();
  if (host !== address.host && host.replace(/:(80|443)$/, "") !== address.host) return reference;
  if (basePath && isUnder(basePath) && !(address.path && isUnder(address.path))) return origin + path;
  return isUnder(address.path) ? origin + own : reference;
}

// A client refuses a cookie for the public host, since it comes from the Outway.
function withoutDomain(cookie: string, { hostname }: PublicAddress): string {
  return cookie.replace(COOKIE_DOMAIN, (attribute, domain: string) =>
    `.${hostname}`.endsWith(`.${domain.toLowerCase()}`) ? "" : attribute,
  );
}
