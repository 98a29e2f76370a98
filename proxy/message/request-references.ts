// WebDAV (RFC 4918) names further resources in a request's headers. They are translated and checked as its target is.
import { OVERRIDING_HEADERS } from "../../shared/fsc/calls/allow-list.ts";
import { assertLeadsDown, withoutQuery } from "../../shared/fsc/calls/base-path.ts";
import { foldedName } from "../../shared/fsc/calls/upstream.ts";
import { InvalidRequest } from "../../shared/platform/input/refusal.ts";
import { type NamedHeaders, pairsOf } from "./headers.ts";

/** How the next hop names what the client does. */
export interface NextHop {
  origin: string;
  /** The next hop's target for one of the client's. Undefined if it lies outside the Service of this call. */
  targetFor(target: string, host: string | undefined, header: "Destination" | "If"): string | undefined;
}

interface Request {
  method: string;
  rawHeaders: string[];
}

const REFERENCE = /^(?:https?:\/\/([^/?#\\@]+))?(\/(?![/\\])[^#\s]*)?$/i;

// In `If`, a resource stands in angle brackets before a list in parentheses. Those inside the list are lock tokens.
const LIST_OR_RESOURCE = /\((?:\[[^[\]]*\]|<[^<>]*>|[^()[<])*\)|<([^<>]*)>/g;

const MAX_IF_BYTES = 4096;

export function hasReferences({ destination, if: condition }: NamedHeaders): boolean {
  return destination !== undefined || condition !== undefined;
}

/** Rewrites `Destination` and `If` in `rawHeaders`, or refuses the request. */
export function translateReferences({ method, rawHeaders }: Request, next: NextHop): void {
  const overrides = new Set(OVERRIDING_HEADERS.map(foldedName));
  const methods = pairsOf(rawHeaders).flatMap(([name, value]) => (overrides.has(foldedName(name)) ? value : []));
  // With other methods, `Destination` is the API's own header, and may hold anything.
  const isTransfer = [method, ...methods].some((each) => /copy|move/i.test(each));
  for (let index = 1; index < rawHeaders.length; index += 2) {
    const [name, value = ""] = [rawHeaders[index - 1]?.toLowerCase(), rawHeaders[index]];
    if (name === "destination" && isTransfer) rawHeaders[index] = translated(value, "Destination", next);
    if (name !== "if") continue;
    if (value.length > MAX_IF_BYTES) throw new InvalidRequest("The If header is longer than the limit of 4 KiB.");
    if (value.replace(LIST_OR_RESOURCE, "").trim()) throw new InvalidRequest("The If header is not valid WebDAV.");
    rawHeaders[index] = value.replace(LIST_OR_RESOURCE, (list, resource: string | undefined) =>
      resource === undefined ? list : `<${translated(resource, "If", next)}>`,
    );
  }
}

/** A URL stays a URL and a path stays a path, since some servers take only one of the two. */
function translated(reference: string, header: "Destination" | "If", { origin, targetFor }: NextHop): string {
  const [, host, path = host && "/"] = REFERENCE.exec(reference) ?? [];
  if (path !== undefined) assertLeadsDown(withoutQuery(path));
  const target = path === undefined ? undefined : targetFor(path, host, header);
  if (target === undefined || /^\/[/\\]/.test(target)) {
    throw new InvalidRequest(`The ${header} header must name a URL or a path of the Service that is called.`);
  }
  return host === undefined ? target : origin + target;
}
