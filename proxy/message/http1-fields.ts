export const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;

export const NOT_IN_TEXT = /[^\t\x20-\x7e\x80-\xff]/;

// The access token is most of a request's head, and mostly that of the request before.
const LONG = 256;
let lastLong = "";

function isText(value: string): boolean {
  if (value === lastLong) return true;
  if (NOT_IN_TEXT.test(value)) return false;
  if (value.length >= LONG) lastLong = value;
  return true;
}

/**
 * Names and values as the lines of a message, or undefined if they cannot be. A parser has checked them on their way in.
 * They are checked again, since one line break would start a new message.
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
