import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { call } from "../api.ts";
import { CallMap } from "../parts/call-map.tsx";
import { Chart } from "../parts/chart.tsx";
import { Choice } from "../parts/fields.tsx";
import { useLoad, When } from "../parts/loading.tsx";
import { Outcomes } from "../parts/outcomes.tsx";
import { pathsOf } from "../parts/paths.ts";
import { useSession } from "../session.ts";
import { t } from "../words.ts";

/** The seconds in a bar, and how many bars there are. */
const RANGES = {
  "Last hour": { step: 120, count: 30, by: "minute" },
  "Last day": { step: 3600, count: 24, by: "hour" },
  "Last week": { step: 21_600, count: 28, by: "hour" },
};
const MAX_CONTRACTS = 100;

export function Traffic(): VNode {
  const ownPeerId = useSession().peer.fsc?.peerId ?? "";
  const [range, setRange] = useState(RANGES["Last hour"]);
  const loaded = useLoad(async () => {
    const after = (Math.floor(Date.now() / 1000 / range.step) + 1 - range.count) * range.step;
    const [overTime, totals, contracts] = await Promise.all([
      call("GET /traffic", { query: { after, by: range.by, sum: "direction" } }),
      call("GET /traffic", { query: { after } }),
      call("GET /contracts", { query: { state: "valid", limit: MAX_CONTRACTS } }),
    ]);
    const paths = pathsOf(ownPeerId, totals.items, contracts.items);
    return { after, rows: overTime.items, paths, hasMore: contracts.nextCursor !== "" };
  }, [range]);
  return (
    <>
      <Choice label="Period" options={RANGES} value={range} onChoose={setRange} />
      <When loaded={loaded}>
        {({ after, rows, paths, hasMore }) => (
          <>
            <h2>{t("Calls over time")}</h2>
            <Chart {...range} start={after} rows={rows} />
            {paths.length > 0 && (
              <>
                <h2>{t("By Service and Peer")}</h2>
                <Outcomes paths={paths} />
                {hasMore && <p class="quiet">{t("Of the Contracts without calls, only the newest are shown.")}</p>}
                <h2>{t("Who calls whom")}</h2>
                <CallMap paths={paths} />
              </>
            )}
          </>
        )}
      </When>
    </>
  );
}
