import { expect } from "vitest";
import { policiesOf } from "./iam.ts";

/** The lines of metrics that the functions and tasks have written. */
export const emitted = (cloud) =>
  cloud.lines.filter((line) => line.startsWith('{"_aws"')).map((line) => JSON.parse(line));

/** The actions that a role is allowed, and was not seen to take in any of the stacks. */
export function unusedPermissions(cloud, stacks) {
  const granted = stacks.flatMap((stack) =>
    policiesOf(stack).flatMap(({ roleId, PolicyDocument }) =>
      PolicyDocument.Statement.flatMap(({ Action }) => Action).map((action) => `${roleId} ${action}`),
    ),
  );
  return [...new Set(granted)].filter((grant) => !/ logs:/.test(grant) && !cloud.used.has(grant));
}

// The metrics that AWS documents for these services, with their dimensions.
const OF_AWS = [
  ...["Errors", "Throttles"].map((name) => `AWS/Lambda ${name} FunctionName`),
  ...["ReadThrottleEvents", "WriteThrottleEvents", "ConsumedReadCapacityUnits", "ConsumedWriteCapacityUnits"].map(
    (name) => `AWS/DynamoDB ${name} TableName`,
  ),
  ...["CPUUtilization", "MemoryUtilization"].map((name) => `AWS/ECS ${name} ClusterName ServiceName`),
  "AWS/ApiGateway 5xx ApiId",
  "AWS/NetworkELB HealthyHostCount LoadBalancer TargetGroup",
  "AWS/CertificateManager DaysToExpiry CertificateArn",
];

/** Every metric that an alarm or the dashboard names must have been emitted, or be one that AWS has. */
export function expectMetricsKnown(cloud, stacks) {
  const signature = (namespace, name, dimensions) => {
    const parts = Object.entries(dimensions).map(([key, value]) => (key === "service" ? `service=${value}` : key));
    return [namespace, name, ...parts.sort()].join(" ");
  };
  const fromCode = emitted(cloud).flatMap((line) => {
    const [{ Namespace, Dimensions, Metrics }] = line._aws.CloudWatchMetrics;
    const dimensions = Object.fromEntries(Dimensions[0].map((key) => [key, line[key]]));
    return Metrics.map(({ Name }) => signature(Namespace, Name, dimensions));
  });
  const known = new Set([...OF_AWS, ...fromCode]);

  for (const { all, resolve, name: stackName } of stacks) {
    for (const { MetricNamespace, MetricName, Dimensions } of all("Logs::MetricFilter").flatMap(
      (filter) => filter.MetricTransformations,
    )) {
      known.add([MetricNamespace, MetricName, ...Dimensions.map(({ Key }) => Key)].join(" "));
    }
    const inAlarms = resolve(all("CloudWatch::Alarm"))
      .flatMap((alarm) => alarm.Metrics?.flatMap(({ MetricStat }) => MetricStat?.Metric ?? []) ?? alarm)
      .map(({ Namespace, MetricName, Dimensions }) => [
        Namespace,
        MetricName,
        ...Dimensions.flatMap(({ Name, Value }) => [Name, Value]),
      ]);
    const { widgets } = JSON.parse(resolve(all("CloudWatch::Dashboard")[0].DashboardBody));
    const onDashboard = widgets
      .flatMap(({ properties }) => properties.metrics ?? [])
      .map((parts) => parts.filter((part) => typeof part === "string"));
    expect([inAlarms.length, onDashboard.length].every((count) => count > 10)).toBe(true);

    for (const [namespace, name, ...rest] of [...inAlarms, ...onDashboard].filter((parts) => parts.length > 0)) {
      const dimensions = Object.fromEntries(rest.flatMap((key, index) => (index % 2 ? [] : [[key, rest[index + 1]]])));
      expect([...known]).toContain(signature(namespace, name, dimensions));
      if (dimensions.Deployment)
        expect(
          emitted(cloud).map(({ Deployment }) => Deployment),
          stackName,
        ).toContain(dimensions.Deployment);
    }
  }
}
