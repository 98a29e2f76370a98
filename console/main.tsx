import { render } from "preact";
import { App } from "./app.tsx";
import { escapeAllText } from "./escaping.ts";
import { takeSecret } from "./server.ts";
import { findLanguage } from "./words.ts";

takeSecret();
// The address of a new run on the same port differs in its fragment only, which loads nothing.
addEventListener("hashchange", () => takeSecret() && location.reload());
escapeAllText();
findLanguage();
render(<App />, document.body);
