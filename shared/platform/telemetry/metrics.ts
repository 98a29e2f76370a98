import { Metrics } from "@aws-lambda-powertools/metrics";
import type { Environment } from "../aws/environment.ts";

export const METRIC_NAMESPACE = "Peerway";

/** The metrics that any component may have. Their dimensions are `Deployment`, and `service` for the component. */
export type MetricName =
  | "Requests"
  | "Refusals"
  | "Errors"
  | "UpstreamFailures"
  | "CallsOverLimit"
  | "RefusedHandshakes"
  | "LogFallbacks"
  | "Latency"
  | "FailedAttempts"
  | "Blocks"
  | "ScheduleRuns"
  | "StaleCrls"
  | "CertificateDaysLeft";

// The embedded metric format takes 100 values per metric, and Powertools starts a new line at that number.
const MAX_SAMPLES = 99;

/** Adds up metrics, and writes them as one line in CloudWatch's embedded format. Outside AWS it writes nothing. */
export class Meter {
  readonly #metrics: Metrics | undefined;
  readonly #totals = new Map<string, number>();
  #latencies: number[] = [];
  #timed = 0;

  constructor({ PEERWAY_DEPLOYMENT: Deployment }: Environment, component: string) {
    const options = { namespace: METRIC_NAMESPACE, serviceName: component };
    this.#metrics = Deployment ? new Metrics({ ...options, defaultDimensions: { Deployment } }) : undefined;
  }

  /** `Own` names a protocol's own metrics. */
  add<Own extends string = never>(name: MetricName | NoInfer<Own>, amount = 1): void {
    this.#totals.set(name, (this.#totals.get(name) ?? 0) + amount);
  }

  /** Counts a request. Of the latencies, a uniform sample is kept. */
  request(milliseconds: number): void {
    this.add("Requests");
    const slot = this.#timed < MAX_SAMPLES ? this.#timed : Math.floor(Math.random() * (this.#timed + 1));
    if (slot < MAX_SAMPLES) this.#latencies[slot] = milliseconds;
    this.#timed++;
  }

  /** Counts a refusal by who is at fault: the caller, an upstream server, or this component. */
  refusal(status: number): void {
    this.add(status < 500 ? "Refusals" : status === 502 || status === 504 ? "UpstreamFailures" : "Errors");
  }

  flush(): void {
    for (const [name, total] of this.#totals) this.#metrics?.addMetric(name, unitOf(name), total);
    for (const value of this.#latencies)
      this.#metrics?.addMetric("Latency", "Milliseconds", Math.round(value * 100) / 100);
    if (this.#metrics?.hasStoredMetrics()) this.#metrics.publishStoredMetrics();
    this.#totals.clear();
    this.#latencies = [];
    this.#timed = 0;
  }
}

function unitOf(name: string): "None" | "Percent" | "Count" {
  if (name.endsWith("Percent")) return "Percent";
  return name.endsWith("DaysLeft") ? "None" : "Count";
}
