import type { VNode } from "preact";
import { Action } from "./action.tsx";

interface SwitchProps {
  name: string;
  isOn: boolean;
  /** What disabling it does. */
  consequence: string;
  set: (isOn: boolean) => Promise<unknown>;
}

/** The button that disables what is enabled, and the other way round. */
export function Switch({ name, isOn, consequence, set }: SwitchProps): VNode {
  const label = isOn ? "Disable" : "Enable";
  return (
    <Action
      key={label}
      label={label}
      tone={isOn ? "danger" : undefined}
      question={`${label} ${name}?`}
      run={() => set(!isOn)}
      done={`${name} is ${label.toLowerCase()}d.`}
    >
      <p>{isOn ? consequence : "Its credentials work again."}</p>
    </Action>
  );
}
