/** Markup that is safe to send. Only {@link html} makes it. */
export class Html {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

type Part = Html | string | number | false | undefined | Part[];

/** A template in which everything that is filled in stays text, unless it is Html itself. Quote every attribute. */
export function html(strings: TemplateStringsArray, ...parts: Part[]): Html {
  return new Html(strings.map((string, index) => string + markupOf(parts[index])).join(""));
}

function markupOf(part: Part): string {
  if (Array.isArray(part)) return part.map(markupOf).join("");
  if (part instanceof Html) return part.text;
  if (part === false || part === undefined) return "";
  // A direction mark could make one amount read as another.
  return String(part)
    .replace(/\p{Bidi_Control}/gu, "\ufffd")
    .replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}
