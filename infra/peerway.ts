import { Annotations, CfnOutput, Stack, Token } from "aws-cdk-lib";
import type { ITable } from "aws-cdk-lib/aws-dynamodb";
import type { ISubnet, IVpc } from "aws-cdk-lib/aws-ec2";
import { Cluster, type ContainerImage } from "aws-cdk-lib/aws-ecs";
import type { IManagedPolicy } from "aws-cdk-lib/aws-iam";
import type { ITopic } from "aws-cdk-lib/aws-sns";
import { Construct } from "constructs";
import { fsc as FSC } from "../functions/fsc/module.ts";
import { PERMISSIONS } from "../functions/fsc/permissions.ts";
import { type FunctionName, functionsOf } from "../functions/routes.ts";
import type { Permissions } from "../functions/runtime/permissions.ts";
import type { TlsUse } from "../shared/fsc/settings.ts";
import { acknowledge } from "./acknowledge.ts";
import { AccessLogs } from "./apis/access-logs.ts";
import { AdminApi } from "./apis/admin-api.ts";
import { ManagerApi } from "./apis/manager-api.ts";
import { PublicApi } from "./apis/public-api.ts";
import { type Circumstances, checkDeployable } from "./configuration/deployable.ts";
import { isBehindGateway } from "./configuration/gateway.ts";
import { publicHost } from "./configuration/needs.ts";
import { OUTPUTS } from "./configuration/outputs.ts";
import { type Configuration, checkConfiguration, readConfiguration } from "./configuration/read.ts";
import type { ConfigurationInput } from "./configuration/schema.ts";
import { publishManager, publishName } from "./dns.ts";
import { setFlags } from "./flags.ts";
import { PeerFunction } from "./function.ts";
import { Monitoring } from "./monitoring/monitoring.ts";
import { Notices } from "./notices.ts";
import { invoking, type Resources, rolePolicyFor } from "./permissions.ts";
import { Store } from "./storage/store.ts";
import { Network } from "./tasks/network.ts";
import { TaskService } from "./tasks/task-service.ts";

export interface PeerwayProps {
  /** The path of a `peerway.config.json`, or what it would hold, with paths from the working folder. */
  configuration: string | ConfigurationInput;
  /** A VPC for the tasks, in place of `aws.vpc`. */
  vpc?: IVpc;
  /** An image built from the Dockerfile, in place of `aws.tasks.image`. */
  image?: ContainerImage;
}

/**
 * An FSC peer: its Manager, the proxies and modules that its configuration asks for, and what it takes to operate them.
 *
 * @example
 * const peer = new Peerway(stack, "Peer", { configuration: "peerway.config.json" });
 * operators.addManagedPolicy(peer.readWritePolicy);
 */
export class Peerway extends Construct {
  readonly table: ITable;
  /** Gets every alarm. */
  readonly alarmTopic: ITopic;
  /** Gets the notices about Contracts, if the configuration has `notices`. */
  readonly noticeTopic?: ITopic;
  readonly readOnlyPolicy: IManagedPolicy;
  readonly readWritePolicy: IManagedPolicy;
  readonly inway?: TaskService;
  readonly outway?: TaskService;

