import { Duration } from "aws-cdk-lib";
import { Repository } from "aws-cdk-lib/aws-ecr";
import * as ecs from "aws-cdk-lib/aws-ecs";
import { PolicyStatement } from "aws-cdk-lib/aws-iam";
import type { ILogGroup } from "aws-cdk-lib/aws-logs";
import type { Construct } from "constructs";
import type { TlsUse } from "../../shared/fsc/settings.ts";
import { acknowledge } from "../acknowledge.ts";
import { fileAsset } from "../assets.ts";
import type { AwsSettings } from "../configuration/aws.ts";
import type { RolePolicy } from "../permissions.ts";
import { NODE_OPTIONS } from "../programs/node-options.ts";
import { program } from "../programs/programs.ts";

export interface TaskProps {
  name: TlsUse;
  tasks: AwsSettings["tasks"];
  policy: RolePolicy;
  logs: ILogGroup;
  /** The user's own, built from the Dockerfile. */
  image?: ecs.ContainerImage;
}

// A process that is not root cannot bind 443, so the load balancer maps the port.
export const TRAFFIC_PORT = 8443;
export const HEALTH_PORT = 8081;

const VOLUME = { sourceVolume: "app", containerPath: "/app" };

/** A task that runs as an ordinary user, on a file system that it cannot write to. */
export function taskDefinition(scope: Construct, props: TaskProps): ecs.FargateTaskDefinition {
  const { name, tasks, policy, logs } = props;
  const definition = new ecs.FargateTaskDefinition(scope, "Task", {
    cpu: tasks.cpu,
    memoryLimitMiB: tasks.memory,
    runtimePlatform: {
      cpuArchitecture: ecs.CpuArchitecture.ARM64,
      operatingSystemFamily: ecs.OperatingSystemFamily.LINUX,
    },
  });
  for (const statement of policy.statements) definition.addToTaskRolePolicy(statement);
  acknowledge(
    definition,
    "ECS2",
    "The variables hold names and public certificates. Keys are read from Secrets Manager.",
  );

  const own = props.image ?? (tasks.image ? imageNamed(definition, name, tasks.image) : undefined);
  const linuxParameters = new ecs.LinuxParameters(scope, "Linux");
  linuxParameters.dropCapabilities(ecs.Capability.ALL);
  const main = definition.addContainer(name, {
    image: own ?? imageNamed(definition, name, tasks.nodeImage),
    entryPoint: ["node", ...NODE_OPTIONS, "/app/main.mjs"],
    command: [name],
    environment: {
      ...policy.environment,
      AWS_REGION: definition.stack.region,
      // Half of these threads may look up names. With the default of four, two names that hang would stop all others.
      UV_THREADPOOL_SIZE: "16",
      PEERWAY_HOST: "0.0.0.0",
      PEERWAY_PORT: String(TRAFFIC_PORT),
      PEERWAY_HEALTH_PORT: String(HEALTH_PORT),
    },
    portMappings: [{ containerPort: TRAFFIC_PORT }, { containerPort: HEALTH_PORT }],
    user: "1000:1000",
    readonlyRootFilesystem: true,
    linuxParameters,
    stopTimeout: Duration.seconds(120),
    logging: ecs.LogDrivers.awsLogs({ logGroup: logs, streamPrefix: "task", mode: ecs.AwsLogDriverMode.NON_BLOCKING }),
  });
  if (!own) fetchBundleFirst(definition, main, props);
  return definition;
}

/** Without an image of ours, a container that runs first copies the bundle from S3 to a volume. */
function fetchBundleFirst(
  definition: ecs.FargateTaskDefinition,
  main: ecs.ContainerDefinition,
  props: TaskProps,
): void {
  const asset = fileAsset(definition, "Bundle", "main.mjs", program("task.mjs"));
  const bundles = asset.bucket.arnForObjects("*.mjs");
  definition.addToTaskRolePolicy(new PolicyStatement({ actions: ["s3:GetObject"], resources: [bundles] }));
  acknowledge(
    definition,
    "IAM5",
    "During a deployment, tasks of the revision before start too. They cannot list the bucket, and a key is a hash.",
  );
  definition.addVolume({ name: VOLUME.sourceVolume });
  // It runs as root, who owns the volume.
  const fetch = definition.addContainer("fetch", {
    image: imageNamed(definition, "fetch", props.tasks.awsCliImage),
    command: ["s3", "cp", "--only-show-errors", asset.s3ObjectUrl, "/app/main.mjs"],
    environment: { HOME: VOLUME.containerPath },
    essential: false,
    readonlyRootFilesystem: true,
    logging: ecs.LogDrivers.awsLogs({ logGroup: props.logs, streamPrefix: "task" }),
  });
  fetch.addMountPoints({ ...VOLUME, readOnly: false });
  main.addMountPoints({ ...VOLUME, readOnly: true });
  main.addContainerDependencies({ container: fetch, condition: ecs.ContainerDependencyCondition.SUCCESS });
}

/** An image by its name. One in a private ECR repository also needs leave to be pulled. */
function imageNamed(definition: ecs.FargateTaskDefinition, id: string, name: string): ecs.ContainerImage {
  const [, account, region, repositoryName, tag] =
    /^(\d{12})\.dkr\.ecr\.([\w-]+)\.[^/]+\/([^:@]+)(?:[:@](.+))?$/.exec(name) ?? [];
  if (!repositoryName) return ecs.ContainerImage.fromRegistry(name);
  const repositoryArn = definition.stack.formatArn({
    service: "ecr",
    account,
    region,
    resource: "repository",
    resourceName: repositoryName,
  });
  acknowledge(definition, "IAM5[Resource::*]", "ecr:GetAuthorizationToken takes no resource.");
  const repository = Repository.fromRepositoryAttributes(definition, `${id}Repository`, {
    repositoryArn,
    repositoryName,
  });
  return ecs.ContainerImage.fromEcrRepository(repository, tag);
}
