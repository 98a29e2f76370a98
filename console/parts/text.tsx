import type { VNode } from "preact";
import { type Text, t } from "../words.ts";

export type Tone = "good" | "warning" | "bad" | "neutral";

export function Badge({ tone, text }: { tone: Tone; text: Text }): VNode {
  return <span class={`badge ${tone}`}>{t(text)}</span>;
}

/** What the peer has written itself, which is not translated. */
export function English({ children }: { children: string | undefined }): VNode {
  return <span lang="en">{children}</span>;
}
