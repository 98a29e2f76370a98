import type { VNode } from "preact";
import type { Item } from "../api.ts";
import { Empty } from "./table.tsx";
import { counted, momentOf } from "./text.tsx";

/** Times are in Unix seconds. */
interface ChartProps {
  start: number;
  step: number;
  count: number;
  /** Before this, the records are missing. */
  countedFrom: number;
  records: Item<"GET /logs">[];
}

export function Chart({ start, step, count, countedFrom, records }: ChartProps): VNode {
  if (records.length === 0) return <Empty>There were no calls in this period.</Empty>;
  const bars = Array.from({ length: count }, (_, index) => ({ from: start + index * step, incoming: 0, outgoing: 0 }));
  for (const { created_at, direction } of records) {
    const bar = bars[Math.min(Math.floor((created_at - start) / step), count - 1)];
    if (bar) bar[direction === "DIRECTION_INCOMING" ? "incoming" : "outgoing"]++;
  }
  const most = Math.max(...bars.map(({ incoming, outgoing }) => incoming + outgoing), 1);
  const total = (way: "incoming" | "outgoing"): string =>
    counted(
      bars.reduce((sum, bar) => sum + bar[way], 0),
      `${way} call`,
    );
  const height = (calls: number): string => `${(calls / most) * 100}%`;
  const tick = (index: number): string =>
    new Date((start + index * step) * 1000).toLocaleString("en-GB", {
      weekday: step < 3600 ? undefined : "short",
      hour: "2-digit",
      minute: "2-digit",
    });
  const peak = `${counted(most, "call")} in ${step < 3600 ? counted(step / 60, "minute") : counted(step / 3600, "hour")}`;
  return (
    <figure class="card">
      <small>{peak}</small>
      <div class="bars" role="img" aria-label={`${total("incoming")} and ${total("outgoing")}, and at most ${peak}`}>
        {bars.map(({ from, incoming, outgoing }) => (
          <div
            key={from}
            class={from + step <= countedFrom ? "uncounted" : undefined}
            title={`From ${momentOf(from * 1000)}: ${incoming} in, ${outgoing} out`}
          >
            <div class="outgoing" style={{ height: height(outgoing) }} />
            <div class="incoming" style={{ height: height(incoming) }} />
          </div>
        ))}
      </div>
      <div class="spread" aria-hidden="true">
        {[0, count / 2, count].map((index) => (
          <small key={index}>{tick(index)}</small>
        ))}
      </div>
      <figcaption>
        <span>
          <i class="incoming" /> {total("incoming")}
        </span>
        <span>
          <i class="outgoing" /> {total("outgoing")}
        </span>
      </figcaption>
    </figure>
  );
}
