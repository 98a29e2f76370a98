export const LANGUAGES = ["en", "nl"] as const;

export type Language = (typeof LANGUAGES)[number];

/** The locale in which each language writes its dates and numbers. */
export const LOCALES: Record<Language, string> = { en: "en-GB", nl: "nl-NL" };

/**
 * Splits a template into its pieces, and replaces each `{name}` with `valueFor(name)`. Placeholders inside a value stay
 * as they are.
 */
export function filled<T>(template: string, valueFor: (name: string) => T): (string | T)[] {
  return template.split(/\{(\w+)\}/).map((piece, index) => (index % 2 === 0 ? piece : valueFor(piece)));
}
