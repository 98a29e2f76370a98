import {
  type Alarm,
  AlarmStatusWidget,
  Dashboard,
  GraphWidget,
  type IMetric,
  LogQueryWidget,
  SingleValueWidget,
} from "aws-cdk-lib/aws-cloudwatch";
import type { Construct } from "constructs";
import { SURVEY_MINUTES } from "../../functions/fsc/delivery/schedule.ts";
import {
  apiThrottles,
  componentsOf,
  countsServiceErrors,
  functionFailures,
  functionThrottles,
  isDefended,
  ours,
  tableThrottles,
  type Watched,
} from "./metrics.ts";

const TRAFFIC_QUERY =
  'filter message = "Traffic" | stats sum(calls) as allCalls, sum(errors) as allErrors, max(p95) as worstP95 by direction, serviceName, peerId | sort allErrors desc, allCalls desc';

/** What needs attention comes first, then a row for each component, then what AWS measures. */
export function createDashboard(scope: Construct, watched: Watched, alarms: Alarm[]): Dashboard {
  const { table, tasks, apis } = watched;
  const graph = (title: string, left: IMetric[], right?: IMetric[]): GraphWidget =>
    new GraphWidget({ title, left, right, width: 8 });
  const upkeep = [
    "ContractsAwaitingDecision",
    "ContractsExpiring",
    "UndeliveredContracts",
    "StaleCrls",
    "CertificateDaysLeft",
  ] as const;
  const standing = upkeep.map((name) =>
    ours(watched, "delivery", name, "Minimum", SURVEY_MINUTES).with({ label: name }),
  );

  const perComponent = componentsOf(watched).map((name) => [
    graph(`${name}: requests`, [
      ours(watched, name, "Requests"),
      ours(watched, name, "Refusals"),
      ...(name !== "outway" && tasks.some((task) => task.name === name)
        ? [ours(watched, name, "RefusedHandshakes")]
        : []),
    ]),
    graph(`${name}: failures`, [
      ours(watched, name, "Errors"),
      ...(name.endsWith("way") ? [ours(watched, name, "UpstreamFailures"), ours(watched, name, "CallsOverLimit")] : []),
      ...(name.endsWith("way") && watched.settings.fsc?.transactionLog ? [ours(watched, name, "LogFallbacks")] : []),
      ...(name === "public" && isDefended(watched)
        ? [ours(watched, name, "FailedAttempts"), ours(watched, name, "Blocks")]
        : []),
    ]),
    graph(
      `${name}: own latency`,
      ["p50", "p90"].map((label) => ours(watched, name, "Latency", label).with({ label })),
    ),
  ]);
  const perTask = tasks.map(({ name, service, targets }) =>
    graph(
      `${name}: tasks`,
      [service.metricCpuUtilization(), service.metricMemoryUtilization()],
      [targets.metrics.healthyHostCount()],
    ),
  );
  const proxies = tasks.filter(({ name }) => name !== "manager" && watched.settings.fsc?.trafficCounts);
  const traffic = [
    ...(proxies.length > 0
      ? [
          new LogQueryWidget({
            title: "Calls by Service and Peer",
            logGroupNames: proxies.map(({ logs }) => logs.logGroupName),
            queryString: TRAFFIC_QUERY,
            width: 16,
          }),
        ]
      : []),
    ...(countsServiceErrors(watched)
      ? [graph("The worst Service: % of calls with a 5xx", [ours(watched, "inway", "ServiceErrorPercent", "Maximum")])]
      : []),
  ];
  const fromAws = [
    graph("Failures in AWS", [
      ...functionFailures(watched),
      ...apis.map(({ http, domain }) => http.metricServerError({ label: `${domain} API 5xx` })),
    ]),
    graph("Throttling", [...functionThrottles(watched), apiThrottles(watched), tableThrottles(watched)]),
    graph("Table", [table.metricConsumedReadCapacityUnits(), table.metricConsumedWriteCapacityUnits()]),
  ];
  return new Dashboard(scope, "Dashboard", {
    widgets: [
      [new AlarmStatusWidget({ title: "Alarms", alarms, width: 24, height: 4 })],
      ...(watched.settings.fsc ? [[new SingleValueWidget({ title: "Upkeep", metrics: standing, width: 24 })]] : []),
      ...(traffic.length > 0 ? [traffic] : []),
      ...perComponent,
      [...perTask, ...fromAws],
    ],
  });
}
