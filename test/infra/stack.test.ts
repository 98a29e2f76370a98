import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { App, Stack } from "aws-cdk-lib";
import { Annotations, Match } from "aws-cdk-lib/assertions";
import { Vpc } from "aws-cdk-lib/aws-ec2";
import { describe, expect, test } from "vitest";
import { checkDeployable } from "../../infra/configuration/deployable.ts";
import { readConfiguration } from "../../infra/configuration/read.ts";
import { Peerway } from "../../infra/peerway.ts";
import { federation } from "../support/cloud/federation.ts";
import { policiesOf } from "../support/cloud/iam.ts";
import { resolver, synthesize } from "../support/cloud/template.ts";
import { launch, peerwayHere, ROOT } from "../support/command.ts";
import { ALL_MODULES, FOR_APPROVERS } from "../support/modules.ts";
import { CA, certify, PSS } from "../support/openssl.ts";
import { scratchFolder } from "../support/scratch.ts";

const folder = scratchFolder();
const group = federation(folder);
const { all, warnings } = synthesize(`${ROOT}example/peerway.config.json`, folder);
const KEY = "arn:aws:kms:eu-central-1:123456789012:key/11111111-1111-1111-1111-111111111111";
const full = group
  .configure("full", {
    fsc: { outway: true, inwayAddress: "https://inway.full.test" },
    modules: { ...ALL_MODULES, ...FOR_APPROVERS, retention: { auditDays: 9 } },
    aws: { encryptionKeyArn: KEY },
  })
  .synthesize();
const VPC = { id: "vpc-0000000a", privateSubnetIds: ["subnet-0000000a", "subnet-0000000b"] };
const ELSEWHERE = "arn:aws:acm:us-east-1:999999999999:certificate/other";
const warningsOf = ({ path }) => checkDeployable(readConfiguration(path));

test("API Gateway's truststore leaves out a CA that has expired", () => {
  const [root, ...cas] = group.authorities;
  const expired = certify(folder, { subject: "/CN=Expired", issuer: root, extensions: CA, days: -1 });
  const intermediates = [expired, ...cas].map(({ certFile }) => certFile);
  const truststore = (stack) =>
    stack
      .all("ApiGatewayV2::DomainName")
      .map((domain) => domain.MutualTlsAuthentication)
      .find(Boolean);
  const lapsed = group.configure("lapsed", { group: { intermediates } }).synthesize();
  // Its name is the hash of its contents.
  expect(JSON.stringify(truststore(lapsed))).toContain(/\w{64}\.pem/.exec(JSON.stringify(truststore(full)))[0]);
});

