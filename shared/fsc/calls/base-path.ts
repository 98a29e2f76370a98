import { InvalidRequest } from "../../platform/input/refusal.ts";

/** The part of a server that a Service offers. */
export interface Offered {
  /** The base path is empty, or starts with a slash and does not end in one. */
  basePath: string;
  /** Where the path `/` leads: `basePath`, with or without a slash. */
  rootPath: string;
}

/** When `/` maps to `/base`, callers use this path to reach `/base/`. Servers often redirect from one to the other. */
const WITH_SLASH = "/.peerway-slash";

/** Java's servers put this at the end of a path, for clients without cookies. It is no part of the resource's name. */
const SESSION = /^;jsessionid=[\w.!-]+$/i;

const MAX_DECODINGS = 4;

/**
 * The request target at the Service. Under a base path, whatever any server might read as `..` is refused: encoded
 * more than once, with backslashes, with path parameters, in overlong UTF-8, or in look-alike characters.
 */
export function underBasePath({ basePath, rootPath }: Offered, target: string): string {
  if (!basePath) return target;
  const path = withoutQuery(target);
  assertLeadsDown(path);
  const [name] = splitSession(path);
  if (name === "/") return rootPath + target.slice(1);
  return name === WITH_SLASH && rootPath === basePath ? `${basePath}/${target.slice(name.length)}` : basePath + target;
}

/**
 * The inverse of {@link underBasePath}: the caller's path for a `path` that the Service named in its response to
 * `target`. Returns undefined if the caller cannot reach that path.
 */
export function outOfBasePath({ basePath, rootPath }: Offered, path: string, target: string): string | undefined {
  const [name, session] = splitSession(path);
  if (name === rootPath) return `/${session}`;
  if (name === `${basePath}/`) return WITH_SLASH + session;
  if (path.startsWith(`${basePath}/`)) return path.slice(basePath.length);
  // The bare base path maps to `/`, unless the request was for `/`, in which case a redirect would loop.
  return name === basePath && withoutQuery(target) !== rootPath + session ? `/${session}` : undefined;
}

function splitSession(path: string): [name: string, session: string] {
  const start = path.lastIndexOf(";");
  return start >= 0 && SESSION.test(path.slice(start)) ? [path.slice(0, start), path.slice(start)] : [path, ""];
}

export function assertLeadsDown(path: string): void {
  if (mayLeadUp(path)) throw new InvalidRequest("The path holds a '..' segment, which this Service does not take.");
}

/** Whether any server might read a segment of this path as `..`. */
export function mayLeadUp(path: string): boolean {
  if (!/\.\.|[%\x80-\xff]|\.[^/]*\./.test(path)) return false;
  return readingsOf(path)?.some(hasParentSegment) ?? true;
}

/** The texts that servers may make of a path, by decoding it any number of times. Undefined if there are too many. */
export function readingsOf(path: string): string[] | undefined {
  const readings: string[] = [];
  for (let bytes = path; readings.push(textOf(bytes)) <= MAX_DECODINGS + 1; ) {
    const decoded = bytes
      .replace(/%u([0-9a-f]{4})/gi, (_, hex) => Buffer.from(fromHex(hex)).toString("latin1"))
      .replace(/%([0-9a-f]{2})/gi, (_, hex) => fromHex(hex));
    if (decoded === bytes) return readings;
    bytes = decoded;
  }
  return undefined;
}

function textOf(bytes: string): string {
  const shortest = bytes.replace(/(?:\xc0|\xc1|\xe0\x80|\xe0\x81|\xf0\x80\x80|\xf0\x80\x81)[\x80-\xbf]/g, (overlong) =>
    String.fromCharCode(
      ((overlong.charCodeAt(overlong.length - 2) & 1) << 6) | (overlong.charCodeAt(overlong.length - 1) & 63),
    ),
  );
  return Buffer.from(shortest, "latin1").toString().normalize("NFKC");
}

function hasParentSegment(text: string): boolean {
  // Servers variously drop control characters, trailing dots and spaces, and all that follows ; ? # or NUL.
  return text.split(/[/\\]/).some((segment) => {
    const [name = ""] = segment.split(/[;?#\0]/, 1);
    return /^\.{2,}$/.test(name.replace(/[\p{Cc}\s]/gu, ""));
  });
}

function fromHex(hex: string): string {
  return String.fromCharCode(Number.parseInt(hex, 16));
}

export function withoutQuery(target: string): string {
  return target.split("?", 1)[0] ?? "";
}
