import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { shellWord } from "../../shared/platform/input/text.ts";
import { type Text, t } from "../words.ts";

/** A `curl` line to copy. */
export function Curl({ url }: { url: string }): VNode {
  const [label, setLabel] = useState<Text>("Copy");
  const line = `curl -i ${shellWord(url)}`;
  const copy = async (): Promise<void> => {
    setLabel(
      await navigator.clipboard.writeText(line).then(
        (): Text => "Copied",
        (): Text => "Select it by hand",
      ),
    );
    setTimeout(setLabel, 3000, "Copy");
  };
  return (
    <div class="command">
      <code>{line}</code>
      <button type="button" aria-live="polite" onClick={copy}>
        {t(label)}
      </button>
    </div>
  );
}
