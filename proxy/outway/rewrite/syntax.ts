/** One character of a text, and the number of bytes that spell it. */
export type Character = [character: string, length: number];

/** How a format escapes characters. Texts are read as Latin-1, one character for each byte. */
export interface Syntax {
  /** The byte that starts an escape. */
  escape: string;
  /** Finds each escape, and each `h` that may start `http`. */
  candidates: RegExp;
  /** Reads the escape at the start of `text`. Returns undefined if it is not a whole, valid one. */
  unescape(text: string): Character | undefined;
  /** Matches a text that is the start of an escape, and no more. */
  unfinished: RegExp;
  /** Matches the text before a URL that is a name, and not an address. */
  beforeName?: RegExp;
}

/** The longest escape that is understood, which allows for some leading zeros in XML. */
export const MAX_ESCAPE = 16;

const JSON_ESCAPES: Record<string, string> = { b: "\b", f: "\f", n: "\n", r: "\r", t: "\t" };
const XML_ENTITIES: Record<string, string> = { amp: "&", lt: "<", gt: ">", quot: '"', apos: "'" };

// No URL that is swapped has a character outside ASCII, so all of those may be read as one.
const fromCode = (digits: string, radix: number): string =>
  String.fromCharCode(Math.min(Number.parseInt(digits, radix), 0xff));

/** RFC 8259, section 7. */
export const JSON_SYNTAX: Syntax = {
  escape: "\\",
  candidates: /h(?=t[t\\]|t?$|\\)|\\/gi,
  unescape(text) {
    const [whole, hex, letter = ""] = /^\\(?:u([\da-fA-F]{4})|([^u]))/.exec(text) ?? [];
    return whole ? [hex ? fromCode(hex, 16) : (JSON_ESCAPES[letter] ?? letter), whole.length] : undefined;
  },
  unfinished: /^\\(u[\da-fA-F]{0,3})?$/,
};

/** XML 1.0, section 4.1. A namespace or a SOAP action may look like an address, but programs compare it as a name. */
export const XML_SYNTAX: Syntax = {
  escape: "&",
  candidates: /h(?=t[t&]|t?$|&)|&/gi,
  unescape(text) {
    const [whole, hex, decimal, name = ""] = /^&(?:#x([\da-fA-F]+)|#(\d+)|(amp|lt|gt|quot|apos));/.exec(text) ?? [];
    if (!whole) return undefined;
    return [XML_ENTITIES[name] ?? (hex ? fromCode(hex, 16) : fromCode(decimal ?? "", 10)), whole.length];
  },
  unfinished: /^&#?\w*$/,
  beforeName:
    /(?:(?:\sxmlns(?::[\w.-]+)?|\s(?:targetNamespace|namespace|soapAction)|:Action|:schemaLocation)\s*=\s*["']|<[\w.-]+:Action(?:\s[^<>]*)?>)$/,
};

/** RFC 3986, section 2.1. */
export const QUERY_SYNTAX: Syntax = {
  escape: "%",
  candidates: /h(?=t[t%]|t?$|%)|%/gi,
  unescape: (text) => (/^%[\da-f]{2}/i.test(text) ? [fromCode(text.slice(1, 3), 16), 3] : undefined),
  unfinished: /^%[\da-f]?$/i,
};
