import { Duration } from "aws-cdk-lib";
import { Rule, RuleTargetInput, Schedule } from "aws-cdk-lib/aws-events";
import { LambdaFunction } from "aws-cdk-lib/aws-events-targets";
import { PolicyDocument, PolicyStatement, Role, ServicePrincipal } from "aws-cdk-lib/aws-iam";
import * as lambda from "aws-cdk-lib/aws-lambda";
import type { LogGroup } from "aws-cdk-lib/aws-logs";
import { Construct } from "constructs";
import {
  type DeliveryEvent,
  SCHEDULE_SECONDS,
  SURVEY_MINUTES,
  TIMEOUT_SECONDS,
} from "../functions/fsc/delivery/schedule.ts";
import { FUNCTIONS, type FunctionName } from "../functions/routes.ts";
import { acknowledge } from "./acknowledge.ts";
import { folderWith } from "./assets.ts";
import type { Configuration } from "./configuration/read.ts";
import { type Resources, rolePolicyFor } from "./permissions.ts";
import { program } from "./programs/programs.ts";
import { logGroup } from "./storage/logs.ts";
import type { Network } from "./tasks/network.ts";

// Just inside API Gateway's 30 s, so that the caller gets the function's own error.
const API_TIMEOUT_SECONDS = 29;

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
    // As part of the role, since a stack has room for only so many resources.
    this.policy = new PolicyDocument({ statements: [...statements, new PolicyStatement(logging)] });
    const role = new Role(this, "Role", {
      assumedBy: new ServicePrincipal("lambda.amazonaws.com"),
      inlinePolicies: { Access: this.policy },
    });
    this.role = role;

    const { everyMinutes, files: served } = FUNCTIONS[name];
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
      timeout: Duration.seconds(name === "delivery" ? TIMEOUT_SECONDS : API_TIMEOUT_SECONDS),
      environment: { ...environment, PEERWAY_SETTINGS_FILE: "settings.json" },
      role,
      logGroup: this.logs,
      reservedConcurrentExecutions: aws.reservedConcurrency[name],
      ...network?.admit(role),
    });
    acknowledge(this.lambda, "L1", "Node 24 is the version that Peerway is tested on.");
    if (name === "delivery") this.#schedule();
    if (everyMinutes) {
      new Rule(this, "Schedule", {
        schedule: Schedule.rate(Duration.minutes(everyMinutes)),
        targets: [new LambdaFunction(this.lambda)],
      });
    }
  }

  #schedule(): void {
    // What a run leaves undone is stored, and the next run takes it up.
    this.lambda.configureAsyncInvoke({ retryAttempts: 0, maxEventAge: Duration.seconds(SCHEDULE_SECONDS) });
    new Rule(this, "Schedule", {
      schedule: Schedule.rate(Duration.minutes(SCHEDULE_SECONDS / 60)),
      targets: [new LambdaFunction(this.lambda)],
    });
    const survey: DeliveryEvent = { survey: true };
    new Rule(this, "Survey", {
      schedule: Schedule.rate(Duration.minutes(SURVEY_MINUTES)),
      targets: [new LambdaFunction(this.lambda, { event: RuleTargetInput.fromObject(survey) })],
    });
  }
}
