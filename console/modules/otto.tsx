import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { call, type Item, pagesOf } from "../api.ts";
import { Action } from "../parts/action.tsx";
import { Paged, useLoad, When } from "../parts/loading.tsx";
import { Peer } from "../parts/peer.tsx";
import { addWith, Empty, Table } from "../parts/table.tsx";
import { Badge } from "../parts/text.tsx";
import { useSession } from "../session.ts";
import { numberOf, rich, t } from "../words.ts";

type Federation = Item<"GET /federations">;

const SHOWN = 100;

export function Federations(): VNode {
  return (
    <Paged of="GET /federations">
      {(federations) =>
        federations.length === 0 ? (
          <Empty>{addWith("peerway federation create")}</Empty>
        ) : (
          federations.map((federation) => <Card key={federation.id} federation={federation} />)
        )
      }
    </Paged>
  );
}

function Card({ federation }: { federation: Federation }): VNode {
  const [isOpen, setOpen] = useState(false);
  // Only FSC knows the Peers' names.
  const owner = useSession().peer.fsc ? <Peer id={federation.owner} own="us" /> : federation.owner;
  return (
    <article class="card">
      <h2>{federation.name}</h2>
      <p class="quiet">{rich("Owned by {owner}, at {url}", { owner, url: federation.url })}</p>
      <details onToggle={({ currentTarget }) => setOpen(currentTarget.open)}>
        <summary>{t("Members and requests to join")}</summary>
        {isOpen && <Members federation={federation} />}
      </details>
    </article>
  );
}

function Members({ federation: { id, name } }: { federation: Federation }): VNode {
  // That one mirrors the Group, and nobody asks to join it.
  const isMirror = id === "fsc-group";
  const loaded = useLoad(async () => {
    const first = { path: [id], query: { pagelength: SHOWN } };
    const [document, asking, entities, federations] = await Promise.all([
      call("GET /federations/{id}", first) as Promise<{ entity: string[]; totalResults: number }>,
      isMirror ? { requests: [], totalResults: 0 } : call("GET /federations/{id}/requests", first),
      pagesOf("GET /federation_entity", {}, 5),
      pagesOf("GET /federations", {}, 1),
    ]);
    const records = new Map([...entities.items, ...federations.items].map((record) => [record.url, record]));
    const rows = [...asking.requests, ...document.entity].map((url, index) => ({
      url,
      record: records.get(url),
      isAsking: index < asking.requests.length,
    }));
    return { rows, others: document.totalResults + asking.totalResults - rows.length };
  }, [id]);

  const actions = ({ url, isAsking }: { url: string; isAsking: boolean }): VNode => (
    <div class="buttons">
      <Action
        needs="DELETE /federations/{id}/{member}"
        label={isAsking ? "Turn down" : "Remove"}
        tone="danger"
        question={t(isAsking ? "Turn this request down?" : "Remove this member?")}
        run={() =>
          call("DELETE /federations/{id}/{member}", { path: [id, url.split("/").at(-1) ?? ""], query: { id: url } })
        }
        done={t("It is not a member of {name}.", { name })}
      >
        <p>{t("{url} will not be a member of {name}.", { url, name })}</p>
      </Action>
      {isAsking && (
        <Action
          needs="POST /federations/{id}"
          label="Admit"
          tone="primary"
          question={t("Admit this member?")}
          run={() => call("POST /federations/{id}", { path: [id], body: { id: url } })}
          done={t("It is a member of {name}.", { name })}
        >
          <p>{t("{url} will be a member of {name}.", { url, name })}</p>
        </Action>
      )}
    </div>
  );
  return (
    <When loaded={loaded}>
      {({ rows, others }) => (
        <>
          <Table
            rows={rows}
            keyOf={({ url }) => url}
            columns={{
              Member: ({ url, record }) => (
                <>
                  {record?.name}
                  <small>{url}</small>
                </>
              ),
              Status: ({ isAsking }) =>
                isAsking ? <Badge tone="warning" text="asks to join" /> : <Badge tone="good" text="member" />,
              ...(!isMirror && { Actions: actions }),
            }}
            empty={t("It has no members.")}
          />
          {others > 0 && (
            <p class="quiet">
              {rich("And {count} more. {command} has the members.", {
                count: numberOf(others),
                command: <code>peerway federation show</code>,
              })}
            </p>
          )}
        </>
      )}
    </When>
  );
}
