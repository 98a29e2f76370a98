import type { ComponentChildren, VNode } from "preact";
import { rich, type Text, t } from "../words.ts";

interface TableProps<T> {
  rows: T[];
  /** Tells rows apart, so that an open dialog stays with its row when the list changes. */
  keyOf: (row: T) => string;
  /** By heading. The one named `Actions` holds buttons. */
  columns: Partial<Record<Text, (row: T) => ComponentChildren>>;
  empty: ComponentChildren;
}

export function Table<T>({ rows, keyOf, columns, empty }: TableProps<T>): VNode {
  if (rows.length === 0) return <Empty>{empty}</Empty>;
  return (
    <table>
      <thead>
        <tr>
          {Object.keys(columns).map((heading) => (
            <th key={heading} scope="col">
              <span class={heading === "Actions" ? "unseen" : undefined}>{t(heading as Text)}</span>
            </th>
          ))}
        </tr>
      </thead>
      <tbody>
        {rows.map((row) => (
          <tr key={keyOf(row)}>
            {Object.entries(columns).map(([heading, cell]) => (
              <td key={heading} data-column={heading} data-heading={t(heading as Text)}>
                <div>{cell(row)}</div>
              </td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  );
}

export function Empty({ children }: { children: ComponentChildren }): VNode {
  return <p class="empty">{children}</p>;
}

/** For a list that only the command can add to. */
export function addWith(command: string): VNode {
  return rich("There are none. Add one with {command}.", { command: <code>{command}</code> });
}
