import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { pagesOf } from "../api.ts";
import { CallMap } from "../parts/call-map.tsx";
import { Chart } from "../parts/chart.tsx";
import { Choice } from "../parts/fields.tsx";
import { useLoad, When } from "../parts/loading.tsx";
import { counted, momentOf } from "../parts/text.tsx";
import { useSession } from "../session.ts";

/** The seconds in a bar, and how many bars there are. */
const RANGES = {
  "Last hour": { step: 120, count: 30 },
  "Last day": { step: 3600, count: 24 },
  "Last week": { step: 21_600, count: 28 },
};
const MAX_PAGES = 10;

export function Traffic(): VNode {
  const { fsc } = useSession().peer;
  const [range, setRange] = useState(RANGES["Last hour"]);
  const loaded = useLoad(async () => {
    const start = (Math.floor(Date.now() / 1000 / range.step) + 1 - range.count) * range.step;
    const [log, contracts] = await Promise.all([
      pagesOf("GET /logs", { after: start - 1, limit: 1000 }, MAX_PAGES),
      pagesOf("GET /contracts", { state: "valid" }, MAX_PAGES),
    ]);
    const countedFrom = log.hasMore ? (log.items.at(-1)?.created_at ?? Date.now() / 1000) : start;
    return { start, countedFrom, records: log.items, contracts: contracts.items };
  }, [range]);
  return (
    <>
      <Choice label="Period" options={RANGES} value={range} onChoose={setRange} />
      {!fsc?.transactionLog && <p class="trouble">The transaction log is off, so new calls are not counted.</p>}
      <When loaded={loaded}>
        {({ start, countedFrom, records, contracts }) => (
          <>
            {countedFrom > start && (
              <p class="trouble">
                Only the newest {counted(records.length, "call")} are counted, back to {momentOf(countedFrom * 1000)}.
                CloudWatch has the totals.
              </p>
            )}
            <h2>Who calls whom</h2>
            <CallMap contracts={contracts} records={records} />
            <h2>Calls over time</h2>
            <Chart {...range} start={start} countedFrom={countedFrom} records={records} />
          </>
        )}
      </When>
    </>
  );
}
