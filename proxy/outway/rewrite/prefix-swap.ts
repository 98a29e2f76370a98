import { type Character, MAX_ESCAPE, type Syntax } from "./syntax.ts";

/** Two URLs, each without a trailing slash, and with no character that JSON or XML would have to escape. */
export interface Prefixes {
  from: string;
  to: string;
}

/** A match must not follow a character that could be part of its scheme, nor precede one that continues its last part. */
const IN_SCHEME = /[a-z\d.-]/i;
const CONTINUES = /[\w.~%:@=$*!\x80-\xff-]/;

/** How much of the text before a URL is kept for {@link Syntax.beforeName}. */
const CONTEXT = 256;

/** The result of reading past the text that has arrived so far. */
const UNFINISHED = "unfinished";

interface Match {
  end: number;
  /** How the text spelled its first colon and slash. The replacement spells them in the same way. */
  spellings: Record<string, string>;
}

/** Replaces one URL prefix by another in a text that arrives in pieces. It holds back only what may yet be a match. */
export class PrefixSwap {
  /** The number of URLs that have been changed. */
  count = 0;
  /** The text that has been written but not yet returned. */
  held = "";
  readonly #syntax: Syntax;
  readonly #to: string;
  /** The prefix with its port spelled out and without, and where its path starts. Only a path is case-sensitive. */
  readonly #forms: { text: string; pathAt: number }[];
  #context = "";
  /** The character before the text that is held. */
  #previous = "";

  constructor({ from, to }: Prefixes, syntax: Syntax) {
    const { origin, port, protocol } = new URL(from);
    const path = from.slice(origin.length);
    const origins = port ? [origin] : [origin, `${origin}:${protocol === "https:" ? 443 : 80}`];
    this.#forms = origins.map((each) => ({ text: each + path, pathAt: each.length }));
    this.#syntax = syntax;
    this.#to = to;
  }

  /** Takes the next piece, as Latin-1, and returns all that can be passed on. */
  write(piece: string, isLast = false): string {
    const text = this.held + piece;
    const { candidates } = this.#syntax;
    let [output, copied, read, previous, stop] = ["", 0, 0, this.#previous, text.length];
    for (;;) {
      candidates.lastIndex = read;
      const at = candidates.exec(text)?.index ?? text.length;
      if (at > read) previous = text[at - 1] as string;
      if (at === text.length) break;
      const first = this.#read(text, at, isLast);
      const mayStart = first !== UNFINISHED && (first[0] === "h" || first[0] === "H") && !IN_SCHEME.test(previous);
      const match = mayStart ? this.#match(text, at, isLast) : undefined;
      if (first === UNFINISHED || match === UNFINISHED) {
        stop = at;
        break;
      }
      [previous, read] = [first[0], at + first[1]];
      if (!match || this.#isName(text, at)) continue;
      output += text.slice(copied, at) + this.#to.replace(/[:/]/g, (each) => match.spellings[each] ?? each);
      copied = read = match.end;
      this.count++;
    }
    if (this.#syntax.beforeName) this.#context = this.#before(text, stop);
    this.#previous = previous;
    this.held = text.slice(stop);
    return output + text.slice(copied, stop);
  }

  #match(text: string, start: number, isLast: boolean): Match | typeof UNFINISHED | undefined {
    for (const { text: wanted, pathAt } of this.#forms) {
      const spellings: Match["spellings"] = {};
      for (let index = 0, at = start; ; index++) {
        const next = this.#read(text, at, isLast);
        if (next === UNFINISHED) return next;
        const [character, length] = next;
        if (index === wanted.length && !CONTINUES.test(character)) return { end: at, spellings };
        if ((index < pathAt ? character.toLowerCase() : character) !== wanted[index]) break;
        if (character === ":" || character === "/") spellings[character] ??= text.slice(at, at + length);
        at += length;
      }
    }
    return undefined;
  }

  /** Reads one character. The end of the whole text is read as an empty one, and a bad escape as it stands. */
  #read(text: string, at: number, isLast: boolean): Character | typeof UNFINISHED {
    const byte = text[at];
    if (byte === undefined) return isLast ? ["", 0] : UNFINISHED;
    if (byte !== this.#syntax.escape) return [byte, 1];
    const rest = text.slice(at, at + MAX_ESCAPE);
    const mayGoOn = !isLast && rest.length < MAX_ESCAPE;
    return this.#syntax.unescape(rest) ?? (mayGoOn && this.#syntax.unfinished.test(rest) ? UNFINISHED : [byte, 1]);
  }

  #isName(text: string, at: number): boolean {
    return this.#syntax.beforeName?.test(this.#before(text, at)) ?? false;
  }

  #before(text: string, at: number): string {
    return at >= CONTEXT ? text.slice(at - CONTEXT, at) : (this.#context + text.slice(0, at)).slice(-CONTEXT);
  }
}