  constructor(scope: Construct, id: string, props: PeerwayProps) {
    super(scope, id);
    setFlags(this);
    const configuration =
      typeof props.configuration === "string"
        ? readConfiguration(props.configuration)
        : checkConfiguration(props.configuration, this.node.path, ".");
    for (const [index, warning] of checkDeployable(configuration, circumstancesOf(this, props.vpc)).entries()) {
      Annotations.of(this).addWarningV2(`peerway:ingress${index}`, warning);
    }
    const { settings, aws } = configuration;
    const { fsc } = settings;

    const store = new Store(this, configuration);
    // A peer with nothing to run in a VPC gets none.
    const needsVpc = aws.ingress === "container" || aws.fixedAddresses || fsc?.inwayAddress || fsc?.outway;
    const network = needsVpc ? new Network(this, aws, props.vpc) : undefined;
    const deployment = `${Stack.of(this).stackName}/${id}`;
    this.noticeTopic = settings.notices && new Notices(this, aws).topic;
    const resources: Resources = { store, deployment, fsc, noticeTopic: this.noticeTopic?.topicArn };
    const functions = this.#functions(configuration, resources, network);

    const parts = { functions, aws, accessLogs: new AccessLogs(this, aws) };
    const admin = new AdminApi(this, parts);
    const hostedConsole = functions.get("console");
    if (hostedConsole) admin.admitConsole(hostedConsole, settings);
    const manager = isBehindGateway(configuration) ? new ManagerApi(this, configuration, parts) : undefined;
    const open = publicHost(settings) ? new PublicApi(this, configuration, parts) : undefined;
    // API Gateway takes one new domain in 30 s.
    if (manager) open?.domainName.node.addDependency(manager.domainName, manager.api);
    if (manager) admin.letRenew(manager.certificate);
    const tasks = network ? this.#tasks(configuration, resources, network, props.image) : [];
    this.inway = tasks.find(({ name }) => name === "inway");
    this.outway = tasks.find(({ name }) => name === "outway");

    const entrance = (manager ?? tasks.find(({ name }) => name === "manager"))?.entrance;
    if (entrance) publishManager(this, aws, entrance);
    if (this.inway?.entrance) publishName(this.inway, aws, this.inway.entrance);
    const outgoing = aws.fixedAddresses && network?.outgoingAddresses.join(" ");
    if (outgoing) new CfnOutput(this, "OutgoingAddresses", { value: outgoing, description: OUTPUTS.outgoingAddresses });

    const { topic } = new Monitoring(this, aws, {
      deployment,
      table: store.table,
      functions: [...functions.values()],
      settings,
      apis: [manager, admin, open].flatMap((part) => part?.api ?? []),
      tasks,
      certificates: { Gateway: manager?.certificate, Ownership: manager?.ownership, Public: open?.certificate },
    });
    this.table = store.table;
    this.alarmTopic = topic;
    this.readOnlyPolicy = admin.readOnlyPolicy;
    this.readWritePolicy = admin.readWritePolicy;
    if (this.outway) functions.get("admin-peer")?.lambda.addEnvironment("PEERWAY_OUTWAY_ADDRESS", this.outway.url);
  }

  /** Makes the function that others nudge first, and adds it to `resources` for their policies. */
  #functions(configuration: Configuration, resources: Resources, network?: Network): Map<FunctionName, PeerFunction> {
    const { settings, aws } = configuration;
    const scope = new Construct(this, "Functions");
    const functions = new Map<FunctionName, PeerFunction>();
    const add = (name: FunctionName): PeerFunction => {
      const through = aws.fixedAddresses && name in FSC.functions ? network : undefined;
      const made = functions.get(name) ?? new PeerFunction(scope, name, configuration, resources, through);
      functions.set(name, made);
      return made;
    };
    for (const [name, { nudged }] of functionsOf(undefined, settings)) {
      if (nudged) resources.nudged = add(name).lambda;
    }
    const domains = [
      "admin",
      ...(isBehindGateway(configuration) ? ["peers" as const] : []),
      "public",
      undefined,
    ] as const;
    for (const [name] of domains.flatMap((domain) => functionsOf(domain, settings))) add(name);
    return functions;
  }

  #tasks(
    { settings, aws }: Configuration,
    resources: Resources,
    network: Network,
    image?: ContainerImage,
  ): TaskService[] {
    if (!settings.fsc) return [];
    const { managerAddress, inwayAddress, outway } = settings.fsc;
    const wanted: { name: TlsUse; permissions: Permissions[]; address?: string }[] = [];
    if (aws.ingress === "container") {
      wanted.push({
        name: "manager",
        permissions: functionsOf("peers", settings).map(([, { permissions }]) => permissions),
        address: managerAddress,
      });
    }
    if (inwayAddress) wanted.push({ name: "inway", permissions: [PERMISSIONS.inway], address: inwayAddress });
    if (outway) wanted.push({ name: "outway", permissions: [PERMISSIONS.outway] });
    if (wanted.length === 0) return [];

    const scope = new Construct(this, "Tasks");
    const cluster = new Cluster(scope, "Cluster", { vpc: network.vpc });
    acknowledge(
      cluster,
      "ECS4",
      "The tasks emit their own metrics, and Container Insights would cost more than they do.",
    );
    return wanted.map(({ name, permissions, address }) => {
      const policy = rolePolicyFor(permissions, resources);
      policy.environment.PEERWAY_SETTINGS = JSON.stringify(settings);
      if (name === "inway") policy.statements.push(...invoking(aws.inwayMayInvoke));
      return new TaskService(scope, name, {
        aws,
        network,
        cluster,
        policy,
        image,
        address,
        isTls: settings.fsc?.outwayTls,
      });
    });
  }
}

function circumstancesOf(scope: Construct, vpc: IVpc | undefined): Circumstances {
  const { region, account } = Stack.of(scope);
  const known = (value: string): string | undefined => (Token.isUnresolved(value) ? undefined : value);
  const zonesOf = (subnets: ISubnet[]): string[] => subnets.map(({ availabilityZone }) => availabilityZone);
  const ownVpc = vpc && { privateZones: zonesOf(vpc.privateSubnets), publicZones: zonesOf(vpc.publicSubnets) };
  return { region: known(region), account: known(account), ownVpc };
}
