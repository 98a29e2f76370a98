import { mayLeadUp, readingsOf, withoutQuery } from "./base-path.ts";

interface Rule {
  method: string;
  /** The decoded path segments. A `*` matches one segment, or at the end all the remaining segments. */
  segments: string[];
}

/** With these headers, some servers let a caller override the method or path that the allow list checked. */
export const OVERRIDING_HEADERS = [
  "X-HTTP-Method-Override",
  "X-HTTP-Method",
  "X-Method-Override",
  "X-Original-URL",
  "X-Rewrite-URL",
];

/** The characters at which some server ends a segment, or the path. */
const DELIMITER = /[/\\;?#\p{Cc}]/u;

/** Matches a segment of which some server leaves nothing. U+FFFD stands for bytes that are not UTF-8. */
const NO_NAME = /^[.\s\ufffd]*$/u;

/** Parses a rule such as `GET /cases/*`. Returns undefined if the text is not a valid rule. */
export function parseRule(text: string): Rule | undefined {
  const [, method, path] = /^([A-Z][A-Z-]*|\*) +\/(\S*)$/.exec(text) ?? [];
  const segments = path?.split("/").map(decoded) ?? [];
  const isPlain = (segment: string | undefined, index: number): segment is string =>
    segment === "*" ||
    (segment === "" && index === segments.length - 1) ||
    (segment !== undefined && fitsWildcard(segment, false) && !/[*%]/.test(segment));
  return method && segments.every(isPlain) ? { method, segments } : undefined;
}

/** The methods and paths that a Service allows. An ambiguous path is allowed only if every reading of it would be. */
export class AllowList {
  readonly #rules: Rule[];

  constructor(rules: string[]) {
    this.#rules = rules.flatMap((rule) => parseRule(rule) ?? []);
  }

  allows(method: string, target: string): boolean {
    const path = withoutQuery(target);
    if (mayLeadUp(path)) return false;
    const segments = path.slice(1).split("/");
    return this.#rules.some((rule) => (rule.method === method || rule.method === "*") && fits(rule.segments, segments));
  }
}

function fits(pattern: string[], segments: string[]): boolean {
  const isOpenEnded = pattern.at(-1) === "*";
  if (isOpenEnded ? segments.length < pattern.length : segments.length !== pattern.length) return false;
  if (isOpenEnded && pattern.length === 1) return true;
  // Segments after a final wildcard's first need no check: however they are read, the path stays below that one.
  return pattern.every((wanted, index) => {
    const segment = segments[index] ?? "";
    if (wanted !== "*") return decoded(segment) === wanted;
    const isLast = index === pattern.length - 1;
    return readingsOf(segment)?.every((reading) => fitsWildcard(reading, isLast)) ?? false;
  });
}

/** A segment that a server may split or cut short stays below a final wildcard, as long as it starts with a name. */
function fitsWildcard(segment: string, isLast: boolean): boolean {
  const [name = ""] = segment.split(DELIMITER, 1);
  return (isLast || name === segment) && !NO_NAME.test(name);
}

function decoded(segment: string): string | undefined {
  try {
    return decodeURIComponent(segment);
  } catch {
    return undefined;
  }
}
