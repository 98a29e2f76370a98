import type { VNode } from "preact";
import { counted, momentOf, t, timeOf } from "../words.ts";
import type { Traffic } from "./paths.ts";
import { Empty } from "./table.tsx";

/** Times are in Unix seconds. */
interface ChartProps {
  start: number;
  step: number;
  count: number;
  /** By minute or by hour. */
  rows: Traffic[];
}

type Counts = Record<"incoming" | "outgoing" | "errors", number>;

export function Chart({ start, step, count, rows }: ChartProps): VNode {
  if (rows.length === 0) return <Empty>{t("There were no calls in this period.")}</Empty>;
  const none: Counts = { incoming: 0, outgoing: 0, errors: 0 };
  const total = { ...none };
  const bars = Array.from({ length: count }, (_, index) => ({ from: start + index * step, ...none }));
  for (const { time = "", direction, calls, errors } of rows) {
    const bar = bars[Math.min(Math.floor((Date.parse(time) / 1000 - start) / step), count - 1)];
    for (const counts of bar ? [bar, total] : []) {
      counts[direction] += calls;
      counts.errors += errors;
    }
  }
  const inWords = ({ incoming, outgoing, errors }: Counts): Record<keyof Counts, string> => ({
    incoming: counted(incoming, "1 incoming call", "{count} incoming calls"),
    outgoing: counted(outgoing, "1 outgoing call", "{count} outgoing calls"),
    errors: counted(errors, "1 failed call", "{count} failed calls"),
  });
  const told = (counts: Counts): string => Object.values(inWords(counts)).join(", ");
  const most = Math.max(...bars.map(({ incoming, outgoing }) => incoming + outgoing), 1);
  const height = (calls: number): string => `${(calls / most) * 100}%`;
  const tick = (index: number): string =>
    timeOf((start + index * step) * 1000, {
      ...(step >= 3600 && { day: "numeric", month: "short" }),
      hour: "2-digit",
      minute: "2-digit",
    });
  const peak = t("At most {calls} in {period}", {
    calls: counted(most, "1 call", "{count} calls"),
    period:
      step < 3600 ? counted(step / 60, "1 minute", "{count} minutes") : counted(step / 3600, "1 hour", "{count} hours"),
  });
  return (
    <figure class="card">
      <small>{peak}</small>
      <div class="bars" role="img" aria-label={`${told(total)}. ${peak}`}>
        {bars.map((bar) => (
          <div key={bar.from} title={`${momentOf(bar.from * 1000)}: ${told(bar)}`}>
            <div class="outgoing" style={{ height: height(bar.outgoing) }} />
            <div class="incoming" style={{ height: height(bar.incoming) }} />
            {bar.errors > 0 && <div class="errors" style={{ height: height(bar.errors) }} />}
          </div>
        ))}
      </div>
      <div class="spread" aria-hidden="true">
        {[0, count / 2, count].map((index) => (
          <small key={index}>{tick(index)}</small>
        ))}
      </div>
      <figcaption>
        {Object.entries(inWords(total)).map(([kind, text]) => (
          <span key={kind}>
            <i class={kind} /> {text}
          </span>
        ))}
      </figcaption>
    </figure>
  );
}
