import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { numberOf, t } from "../words.ts";
import { More } from "./loading.tsx";
import type { Path, Traffic } from "./paths.ts";
import { Peer } from "./peer.tsx";
import { Table } from "./table.tsx";

const SHOWN = 50;

/** What became of the calls on each path. */
export function Outcomes({ paths }: { paths: Path[] }): VNode {
  const [shown, setShown] = useState(SHOWN);
  const milliseconds = (value: number): string => `${numberOf(value)}\u00a0ms`;
  const share = (count: number, { calls }: Traffic, tone: "warning" | "bad"): VNode => (
    <span class={count > 0 ? tone : undefined}>
      {numberOf(count)}
      {count > 0 && <small>{numberOf(count / calls, { style: "percent", maximumSignificantDigits: 2 })}</small>}
    </span>
  );
  return (
    <>
      <Table
        rows={paths.slice(0, shown)}
        keyOf={({ key }) => key}
        columns={{
          Caller: ({ caller }) => <Peer id={caller} own="We" />,
          Service: ({ service, provider }) => (
            <>
              <code>{service}</code>
              <small>
                <Peer id={provider} own="Ours" />
              </small>
            </>
          ),
          Calls: ({ traffic }) => numberOf(traffic?.calls ?? 0),
          "Refused (4xx)": ({ traffic }) => (traffic ? share(traffic.statuses["4xx"], traffic, "warning") : "–"),
          Errors: ({ traffic }) => (traffic ? share(traffic.errors, traffic, "bad") : "–"),
          Latency: ({ traffic }) =>
            traffic ? (
              <>
                {t("{time} on average", { time: milliseconds(traffic.latency.mean) })}
                <small>{t("95% within {time}", { time: milliseconds(traffic.latency.p95) })}</small>
              </>
            ) : (
              "–"
            ),
        }}
        empty=""
      />
      {paths.length > shown && <More onClick={() => setShown(shown + SHOWN)} />}
    </>
  );
}
