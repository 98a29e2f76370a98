/** A URL in the form by which two are compared: without the host's case, a default port or a trailing slash. */
export function comparable(url: string): string {
  if (!URL.canParse(url)) return url;
  const { origin, pathname, search } = new URL(url);
  return origin + pathname.replace(/\/$/, "") + search;
}

/** RSD's way with a relative link, which is not RFC 3986's: it goes behind its parent, with a slash between. */
export function appended(parent: string, link: string): string {
  if (/^[a-z][\w+.-]*:/i.test(link)) return link;
  return link ? `${parent.replace(/\/$/, "")}/${link.replace(/^\//, "")}` : parent;
}
