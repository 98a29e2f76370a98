import type { ComponentChildren, VNode } from "preact";
import { useSession } from "../session.ts";

/** The field `days` of a new Contract. */
export function DaysField(): VNode {
  const { fsc } = useSession().peer;
  return (
    <label>
      Days that it is valid
      <input
        name="days"
        type="number"
        min="0.001"
        max="36500"
        step="any"
        defaultValue={String(fsc?.contractDays)}
        required
      />
    </label>
  );
}

/** A form whose values, by name, go to `onSearch`. */
export function Search(props: {
  onSearch: (values: Record<string, string>) => void;
  children: ComponentChildren;
}): VNode {
  const submit = (event: Event): void => {
    event.preventDefault();
    const fields = [...new FormData(event.target as HTMLFormElement)];
    props.onSearch(Object.fromEntries(fields.map(([name, value]) => [name, String(value).trim()])));
  };
  return (
    <search>
      <form onSubmit={submit}>
        {props.children}
        <button type="submit">Search</button>
      </form>
    </search>
  );
}

export function Field({ label, name }: { label: string; name: string }): VNode {
  return (
    <label>
      {label}
      <input name={name} type="search" />
    </label>
  );
}

export function TimeField({ label, name }: { label: string; name: string }): VNode {
  return (
    <label>
      {label}
      <input name={name} type="datetime-local" />
    </label>
  );
}

interface ChoiceProps<T> {
  label: string;
  options: Record<string, T>;
  value: T;
  onChoose: (value: T) => void;
}

/** A row of buttons, of which one is pressed. */
export function Choice<T>({ label, options, value, onChoose }: ChoiceProps<T>): VNode {
  return (
    <fieldset class="choice" aria-label={label}>
      {Object.entries(options).map(([text, option]) => (
        <button type="button" key={text} aria-pressed={option === value} onClick={() => onChoose(option)}>
          {text}
        </button>
      ))}
    </fieldset>
  );
}
