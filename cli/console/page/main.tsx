import { render } from "preact";
import { takeSecret } from "./api.ts";
import { App } from "./app.tsx";
import { escapeAllText } from "./escaping.ts";

takeSecret();
// The address of a new run on the same port differs in its fragment only, which loads nothing.
addEventListener("hashchange", () => takeSecret() && location.reload());
escapeAllText();
render(<App />, document.body);
