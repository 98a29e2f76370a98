import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { ACCESS_ID } from "../../shared/fsc/access/access.ts";
import { HASH } from "../../shared/fsc/contract/contract.ts";
import type { Item } from "../api.ts";
import { titleOf, translatedDetail } from "../audit-wording.ts";
import { Field, Search } from "../parts/fields.tsx";
import { Paged } from "../parts/loading.tsx";
import { Peer } from "../parts/peer.tsx";
import { Table } from "../parts/table.tsx";
import { ContractLink } from "../parts/terms.tsx";
import { Badge, English } from "../parts/text.tsx";
import { momentOf, numberOf, rich, t } from "../words.ts";

const TONES = { started: "warning", done: "good", refused: "warning", failed: "bad" } as const;

function Actor({ actor, person, firstApprover }: Item<"GET /audit">): VNode {
  // A person may be called anything, Peer included.
  if (!person) return actor.startsWith("Peer ") ? <Peer id={actor.slice("Peer ".length)} /> : <bdi>{actor}</bdi>;
  return (
    <>
      <bdi title={person}>{actor}</bdi>
      <small>{firstApprover ? t("In the console, after {name}", { name: firstApprover }) : t("In the console")}</small>
    </>
  );
}

function Subject({ action, subject = "" }: Item<"GET /audit">): VNode {
  if (HASH.test(subject)) return <ContractLink hash={subject} />;
  return action === "POST /accesses/{id}/end" && ACCESS_ID.test(subject) ? (
    <a href={`#/contracts/${subject}`}>{subject}</a>
  ) : (
    <bdi>{subject}</bdi>
  );
}

/** `item` is the digest of the one Contract to show the entries of. */
export function Audit({ item }: { item?: string }): VNode {
  const [{ text = "" }, setSearch] = useState<Record<string, string>>({});
  return (
    <>
      <Search onSearch={setSearch}>
        <Field label="Who, what or which Contract" name="text" />
      </Search>
      {item && (
        <p>
          {rich("These are the entries about Contract {contract}.", { contract: <ContractLink hash={item} /> })}{" "}
          <a href="#/audit">{t("All entries")}</a>
        </p>
      )}
      <Paged of="GET /audit" query={{ limit: text ? 1000 : 50, subject: item }}>
        {(entries, hasMore) => (
          <>
            <Table
              rows={entries.filter(({ facts: _, ...entry }) =>
                [...Object.values(entry), titleOf(entry.action)].join(" ").toLowerCase().includes(text.toLowerCase()),
              )}
              keyOf={(entry) => JSON.stringify(entry)}
              columns={{
                Time: ({ at }) => momentOf(at),
                Who: Actor,
                What: (entry) => (
                  <>
                    {titleOf(entry.action)}
                    <small>{translatedDetail(entry) ?? <English>{entry.detail}</English>}</small>
                  </>
                ),
                Subject,
                Outcome: ({ outcome }) => <Badge tone={TONES[outcome]} text={outcome} />,
              }}
              empty={t(text || item ? "No entry has that text." : "Nothing has been done yet.")}
            />
            {text && hasMore && (
              <p class="quiet">{t("This searched the newest {count} entries.", { count: numberOf(entries.length) })}</p>
            )}
          </>
        )}
      </Paged>
    </>
  );
}
