import type { VNode } from "preact";
import { LANGUAGES, type Language } from "../../shared/platform/input/language.ts";
import { chooseLanguage, language, t } from "../words.ts";

const NAMES: Record<Language, string> = { en: "English", nl: "Nederlands" };

export function LanguageSwitch(): VNode {
  return (
    <fieldset class="choice languages" aria-label={t("Language")}>
      {LANGUAGES.map((each) => (
        <button
          type="button"
          key={each}
          lang={each}
          aria-pressed={each === language()}
          onClick={() => chooseLanguage(each)}
        >
          {NAMES[each]}
        </button>
      ))}
    </fieldset>
  );
}
