import type { VNode } from "preact";
import type { Key } from "../api.ts";
import { type Text, t } from "../words.ts";
import { Action } from "./action.tsx";

interface SwitchProps {
  needs: Key;
  name: string;
  isOn: boolean;
  /** What disabling it does. */
  consequence: Text;
  set: (isOn: boolean) => Promise<unknown>;
}

/** The button that disables what is enabled, and the other way round. */
export function Switch({ needs, name, isOn, consequence, set }: SwitchProps): VNode {
  const label = isOn ? "Disable" : "Enable";
  return (
    <Action
      key={label}
      needs={needs}
      label={label}
      tone={isOn ? "danger" : undefined}
      question={t(isOn ? "Disable {name}?" : "Enable {name}?", { name })}
      run={() => set(!isOn)}
      done={t(isOn ? "{name} is disabled." : "{name} is enabled.", { name })}
    >
      <p>{t(isOn ? consequence : "Its credentials work again.")}</p>
    </Action>
  );
}
