import type { VNode } from "preact";
import { call } from "../api.ts";
import { Action } from "../parts/action.tsx";
import { Paged } from "../parts/loading.tsx";
import { Table } from "../parts/table.tsx";
import { momentOf } from "../parts/text.tsx";

export function Blocks(): VNode {
  return (
    <Paged of="GET /blocks">
      {(blocks) => (
        <Table
          rows={blocks}
          keyOf={({ kind, name }) => `${kind} ${name}`}
          columns={{
            Name: ({ name }) => name,
            Kind: ({ kind }) => kind,
            Until: ({ until }) => momentOf(until),
            Actions: ({ name }) => (
              <Action
                label="Lift"
                question={`Lift the block on ${name}?`}
                run={() => call("POST /blocks/clear", { body: { name } })}
                done={`${name} is no longer blocked.`}
              >
                <p>Its failed attempts are forgotten too.</p>
              </Action>
            ),
          }}
          empty="Nothing is blocked. Too many failed sign-ins lead to a block."
        />
      )}
    </Paged>
  );
}
