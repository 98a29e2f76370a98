import { type ComponentChildren, Fragment, h, type VNode } from "preact";
import { filled, LANGUAGES, type Language, LOCALES } from "../shared/platform/input/language.ts";
import { DUTCH } from "./dutch.ts";

/** The page's words are written in English, and there are none that have no Dutch. */
export type Text = keyof typeof DUTCH;

/** The window hears this when the reader has chosen a language. */
export const LANGUAGE_CHOSEN = "languagechosen";

let current: Language = "en";

export function language(): Language {
  return current;
}

/** The one that was chosen here before, or else the first of the browser's that we have. */
export function findLanguage(): void {
  const wanted = [localStorage.getItem("language"), ...navigator.languages.map((tag) => tag.split("-")[0])];
  use(wanted.flatMap((each) => LANGUAGES.filter((known) => known === each))[0] ?? "en");
}

export function chooseLanguage(chosen: Language): void {
  localStorage.setItem("language", chosen);
  use(chosen);
  dispatchEvent(new Event(LANGUAGE_CHOSEN));
}

function use(chosen: Language): void {
  current = chosen;
  document.documentElement.lang = chosen;
}

/** A text in the reader's language, with `values` in place of the names between its braces. */
export function t(text: Text, values: Record<string, string> = {}): string {
  return filled(current === "nl" ? DUTCH[text] : text, (name) => values[name]).join("");
}

/** The same for values that are markup. */
export function rich(text: Text, values: Record<string, ComponentChildren>): VNode {
  return markup(current === "nl" ? DUTCH[text] : text, (name) => values[name]);
}

export function markup(template: string, valueFor: (name: string) => ComponentChildren): VNode {
  return h(Fragment, null, ...filled(template, valueFor)) as VNode;
}

/** Such as "3 March 2027", in the reader's time zone. */
export function dayOf(time: string | number): string {
  return timeOf(time, { dateStyle: "long" });
}

export function momentOf(time: string | number): string {
  return timeOf(time, { dateStyle: "medium", timeStyle: "medium" });
}

export function timeOf(time: string | number, style: Intl.DateTimeFormatOptions): string {
  return new Date(time).toLocaleString(LOCALES[current], style);
}

export function numberOf(value: number, style?: Intl.NumberFormatOptions): string {
  return value.toLocaleString(LOCALES[current], style);
}

/** The text for several has `{count}` in it. */
export function counted(count: number, one: Text, several: Text): string {
  return t(count === 1 ? one : several, { count: numberOf(count) });
}
