import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { Field, Search, TimeField } from "../parts/fields.tsx";
import { Paged } from "../parts/loading.tsx";
import { Peer } from "../parts/peer.tsx";
import { Table } from "../parts/table.tsx";
import { momentOf, rich, t } from "../words.ts";

export function Log(): VNode {
  const [{ after, before, ...filters }, setSearch] = useState<Record<string, string>>({});
  const seconds = (time: string | undefined): number | undefined => (time ? Date.parse(time) / 1000 : undefined);
  const party = (id: string, delegator: string | undefined): VNode => (
    <>
      <Peer id={id} own="Us" />
      {delegator && <small>{rich("For {peer}", { peer: <Peer id={delegator} own="us" /> })}</small>}
    </>
  );
  return (
    <>
      <Search onSearch={setSearch}>
        <Field label="Service" name="service_name" />
        <Field label="Transaction ID" name="transaction_ids" />
        <TimeField label="After" name="after" />
        <TimeField label="Before" name="before" />
      </Search>
      <Paged of="GET /logs" query={{ ...filters, after: seconds(after), before: seconds(before), limit: 50 }}>
        {(records, hasMore) => (
          <Table
            rows={records}
            keyOf={({ transaction_id, direction, created_at }) => transaction_id + direction + created_at}
            columns={{
              Time: ({ created_at }) => momentOf(created_at * 1000),
              Service: ({ service_name }) => <code>{service_name}</code>,
              From: ({ source }) => party(source.outway_peer_id, source.delegator_peer_id),
              To: ({ destination }) => party(destination.service_peer_id, destination.delegator_peer_id),
              Transaction: ({ transaction_id }) => <small>{transaction_id}</small>,
            }}
            empty={t(
              hasMore ? "There are no such calls in the part of the log that was read." : "There are no such calls.",
            )}
          />
        )}
      </Paged>
    </>
  );
}
