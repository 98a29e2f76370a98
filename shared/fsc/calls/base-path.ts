import { InvalidRequest } from "../../platform/refusal.ts";

const MAX_DECODINGS = 4;

/**
 * The request target at the Service. Under a base path, whatever any server might read as `..` is refused: encoded
 * more than once, with backslashes, with path parameters, in overlong UTF-8, or in look-alike characters.
 */
export function underBasePath(basePath: string, target: string): string {
  if (!basePath) return target;
  const [path = ""] = target.split("?", 1);
  if (/\.\.|[%\x80-\xff]/.test(path) && mayLeadUp(path)) {
    throw new InvalidRequest("The path holds a '..' segment, which this Service does not take.");
  }
  return basePath + target;
}

function mayLeadUp(path: string): boolean {
  let bytes = path;
  for (let decodings = 0; decodings <= MAX_DECODINGS; decodings++) {
    if (hasParentSegment(bytes)) return true;
    const decoded = bytes
      .replace(/%u([0-9a-f]{4})/gi, (_, hex) => Buffer.from(fromHex(hex)).toString("latin1"))
      .replace(/%([0-9a-f]{2})/gi, (_, hex) => fromHex(hex));
    if (decoded === bytes) return false;
    bytes = decoded;
  }
  return true;
}

function hasParentSegment(bytes: string): boolean {
  const shortest = bytes.replace(/(?:\xc0|\xc1|\xe0\x80|\xe0\x81|\xf0\x80\x80|\xf0\x80\x81)[\x80-\xbf]/g, (overlong) =>
    String.fromCharCode(
      ((overlong.charCodeAt(overlong.length - 2) & 1) << 6) | (overlong.charCodeAt(overlong.length - 1) & 63),
    ),
  );
  const text = Buffer.from(shortest, "latin1").toString().normalize("NFKC");
  // Servers variously drop control characters, trailing dots and spaces, and all that follows ; ? # or NUL.
  return text.split(/[/\\]/).some((segment) => {
    const [name = ""] = segment.split(/[;?#\0]/, 1);
    return /^\.{2,}$/.test(name.replace(/[\p{Cc}\s]/gu, ""));
  });
}

function fromHex(hex: string): string {
  return String.fromCharCode(Number.parseInt(hex, 16));
}
