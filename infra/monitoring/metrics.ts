import { Duration } from "aws-cdk-lib";
import type { ICertificate } from "aws-cdk-lib/aws-certificatemanager";
import { type IMetric, MathExpression, Metric } from "aws-cdk-lib/aws-cloudwatch";
import type { ITable } from "aws-cdk-lib/aws-dynamodb";
import { METRIC_NAMESPACE, type MetricName } from "../../shared/platform/metrics.ts";
import type { Api } from "../api.ts";
import type { PeerFunction } from "../function.ts";
import type { TaskService } from "../task-service.ts";

/** The parts of a peer that are watched. */
export interface Watched {
  deployment: string;
  table: ITable;
  functions: PeerFunction[];
  apis: Api[];
  tasks: TaskService[];
  gatewayCertificate?: ICertificate;
}

/** The components that answer requests: the Manager, and the proxies that there are. */
export function componentsOf({ tasks }: Watched): string[] {
  return [...new Set(["manager", ...tasks.map(({ name }) => name)])];
}

/** A metric that our own code emits. */
export function ours(
  { deployment }: Watched,
  component: string,
  metricName: MetricName,
  statistic = "Sum",
  minutes = 5,
): Metric {
  return new Metric({
    namespace: METRIC_NAMESPACE,
    metricName,
    dimensionsMap: { Deployment: deployment, service: component },
    statistic,
    period: Duration.minutes(minutes),
    label: `${component} ${metricName}`,
  });
}

export function functionFailures({ functions }: Watched): IMetric {
  return total(
    "failedRuns",
    functions.map(({ lambda }) => lambda.metricErrors()),
  );
}

export function functionThrottles({ functions }: Watched): IMetric {
  return total(
    "throttledRuns",
    functions.map(({ lambda }) => lambda.metricThrottles()),
  );
}

export function apiThrottles({ apis }: Watched): IMetric {
  return total(
    "throttledRequests",
    apis.map(({ throttled }) => throttled),
  );
}

export function tableThrottles({ table }: Watched): IMetric {
  const events = ["ReadThrottleEvents", "WriteThrottleEvents"].map((name) => table.metric(name, { statistic: "Sum" }));
  return total("throttledItems", events);
}

// An alarm takes at most ten metrics.
function total(label: string, metrics: IMetric[]): IMetric {
  const usingMetrics = Object.fromEntries(metrics.map((metric, index) => [`${label}${index}`, metric]));
  return new MathExpression({ label, usingMetrics, expression: `SUM([${Object.keys(usingMetrics)}])` });
}
