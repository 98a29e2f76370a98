import { type ComponentChildren, options } from "preact";
import { escapeInvisible } from "../shared/platform/input/text.ts";

/** Preact keeps text from being markup. This shows its control and direction characters too, wherever it stands. */
export function escapeAllText(): void {
  const shown = (child: ComponentChildren): ComponentChildren =>
    Array.isArray(child) ? child.map(shown) : typeof child === "string" ? escapeInvisible(child) : child;
  options.vnode = ({ props }) => {
    if (props?.children) props.children = shown(props.children);
  };
}
