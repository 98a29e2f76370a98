import type { ComponentChildren, VNode } from "preact";
import { useId, useLayoutEffect, useRef, useState } from "preact/hooks";
import type { Key } from "../api.ts";
import { may, useSession } from "../session.ts";
import { type Text, t } from "../words.ts";

interface ActionProps {
  /** It is offered to whoever may make this call. */
  needs: Key;
  label: Text;
  question: string;
  tone?: "primary" | "danger";
  /** What the dialog says, with any fields. */
  children: ComponentChildren;
  /** Gets the fields' values by name. If it returns text, that is said in place of `done`. */
  run: (field: (name: string) => string) => Promise<unknown>;
  done?: string;
}

/** A button whose change is made only after a confirmation. */
export function Action(props: ActionProps): VNode | null {
  const [isOpen, setOpen] = useState(false);
  if (!may(useSession(), props.needs)) return null;
  return (
    <>
      <button type="button" class={props.tone} onClick={() => setOpen(true)}>
        {t(props.label)}
      </button>
      {isOpen && <Confirmation {...props} onClose={() => setOpen(false)} />}
    </>
  );
}

function Confirmation({
  label,
  question,
  tone,
  children,
  run,
  done,
  onClose,
}: ActionProps & { onClose: () => void }): VNode {
  const { refresh } = useSession();
  const id = useId();
  const dialog = useRef<HTMLDialogElement>(null);
  const [{ isBusy, problem }, setState] = useState<{ isBusy?: boolean; problem?: string }>({});
  useLayoutEffect(() => dialog.current?.showModal(), []);

  const submit = async (event: Event): Promise<void> => {
    event.preventDefault();
    if (isBusy) return;
    const fields = new FormData(event.target as HTMLFormElement);
    setState({ isBusy: true });
    try {
      const result = await run((name) => String(fields.get(name) ?? "").trim());
      dialog.current?.close();
      refresh(typeof result === "string" ? result : done);
    } catch (error) {
      const { message } = error as Error;
      if (dialog.current?.open) setState({ problem: message });
      else refresh(t("That did not work. {reason}", { reason: message }));
    }
  };

  // Cancel comes first, so that it has the focus, and a second Enter signs nothing.
  return (
    <dialog ref={dialog} aria-labelledby={id} onClose={onClose}>
      <form onSubmit={submit}>
        <h2 id={id}>{question}</h2>
        {children}
        {problem && <p role="alert">{problem}</p>}
        <div class="buttons">
          <button type="button" onClick={() => dialog.current?.close()}>
            {t("Cancel")}
          </button>
          <button type="submit" class={tone === "danger" ? "primary danger" : "primary"} aria-disabled={isBusy}>
            {t(isBusy ? "Working…" : label)}
          </button>
        </div>
      </form>
    </dialog>
  );
}
