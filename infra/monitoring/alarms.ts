import { Duration } from "aws-cdk-lib";
import { Alarm, ComparisonOperator, type IMetric, TreatMissingData } from "aws-cdk-lib/aws-cloudwatch";
import type { Construct } from "constructs";
import { SURVEY_MINUTES } from "../../functions/fsc/delivery/schedule.ts";
import { RENEWAL_DAYS } from "../../shared/fsc/access/history.ts";
import { CERTIFICATE_NOTICE_DAYS } from "../../shared/fsc/operator/survey.ts";
import {
  apiThrottles,
  componentsOf,
  countsServiceErrors,
  functionFailures,
  functionThrottles,
  isDefended,
  type OurMetric,
  ours,
  tableThrottles,
  type Watched,
} from "./metrics.ts";

interface Rule {
  id: string;
  /** Its section in the runbook. */
  section: string;
  means: string;
  metric: IMetric;
  /** It fires at or above `atLeast`, or else under `below`, in so many periods in a row. */
  atLeast?: number;
  below?: number;
  periods?: number;
  /** What no data means. By default, that all is well. */
  missing?: TreatMissingData;
}

const EXPIRES = { section: "certificates-about-to-expire", below: CERTIFICATE_NOTICE_DAYS };

export function createAlarms(scope: Construct, watched: Watched): Alarm[] {
  return [
    ...trafficRules(watched),
    ...(watched.settings.fsc ? upkeepRules(watched) : []),
    ...gatewayRules(watched),
  ].map(
    ({ id, section, means, metric, atLeast = 1, below, periods = 1, missing = TreatMissingData.NOT_BREACHING }) =>
      new Alarm(scope, id, {
        alarmDescription: `${means}. See docs/guide/runbook.md#${section}`,
        metric,
        threshold: below ?? atLeast,
        comparisonOperator:
          below === undefined
            ? ComparisonOperator.GREATER_THAN_OR_EQUAL_TO_THRESHOLD
            : ComparisonOperator.LESS_THAN_THRESHOLD,
        evaluationPeriods: periods,
        treatMissingData: missing,
      }),
  );
}

function trafficRules(watched: Watched): Rule[] {
  const perComponent = componentsOf(watched).flatMap((name): Rule[] => [
    {
      id: `${name}Errors`,
      section: "errors",
      means: `The ${name} fails requests`,
      metric: ours(watched, name, "Errors"),
      atLeast: 3,
    },
    {
      id: `${name}Latency`,
      section: "latency",
      means: `The ${name} is slow`,
      metric: ours(watched, name, "Latency", "p90"),
      atLeast: 3000,
      periods: 3,
    },
  ]);
  const perTask = watched.tasks.map(
    ({ name, targets }): Rule => ({
      id: `${name}Unhealthy`,
      section: "unhealthy-tasks",
      means: `The ${name} has no healthy task`,
      metric: targets.metrics.healthyHostCount({ statistic: "Minimum", period: Duration.minutes(1) }),
      below: 1,
      periods: 3,
      missing: TreatMissingData.BREACHING,
    }),
  );
  const blocks: Rule = {
    id: "Blocks",
    section: "blocks",
    means: "An address, a network or an account was blocked for failing to sign in",
    metric: ours(watched, "public", "Blocks"),
  };
  const serviceErrors: Rule = {
    id: "ServiceErrors",
    section: "a-service-fails",
    means: "A Service behind the Inway fails a tenth of its calls or more",
    metric: ours(watched, "inway", "ServiceErrorPercent", "Maximum"),
    atLeast: 10,
    periods: 2,
  };
  return [
    ...perComponent,
    ...(countsServiceErrors(watched) ? [serviceErrors] : []),
    ...perTask,
    ...functionFailures(watched).map((metric, index) => ({
      id: `FunctionFailures${index || ""}`,
      section: "errors",
      means: "Functions crash or time out",
      metric,
      atLeast: 3,
    })),
    ...functionThrottles(watched).map((metric, index) => ({
      id: `FunctionThrottles${index || ""}`,
      section: "throttling",
      means: "Lambda throttles functions",
      metric,
    })),
    ...(isDefended(watched) ? [blocks] : []),
    {
      id: "ApiThrottles",
      section: "throttling",
      means: "API Gateway throttles requests",
      metric: apiThrottles(watched),
    },
    {
      id: "TableThrottles",
      section: "throttling",
      means: "DynamoDB throttles the table",
      metric: tableThrottles(watched),
      periods: 2,
    },
  ];
}

function upkeepRules(watched: Watched): Rule[] {
  // A survey can miss a period's edge, and the alarm then stays as it is.
  const surveyed = (name: OurMetric): Pick<Rule, "metric" | "missing"> => ({
    metric: ours(watched, "delivery", name, "Minimum", SURVEY_MINUTES),
    missing: TreatMissingData.IGNORE,
  });
  return [
    {
      id: "ScheduleStopped",
      section: "schedule-stopped",
      means: "The delivery function no longer runs",
      metric: ours(watched, "delivery", "ScheduleRuns"),
      below: 1,
      periods: 2,
      missing: TreatMissingData.BREACHING,
    },
    {
      id: "UndeliveredSignatures",
      section: "undelivered-signatures",
      means: "Signatures have been waiting for another Peer for 15 minutes",
      metric: ours(watched, "delivery", "UndeliveredContracts", "Minimum"),
      periods: 3,
    },
    {
      id: "AwaitingDecision",
      section: "contracts-awaiting-a-decision",
      means: "A Contract awaits your decision",
      ...surveyed("ContractsAwaitingDecision"),
    },
    {
      id: "ContractsExpiring",
      section: "contracts-about-to-expire",
      means: `A Contract ends within ${RENEWAL_DAYS} days, and has no successor`,
      ...surveyed("ContractsExpiring"),
    },
    {
      id: "CertificateExpiring",
      ...EXPIRES,
      means: "A certificate is missing, or it or a CA of the Group expires soon",
      ...surveyed("CertificateDaysLeft"),
    },
    {
      id: "StaleCrls",
      section: "stale-crls",
      means: "A CRL is overdue, or cannot be fetched",
      ...surveyed("StaleCrls"),
    },
  ];
}

const IN_ACM = {
  Gateway: "The Manager's certificate in ACM expires soon",
  Ownership: "The ownership certificate expires soon, which would lock the Manager's domain",
  Public: "The public domain's certificate expires soon",
};

function gatewayRules({ certificates }: Watched): Rule[] {
  return (Object.keys(IN_ACM) as (keyof typeof IN_ACM)[]).flatMap((name) => {
    const metric = certificates[name]?.metricDaysToExpiry();
    const rule = {
      id: `${name}CertificateExpiring`,
      ...EXPIRES,
      means: IN_ACM[name],
      missing: TreatMissingData.IGNORE,
    };
    return metric ? [{ ...rule, metric }] : [];
  });
}
