import { CfnOutput, Duration } from "aws-cdk-lib";
import * as ec2 from "aws-cdk-lib/aws-ec2";
import * as ecs from "aws-cdk-lib/aws-ecs";
import * as elb from "aws-cdk-lib/aws-elasticloadbalancingv2";
import type { IGrantable, IPrincipal } from "aws-cdk-lib/aws-iam";
import type { LogGroup } from "aws-cdk-lib/aws-logs";
import { LoadBalancerTarget } from "aws-cdk-lib/aws-route53-targets";
import { Construct } from "constructs";
import type { TlsUse } from "../../shared/fsc/settings.ts";
import { hostOf, portOf } from "../../shared/platform/group/address.ts";
import { acknowledge } from "../acknowledge.ts";
import type { AwsSettings } from "../configuration/aws.ts";
import { OUTPUTS } from "../configuration/outputs.ts";
import type { Entrance } from "../dns.ts";
import type { RolePolicy } from "../permissions.ts";
import { logGroup } from "../storage/logs.ts";
import type { Network } from "./network.ts";
import { HEALTH_PORT, TRAFFIC_PORT, taskDefinition } from "./task-definition.ts";

export interface TaskServiceProps {
  aws: AwsSettings;
  network: Network;
  cluster: ecs.ICluster;
  policy: RolePolicy;
  image?: ecs.ContainerImage;
  /** Where other Peers reach it. Without one it is internal, and only `aws.outwayClients` may connect. */
  address?: string;
  /** Whether an internal one serves HTTPS. */
  isTls?: boolean;
}

/** A Fargate service behind a network load balancer that passes TCP through, so that TLS ends in the task. */
export class TaskService extends Construct implements IGrantable {
  /** Its role, so that `myFunction.grantInvoke(peer.inway)` lets the Inway call a function. */
  readonly grantPrincipal: IPrincipal;
  /** Where it is reached. */
  readonly url: string;
  /** Where other Peers reach it, if they do. */
  readonly entrance?: Entrance;
  readonly name: TlsUse;
  readonly logs: LogGroup;
  readonly service: ecs.FargateService;
  readonly loadBalancer: elb.NetworkLoadBalancer;
  readonly targets: elb.NetworkTargetGroup;

  constructor(scope: Construct, name: TlsUse, props: TaskServiceProps) {
    super(scope, name);
    const { aws, network, address, isTls } = props;
    const { vpc } = network;
    this.name = name;
    this.logs = logGroup(this, aws);
    this.service = new ecs.FargateService(this, "Service", {
      cluster: props.cluster,
      taskDefinition: taskDefinition(this, { ...props, name, tasks: aws.tasks, logs: this.logs }),
      vpcSubnets: network.privateSubnets,
      circuitBreaker: { enable: true, rollback: true },
      minHealthyPercent: 100,
      healthCheckGracePeriod: Duration.seconds(60),
    });
    const { taskDefinition: definition } = this.service;
    this.grantPrincipal = definition.taskRole;
    for (const arn of name === "inway" ? aws.inwayMayInvoke.filter((each) => each.includes("*")) : []) {
      acknowledge(definition, `IAM5[Resource::${arn}]`, "The operator has named these in aws.inwayMayInvoke.");
    }
    // The first task has to pull its image, so the way out must be there before it starts.
    this.service.node.addDependency(vpc.selectSubnets(network.privateSubnets).internetConnectivityEstablished);
    this.service
      .autoScaleTaskCount({ minCapacity: aws.tasks.min, maxCapacity: aws.tasks.max })
      // Node uses one core, however many the task has.
      .scaleOnCpuUtilization("Cpu", { targetUtilizationPercent: 60 / Math.max(1, aws.tasks.cpu / 1024) });

    const port = address ? portOf(address) : isTls ? 443 : 80;
    const entrance = new ec2.SecurityGroup(this, "Entrance", { vpc, allowAllOutbound: false });
    for (const source of address ? [ec2.Peer.anyIpv4()] : aws.outwayClients.map(toPeer)) {
      entrance.addIngressRule(source, ec2.Port.tcp(port));
    }
    if (address) acknowledge(entrance, "EC23", "Any Peer may connect. The task admits only certificates of the Group.");
    for (const target of [TRAFFIC_PORT, HEALTH_PORT])
      this.service.connections.allowFrom(entrance, ec2.Port.tcp(target));

    // The addresses of a load balancer that exists cannot be changed, so this is another one.
    const isFixed = aws.fixedAddresses && name === "inway";
    this.loadBalancer = new elb.NetworkLoadBalancer(this, isFixed ? "FixedLoadBalancer" : "LoadBalancer", {
      vpc,
      internetFacing: address !== undefined,
      ...(isFixed
        ? { subnetMappings: this.#fixedAddresses(network) }
        : { vpcSubnets: address ? network.publicSubnets : network.privateSubnets }),
      securityGroups: [entrance],
      crossZoneEnabled: true,
    });
    acknowledge(this.loadBalancer, "ELB2", "A network load balancer writes access logs for TLS listeners only.");
    this.targets = this.loadBalancer.addListener("Listener", { port }).addTargets("Tasks", {
      port: TRAFFIC_PORT,
      protocol: elb.Protocol.TCP,
      targets: [this.service],
      // Handshakes are queued and logged by the client's address, which the load balancer would otherwise hide.
      preserveClientIp: address ? true : undefined,
      // New connections can arrive for two minutes, and the task closes each after one more.
      deregistrationDelay: Duration.minutes(3),
      healthCheck: {
        protocol: elb.Protocol.HTTP,
        port: String(HEALTH_PORT),
        interval: Duration.seconds(10),
        healthyThresholdCount: 2,
      },
    });

    const dnsName = this.loadBalancer.loadBalancerDnsName;
    this.url = address ?? `${isTls ? "https" : "http"}://${dnsName}`;
    if (address) this.entrance = { host: hostOf(address), dnsName, alias: new LoadBalancerTarget(this.loadBalancer) };
    else new CfnOutput(this, "Url", { value: this.url, description: "Where your clients reach the Outway" });
  }

  #fixedAddresses({ vpc, publicSubnets }: Network): elb.SubnetMapping[] {
    const { subnets, internetConnectivityEstablished } = vpc.selectSubnets(publicSubnets);
    const addresses = subnets.map((_, index) => new ec2.CfnEIP(this, `Address${index}`, { domain: "vpc" }));
    this.node.addDependency(internetConnectivityEstablished);
    new CfnOutput(this, "Addresses", {
      value: addresses.map(({ ref }) => ref).join(" "),
      description: OUTPUTS.inwayAddresses,
    });
    return subnets.map((subnet, index) => ({ subnet, allocationId: addresses[index]?.attrAllocationId }));
  }
}

function toPeer(source: string): ec2.IPeer {
  if (source.startsWith("sg-")) return ec2.Peer.securityGroupId(source);
  return source.startsWith("pl-") ? ec2.Peer.prefixList(source) : ec2.Peer.ipv4(source);
}
