export const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;

export const NOT_IN_TEXT = /[^\t\x20-\x7e\x80-\xff]/;

// The last long valid value is cached: the access token is most of a request's head, and usually repeats.
const LONG = 256;
let lastLong = "";

function isText(value: string): boolean {
  if (value === lastLong) return true;
  if (NOT_IN_TEXT.test(value)) return false;
  if (value.length >= LONG) lastLong = value;
  return true;
}

/**
 * Serialises a header list as HTTP/1.1 field lines, or returns undefined if a field is invalid. A parser has already
 * checked the fields, but they are checked again because an injected line break could start a new message.
 */
export function fieldLines(fields: readonly string[]): string | undefined {
  let lines = "";
  for (let index = 0; index < fields.length; index += 2) {
    const name = fields[index] as string;
    const value = fields[index + 1] as string;
    if (!TOKEN.test(name) || !isText(value)) return undefined;
    lines += `${name}: ${value}\r\n`;
  }
  return lines;
}
