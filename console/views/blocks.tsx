import type { VNode } from "preact";
import { call } from "../api.ts";
import { Action } from "../parts/action.tsx";
import { Paged } from "../parts/loading.tsx";
import { Table } from "../parts/table.tsx";
import { English } from "../parts/text.tsx";
import { momentOf, t } from "../words.ts";

export function Blocks(): VNode {
  return (
    <Paged of="GET /blocks">
      {(blocks) => (
        <Table
          rows={blocks}
          keyOf={({ kind, name }) => `${kind} ${name}`}
          columns={{
            Name: ({ name }) => name,
            Kind: ({ kind }) => <English>{kind}</English>,
            Until: ({ until }) => momentOf(until),
            Actions: ({ name }) => (
              <Action
                needs="POST /blocks/clear"
                label="Lift"
                question={t("Lift the block on {name}?", { name })}
                run={() => call("POST /blocks/clear", { body: { name } })}
                done={t("{name} is no longer blocked.", { name })}
              >
                <p>{t("Its failed attempts are forgotten too.")}</p>
              </Action>
            ),
          }}
          empty={t("Nothing is blocked. Too many failed sign-ins lead to a block.")}
        />
      )}
    </Paged>
  );
}
