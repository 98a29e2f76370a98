import type { ComponentChildren, VNode } from "preact";
import { useSession } from "../session.ts";
import { type Text, t } from "../words.ts";

/** The field `days` of a new Contract. */
export function DaysField(): VNode {
  const { fsc } = useSession().peer;
  return (
    <label>
      {t("Days that it is valid")}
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
        <button type="submit">{t("Search")}</button>
      </form>
    </search>
  );
}

export function Field({ label, name }: { label: Text; name: string }): VNode {
  return (
    <label>
      {t(label)}
      <input name={name} type="search" />
    </label>
  );
}

export function TimeField({ label, name }: { label: Text; name: string }): VNode {
  return (
    <label>
      {t(label)}
      <input name={name} type="datetime-local" />
    </label>
  );
}

interface ChoiceProps<T> {
  label: Text;
  options: Partial<Record<Text, T>>;
  value: T;
  onChoose: (value: T) => void;
}

/** A row of buttons, of which one is pressed. */
export function Choice<T>({ label, options, value, onChoose }: ChoiceProps<T>): VNode {
  return (
    <fieldset class="choice" aria-label={t(label)}>
      {Object.entries(options).map(([text, option]) => (
        <button type="button" key={text} aria-pressed={option === value} onClick={() => onChoose(option)}>
          {t(text as Text)}
        </button>
      ))}
    </fieldset>
  );
}

/** The name of a Service or a link. */
export function NameField(props: {
  label: Text;
  name: string;
  hint?: Text;
  value?: string;
  isOptional?: boolean;
}): VNode {
  return (
    <label>
      {t(props.label)} {props.hint && <small>{t(props.hint)}</small>}
      <input
        name={props.name}
        defaultValue={props.value}
        pattern="(?!\.+$)[a-zA-Z0-9._\-]{1,100}"
        required={!props.isOptional}
      />
    </label>
  );
}
