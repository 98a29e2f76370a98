/** A URL in the form by which two are compared: without the host's case, a default port or a trailing slash. */
export function comparable(url: string): string {
  if (!URL.canParse(url)) return url;
  const { origin, pathname, search } = new URL(url);
  return origin + pathname.replace(/\/$/, "") + search;
}

/**
 * Resolves a relative link as RSD does, which is not as RFC 3986 does: the link is appended to its parent, after a
 * slash.
 */
export function appended(parent: string, link: string): string {
  if (/^[a-z][\w+.-]*:/i.test(link)) return link;
  return link ? `${parent.replace(/\/$/, "")}/${link.replace(/^\//, "")}` : parent;
}
