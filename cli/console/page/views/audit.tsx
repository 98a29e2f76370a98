import type { VNode } from "preact";
import { useState } from "preact/hooks";
import openApi from "../../../../schemas/admin.openapi.json" with { type: "json" };
import { HASH, shortHash } from "../../../../shared/fsc/contract/contract.ts";
import { Field, Search } from "../parts/fields.tsx";
import { Paged } from "../parts/loading.tsx";
import { Peer } from "../parts/peer.tsx";
import { Table } from "../parts/table.tsx";
import { Badge, counted, momentOf } from "../parts/text.tsx";

const TONES = { started: "warning", done: "good", refused: "warning", failed: "bad" } as const;

/** An operator's change is recorded by its route. */
function inWords(action: string): string {
  const [method = "", path = ""] = action.toLowerCase().split(" ");
  const paths: Record<string, Record<string, { summary: string }>> = openApi.paths;
  return paths[path]?.[method]?.summary ?? action;
}

export function Audit(): VNode {
  const [{ text = "" }, setSearch] = useState<Record<string, string>>({});
  return (
    <>
      <Search onSearch={setSearch}>
        <Field label="Who, what or which Contract" name="text" />
      </Search>
      <Paged of="GET /audit" query={{ limit: text ? 1000 : 50 }}>
        {(entries, hasMore) => (
          <>
            <Table
              rows={entries.filter((entry) =>
                [...Object.values(entry), inWords(entry.action)].join(" ").toLowerCase().includes(text.toLowerCase()),
              )}
              keyOf={(entry) => JSON.stringify(entry)}
              columns={{
                Time: ({ at }) => momentOf(at),
                Who: ({ actor }) => (actor.startsWith("Peer ") ? <Peer id={actor.slice("Peer ".length)} /> : actor),
                What: ({ action, detail }) => (
                  <>
                    {inWords(action)}
                    <small>{detail}</small>
                  </>
                ),
                Subject: ({ subject = "" }) => (HASH.test(subject) ? shortHash(subject) : subject),
                Outcome: ({ outcome }) => <Badge tone={TONES[outcome]}>{outcome}</Badge>,
              }}
              empty={text ? "No entry has that text." : "Nothing has been done yet."}
            />
            {text && hasMore && <p class="quiet">This searched the newest {counted(entries.length, "record")}.</p>}
          </>
        )}
      </Paged>
    </>
  );
}
