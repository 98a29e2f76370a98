import { Duration } from "aws-cdk-lib";
import { Rule, RuleTargetInput, Schedule } from "aws-cdk-lib/aws-events";
import { LambdaFunction } from "aws-cdk-lib/aws-events-targets";
import { PolicyDocument, PolicyStatement, Role, ServicePrincipal } from "aws-cdk-lib/aws-iam";
import * as lambda from "aws-cdk-lib/aws-lambda";
import type { LogGroup } from "aws-cdk-lib/aws-logs";
import { Construct } from "constructs";
import { FUNCTIONS, type FunctionName } from "../functions/routes.ts";
import { acknowledge } from "./acknowledge.ts";
import { folderWith } from "./assets.ts";
import type { Configuration } from "./configuration/read.ts";
import { type Resources, rolePolicyFor } from "./permissions.ts";
import { program } from "./programs/programs.ts";
import { logGroup } from "./storage/logs.ts";
import type { Network } from "./tasks/network.ts";

/** One function of the route table, with a bundle, a role and a log group of its own. With a `network`, it calls out through that. */
export class PeerFunction extends Construct {
  readonly lambda: lambda.Function;
  readonly logs: LogGroup;
  readonly role: Role;
  readonly policy: PolicyDocument;

  constructor(
    scope: Construct,
    name: FunctionName,
    { settings, aws }: Configuration,
    resources: Resources,
    network?: Network,
  ) {
    super(scope, name);
    const { statements, environment } = rolePolicyFor([FUNCTIONS[name].permissions], resources);
    this.logs = logGroup(this, aws);
    const logging = { actions: ["logs:CreateLogStream", "logs:PutLogEvents"], resources: [this.logs.logGroupArn] };
    // The policy is inline, since a stack may have only 500 resources.
    this.policy = new PolicyDocument({ statements: [...statements, new PolicyStatement(logging)] });
    const role = new Role(this, "Role", {
      assumedBy: new ServicePrincipal("lambda.amazonaws.com"),
      inlinePolicies: { Access: this.policy },
    });
    this.role = role;

    const { schedules, timeoutSeconds, nudged, files: served } = FUNCTIONS[name];
    if (served) environment.PEERWAY_FILES = ".";
    const files = {
      "index.mjs": program(`functions/${name}.mjs`),
      "settings.json": JSON.stringify(settings),
      ...Object.fromEntries(served?.map((file) => [file, program(file)]) ?? []),
    };
    this.lambda = new lambda.Function(this, "Function", {
      description: `Peerway: ${name}`,
      runtime: lambda.Runtime.NODEJS_24_X,
      architecture: lambda.Architecture.ARM_64,
      code: lambda.Code.fromAsset(folderWith(files)),
      handler: "index.handler",
      memorySize: 512,
      timeout: Duration.seconds(timeoutSeconds),
      environment: { ...environment, PEERWAY_SETTINGS_FILE: "settings.json" },
      role,
      logGroup: this.logs,
      reservedConcurrentExecutions: aws.reservedConcurrency[name],
      ...network?.admit(role),
    });
    acknowledge(this.lambda, "L1", "Node 24 is the version that Peerway is tested on.");
    if (nudged) {
      this.lambda.configureAsyncInvoke({ retryAttempts: 0, maxEventAge: Duration.seconds(nudged.maxEventAgeSeconds) });
    }
    for (const { name: id = "Schedule", everyMinutes, event } of schedules) {
      new Rule(this, id, {
        schedule: Schedule.rate(Duration.minutes(everyMinutes)),
        targets: [new LambdaFunction(this.lambda, { event: event && RuleTargetInput.fromObject(event) })],
      });
    }
  }
}