describe("the example", () => {
  test("has no warnings, and keeps the logical IDs of what must never be replaced", () => {
    expect(warnings).toEqual([]);
    const kept = ["DynamoDB::Table", "KMS::Key", "SecretsManager::Secret"].flatMap(all);
    expect(kept.map(({ id }) => id)).toEqual([
      "PeerStoreTable886A0B0D",
      "PeerStoreSigningKey1BFD58912",
      "PeerStoreSealingKeyE8E9C3B1",
      "PeerStoremanagerTls33ECAF40",
      "PeerStoreinwayTls87C964DD",
      "PeerStoreoutwayTls033C5AF2",
    ]);
    for (const { resource } of kept)
      expect(resource).toMatchObject({ DeletionPolicy: "Retain", UpdateReplacePolicy: "Retain" });
    expect(kept[0]).toMatchObject({
      BillingMode: "PAY_PER_REQUEST",
      DeletionProtectionEnabled: true,
      PointInTimeRecoverySpecification: { PointInTimeRecoveryEnabled: true },
    });
  });

  test("gives each function its own bundle and role, on Node 24 and arm64", () => {
    const functions = all("Lambda::Function");
    for (const entry of functions) expect(entry).toMatchObject({ Runtime: "nodejs24.x", Architectures: ["arm64"] });
    expect(new Set(functions.flatMap(({ Code, Role }) => [Code.S3Key, JSON.stringify(Role)])).size).toBe(
      2 * functions.length,
    );
  });

  test("has no way round mTLS or IAM, and throttles and logs both APIs", () => {
    const open = all("ApiGatewayV2::Api")
      .filter((api) => !api.DisableExecuteApiEndpoint)
      .map(({ id }) => id);
    const routes = all("ApiGatewayV2::Route").filter(({ ApiId }) => open.includes(ApiId.Ref));
    expect(new Set(routes.map(({ AuthorizationType }) => AuthorizationType))).toEqual(new Set(["AWS_IAM"]));
    const stage = {
      DefaultRouteSettings: { ThrottlingRateLimit: 200 },
      AccessLogSettings: { Format: expect.any(String) },
    };
    expect(all("ApiGatewayV2::Stage")).toMatchObject([stage, stage]);
    expect(new Set(all("Logs::LogGroup").map(({ RetentionInDays }) => RetentionInDays))).toEqual(new Set([90]));
  });

  test("keeps the Outway internal, for the named sources only", () => {
    const ofOutway = (type) => all(type).filter(({ id }) => id.includes("outway"));
    expect(ofOutway("ElasticLoadBalancingV2::LoadBalancer")).toMatchObject([{ Scheme: "internal" }]);
    const rules = [
      ...ofOutway("EC2::SecurityGroup").flatMap((group) => group.SecurityGroupIngress ?? []),
      ...ofOutway("EC2::SecurityGroupIngress"),
    ];
    expect(rules.flatMap(({ CidrIp }) => CidrIp ?? [])).toEqual(["10.70.0.0/20"]);
  });

  test("runs its tasks as an ordinary user on a read-only file system, and scales and rolls them back", () => {
    const task = {
      ContainerDefinitions: [
        { User: "1000:1000", ReadonlyRootFilesystem: true, StopTimeout: 120 },
        { Essential: false },
      ],
    };
    expect(all("ECS::TaskDefinition")).toMatchObject([task, task]);
    const service = { DeploymentConfiguration: { DeploymentCircuitBreaker: { Enable: true, Rollback: true } } };
    expect(all("ECS::Service")).toMatchObject([service, service]);
    expect(all("ApplicationAutoScaling::ScalingPolicy")).toHaveLength(2);
  });

  test("sends every alarm to its topic, and has a section in the runbook for each", () => {
    const headings = readFileSync(`${ROOT}docs/guide/runbook.md`, "utf8").match(
      /(?<=^## ).*(?=\n\n(?!This has no alarm))/gm,
    );
    const sections = [...all("CloudWatch::Alarm"), ...full.all("CloudWatch::Alarm")].map(
      ({ AlarmDescription, AlarmActions, Metrics = [] }) => {
        expect(AlarmActions).toEqual([{ Ref: all("SNS::Topic")[0].id }]);
        expect(Metrics.filter(({ MetricStat }) => MetricStat).length).toBeLessThanOrEqual(10);
        return AlarmDescription.split("docs/guide/runbook.md#")[1];
      },
    );
    expect(new Set(sections)).toEqual(new Set(headings.map((heading) => heading.toLowerCase().replaceAll(" ", "-"))));
  });
});

test("the modules' keys keep their logical IDs, and only their own API has no authorizer", () => {
  expect(full.all("KMS::Key").map(({ id, resource }) => `${id} ${resource.DeletionPolicy}`)).toMatchInlineSnapshot(`
    [
      "PeerStoreSigningKey1BFD58912 Retain",
      "PeerStoreottoKey169432461 Retain",
      "PeerStoreocenKey107EC3C1B Retain",
      "PeerStoreSealingKeyE8E9C3B1 Retain",
    ]
  `);
  expect(
    full.all("ApiGatewayV2::DomainName").map((domain) => [domain.DomainName, "MutualTlsAuthentication" in domain]),
  ).toEqual([
    ["manager.full.test", true],
    ["public.full.test", false],
  ]);
  const open = full
    .all("ApiGatewayV2::Route")
    .filter(({ ApiId }) => ApiId.Ref.includes("Public"))
    .map(({ RouteKey }) => RouteKey);
  expect(open.filter((route) => / \/(federation|organization)/.test(route) && !route.startsWith("GET "))).toEqual([]);
  expect(full.warnings).toEqual([]);
});

// In an upgrade, a role has a policy of the release beside its own for a while.
test("with everything on, each role's policy takes at most half of IAM's limit, and the console's fits", () => {
  const long = new Proxy({}, { get: () => ({ Arn: "x".repeat(120), Ref: "x".repeat(10) }) });
  for (const { roleId, PolicyDocument } of policiesOf(full)) {
    const { length } = JSON.stringify(resolver(full, long)(PolicyDocument));
    expect(length, roleId).toBeLessThan(/console/.test(roleId) ? 10_240 : 5120);
  }
});

test("the Inway may call only what is listed, and an Outway with HTTPS has port 443", () => {
  const inwayMayInvoke = [
    "arn:aws:lambda:eu-central-1:123456789012:function:api-*",
    "arn:aws:execute-api:eu-central-1:123456789012:a1b2c3/*",
  ];
  const fsc = { outway: true, outwayTls: true, inwayAddress: "https://inway.own.test:8443" };
  const own = group.configure("own", { aws: { inwayMayInvoke }, fsc }).synthesize();
  const invoking = own
    .all("IAM::Policy")
    .filter(({ id }) => /Tasks/.test(id))
    .flatMap(({ id, PolicyDocument }) =>
      PolicyDocument.Statement.filter(({ Action }) => /Invoke/.test(Action)).map(({ Resource }) => [
        /inway/.test(id),
        Resource,
      ]),
    );
  expect(invoking).toEqual(inwayMayInvoke.map((arn) => [true, arn]));
  expect(own.all("ElasticLoadBalancingV2::Listener").map(({ Port }) => Port)).toEqual([8443, 443]);
  const all = group.configure("all", {
    aws: { inwayMayInvoke: ["arn:aws:lambda:eu-central-1:123456789012:function:*"] },
    fsc,
  });
  expect(() => readConfiguration(all.path)).toThrow(/aws.inwayMayInvoke/);
});

test("a peer may use its own VPC and its own image", () => {
  const vpc = {
    id: "vpc-0123456789abcdef0",
    privateSubnetIds: ["subnet-0123456789abcdef1"],
    publicSubnetIds: ["subnet-0123456789abcdef2"],
  };
  const tasks = { image: "123456789012.dkr.ecr.eu-central-1.example.test/team/peerway:1" };
  const aws = { vpc, tasks, outwayClients: ["sg-0123456789abcdef0", "pl-0123456789abcdef0"], hostedZone: undefined };
  const own = group
    .configure("own", { aws, fsc: { outway: true, inwayAddress: "https://inway.own.test" } })
    .synthesize();
  expect([own.all("EC2::VPC"), own.all("Route53::RecordSet"), own.warnings]).toEqual([[], [], []]);
  expect(own.all("ElasticLoadBalancingV2::LoadBalancer").map(({ Subnets }) => Subnets)).toEqual([
    vpc.publicSubnetIds,
    vpc.privateSubnetIds,
  ]);
  expect(own.all("ECS::TaskDefinition").map(({ ContainerDefinitions }) => ContainerDefinitions.length)).toEqual([1, 1]);
  expect(JSON.stringify(own.all("IAM::Policy"))).toMatch(/ecr:BatchGetImage.*repository\/team\/peerway/);
});

test("a key above RSA-2048, or a PSS chain, gets a warning at synth that names the container ingress", () => {
  const stack = new Stack(new App({ outdir: join(folder, "warned") }), "Own");
  new Peerway(stack, "Peer", { configuration: group.configure("large", { tlsKey: "RSA-3072" }).configuration });
  Annotations.fromStack(stack).hasWarning("/Own/Peer", Match.stringLikeRegexp('3072 bits.*aws.ingress to "container"'));
  const pss = federation(folder, { key: "RSA-2048", options: PSS });
  expect(warningsOf(pss.configure("pss"))).toEqual([expect.stringMatching(/RSA-PSS.*aws.ingress to "container"/)]);
});

test.each([
  [{ aws: { ingress: "alb" } }, /aws\.ingress/],
  [{ aws: { managerCertificate: undefined } }, /aws\.managerCertificate: is missing/],
  [{ aws: { tasks: { cpu: 256, memory: 4096 } } }, /aws\.tasks\.memory/],
  [{ aws: { logRetentionDays: 2 } }, /aws\.logRetentionDays/],
  [{ aws: { signingKeys: [{ name: "1" }, { name: "1" }] } }, /aws\.signingKeys/],
  [{ aws: { hostedZone: { id: "Z1", name: "d.test" } } }, /aws\.hostedZone\.name/],
  [{ aws: { outwayClients: ["0.0.0.0/0"] } }, /aws\.outwayClients\[0\]: is too wide/],
  [{ aws: { outwayClients: [] }, fsc: { outway: true } }, /aws\.outwayClients/],
  [
    { aws: { ingress: "container", vpc: { ...VPC, publicSubnetIds: ["subnet-0000000c"] } } },
    /aws\.vpc\.publicSubnetIds: must name a subnet in the zone of each/,
  ],
  [{ aws: { vpc: { ...VPC, id: "vpc-0123" } } }, /aws\.vpc\.id: must be a VPC's ID/],
  [
    { aws: { vpc: { ...VPC, privateSubnetIds: ["subnet-01"] } } },
    /aws\.vpc\.privateSubnetIds\[0\]: must be a subnet's/,
  ],
  [{ aws: { vpc: { ...VPC, cidr: "10.0.0.0/16" } } }, /aws\.vpc: must have either/],
  [{ aws: { outwayClients: ["sg-01"] } }, /aws\.outwayClients\[0\]/],
  [
    { aws: { publicCertificateArn: ELSEWHERE }, modules: { ocen: {} } },
    /aws\.publicCertificateArn: is in the region us-east-1/,
  ],
  [
    { aws: { publicCertificateArn: ELSEWHERE }, modules: { ocen: {} } },
    /aws\.publicCertificateArn: is in the account 9+,/,
  ],
  [{ aws: { adopt: { keys: { singing: KEY } } } }, /aws\.adopt\.keys: 'singing' names no key/],
  [{ aws: { reservedConcurrency: { tokens: 5 } } }, /aws\.reservedConcurrency/],
  [{ aws: { fixedAddresses: true }, fsc: false, modules: { ocen: {} } }, /aws\.fixedAddresses/],
  [{ fsc: { managerAddress: "https://manager.bad.test:8443" } }, /fsc\.managerAddress: .*443 only/],
  [{ fsc: { managerAddress: "https://192.0.2.1" } }, /fsc\.managerAddress: must have a host name/],
  [{ fsc: { managerAddress: "https://other.bad.test" } }, /aws\.managerCertificate\.file: it is not for other/],
  [{ fsc: { peerId: "someone-else" } }, /aws\.managerCertificate\.file: it is for Peer/],
  [{ fsc: { inwayAddress: "https://manager.bad.test:8443" } }, /fsc\.inwayAddress/],
  [{ modules: { ocen: {}, publicAddress: undefined } }, /publicAddress: is missing/],
  [{ modules: { ocen: {}, publicAddress: "https://manager.bad.test" } }, /publicAddress: needs a host name of its own/],
  [{ modules: { ocen: {}, publicAddress: "https://public.bad.test:8443" } }, /publicAddress: .*443 only/],
  [
    { modules: { ocen: {} }, aws: { publicCertificateArn: undefined, hostedZone: undefined } },
    /aws\.publicCertificateArn: is missing/,
  ],
  [{ modules: { ocen: {} }, fsc: false, aws: { ingress: "container" } }, /aws\.ingress: can be container only/],
  [{ modules: { otto: {} }, fsc: false }, /otto\.address: is missing/],
  [{ modules: { otto: { address: "https://x.bad.test" } } }, /otto\.address: is for a deployment without FSC/],
  [{ modules: { otto: {}, group: undefined } }, /group: is missing/],
  [{ modules: { defence: { account: { day: 10 } } } }, /defence\.account: must be above/],
  [{ modules: { fetch: { addresses: "loopback" } } }, /fetch\.addresses/],
  [{ fsc: false }, /fsc: is missing, and no other module is on/],
  [{ group: { minTlsVersion: "TLSv1.3" } }, /group\.minTlsVersion/],
  [{ group: { intermediates: Array(100).fill(group.authorities[1].certFile) }, fsc: { outway: true } }, /56 KiB/],
])("a bad configuration fails with the field's name (%#)", (changes, message) => {
  expect(() => warningsOf(group.configure("bad", changes))).toThrow(message);
});

test("every mistake is reported, and not only the first few", () => {
  const linesFor = (changes) => {
    try {
      return warningsOf(group.configure("bad", changes));
    } catch ({ lines }) {
      return lines.map((line) => line.split(": ")[1]);
    }
  };
  const aws = { ingress: "alb", stackName: "", logRetentionDays: 2, requestsPerSecond: 0, alarmEmails: ["x"] };
  expect(linesFor({ aws })).toHaveLength(5);
  const fsc = { managerAddress: "http://a.test", inwayAddress: "https://b.test:1" };
  expect(linesFor({ fsc, group: { intermediates: ["a.pem", "b.pem"] } })).toHaveLength(4);
  const { file } = group.configure("bad").configuration.aws.managerCertificate;
  expect(
    linesFor({
      fsc: { outway: true },
      aws: { outwayClients: [], hostedZone: undefined, managerCertificate: { file } },
    }),
  ).toEqual(["aws.outwayClients", "aws.managerCertificate.arn", "aws.managerCertificate.ownershipArn"]);
});

test("an expired certificate is a warning, and the container ingress reads none", () => {
  const { arn, ownershipArn } = group.configure("late").configuration.aws.managerCertificate;
  const extensions = ["subjectAltName=DNS:manager.late.test"];
  const { certFile: file } = group.issue({ subject: "/serialNumber=id-late/O=Late", extensions, days: -1 });
  const late = group.configure("late", { aws: { managerCertificate: { arn, ownershipArn, file } } });
  expect(warningsOf(late)).toEqual([expect.stringMatching(/expired at/)]);
  const managerCertificate = { file: "absent.pem", arn: "", ownershipArn: "" };
  expect(warningsOf(group.configure("late", { aws: { ingress: "container", managerCertificate } }))).toEqual([]);
});

test("the construct refuses ARNs of another region than its stack's, and a VPC that lacks a public subnet", () => {
  const { configuration } = group.configure("own", { fsc: { inwayAddress: "https://inway.own.test" } });
  const stack = new Stack(new App(), "Own", { env: { region: "eu-west-1" } });
  const availabilityZones = ["eu-west-1a", "eu-west-1b"];
  const vpc = Vpc.fromVpcAttributes(stack, "Vpc", { vpcId: VPC.id, availabilityZones, ...VPC });
  expect(() => new Peerway(stack, "Peer", { configuration, vpc })).toThrow(
    /vpc: needs a public subnet.*the stack in eu-west-1/s,
  );
});

test("peerway init writes a configuration that names what is missing, and works once that is filled in", async () => {
  const path = join(folder, "peerway.config.json");
  expect((await peerwayHere(["init"], { cwd: folder })).status).toBe(0);
  expect((await peerwayHere(["init"], { cwd: folder })).stderr).toMatch(/exists already/);
  const synth = await launch(process.execPath, [`${ROOT}infra/app.ts`], { cwd: folder }).done;
  expect(synth).toMatchObject({ status: 1, stderr: expect.stringMatching(/^error: peerway.config.json: group\.id: /) });

  const { group: rules, fsc, aws } = group.configure("filled").configuration;
  const values = { ...rules, ...fsc, ...aws.managerCertificate };
  const filled = readFileSync(path, "utf8").replace(
    /^( +)"(\w+)": (""|\[.*\]|"manager.pem")/gm,
    (line, indent, name) => (values[name] ? `${indent}"${name}": ${JSON.stringify(values[name])}` : line),
  );
  writeFileSync(path, filled);
  expect(warningsOf({ path })).toEqual([]);
});
