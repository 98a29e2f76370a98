// Each setting that changes which resources a stack has: what it makes, and that it can be turned on and off again.
import { execFileSync } from "node:child_process";
import { readFileSync, realpathSync } from "node:fs";
import { dirname, join } from "node:path";
import { CURRENTLY_RECOMMENDED_FLAGS } from "aws-cdk-lib/cx-api";
import { describe, expect, test } from "vitest";
import { keysToAdopt } from "../../cli/aws/changes.ts";
import { FUNCTIONS } from "../../functions/routes.ts";
import { editConfiguration } from "../../infra/configuration/edit.ts";
import { readConfiguration } from "../../infra/configuration/read.ts";
import { plainApp } from "../../infra/plain-app.ts";
import { routeFor } from "../support/cloud/api-gateway.ts";
import { arn } from "../support/cloud/arn.ts";
import { federation } from "../support/cloud/federation.ts";
import { isLike, policiesOf } from "../support/cloud/iam.ts";
import { resolver } from "../support/cloud/template.ts";
import { harmOf } from "../support/cloud/updates.ts";
import { launch, ROOT } from "../support/command.ts";
import { ALL_MODULES, FOR_APPROVERS } from "../support/modules.ts";
import { lacksTool } from "../support/reference.ts";
import { scratchFolder } from "../support/scratch.ts";
import { pathOf } from "../support/servers.ts";

const folder = scratchFolder();
const group = federation(folder);
const fsc = { outway: true, inwayAddress: "https://inway.peer.test" };
const uuid = (digit) => "11111111-1111-1111-1111-111111111111".replaceAll("1", digit);
const key = (digit) => arn("kms", `key/${uuid(digit)}`);
const KEY = key(1);
const { eduid, futoin } = ALL_MODULES;
const { arn: certificate, file } = group.configure("peer").configuration.aws.managerCertificate;
const subnets = (...letters) => letters.map((letter) => `subnet-0000000${letter}`);
const OPTIONS = { fixedAddresses: true, encryptionKeyArn: KEY, reservedConcurrency: { token: 20 } };

const SWITCHES = {
  usual: { fsc },
  "no proxies": {},
  container: { fsc, aws: { ingress: "container" } },
  "edu-ID and FTN8": { fsc, modules: { eduid, futoin } },
  "no FSC": { fsc: false, modules: { eduid, futoin } },
  "own VPC": {
    fsc,
    aws: { vpc: { id: "vpc-0000000a", privateSubnetIds: subnets("a", "b"), publicSubnetIds: subnets("c", "d") } },
  },
  "certificates by the zone": {
    fsc,
    modules: { eduid },
    aws: { managerCertificate: { arn: certificate, file }, publicCertificateArn: undefined },
  },
  "console and notices": { fsc, modules: FOR_APPROVERS },
  options: { fsc, aws: OPTIONS },
};
const OTHERS = {
  everything: {
    fsc,
    modules: { ...ALL_MODULES, ...FOR_APPROVERS, retention: { auditDays: 9 } },
    aws: { ...OPTIONS, alarmEmails: ["a@peer.test"], noticeEmails: ["b@peer.test"] },
  },
  adopting: {
    fsc,
    aws: {
      adopt: {
        table: "restored",
        keys: { "signing-1": key(2), sealing: key(3) },
        secrets: { manager: arn("secretsmanager", "secret:manager-AbCdEf") },
      },
    },
  },
};

/** Through the CDK's own command, as a user of the checkout does. */
async function withCdk(name, changes) {
  const { path } = group.configure("peer", changes);
  const outdir = join(folder, name);
  const env = { PEERWAY_CONFIG: path, HOME: folder, CDK_DISABLE_CLI_TELEMETRY: "true", CDK_DISABLE_VERSION_CHECK: "1" };
  const nowhere = { AWS_ENDPOINT_URL: "http://127.0.0.1:1", AWS_REGION: "eu-central-1", AWS_MAX_ATTEMPTS: "1" };
  const args = [
    `${ROOT}node_modules/aws-cdk/bin/cdk`,
    "synth",
    "--quiet",
    "--no-notices",
    "--strict",
    "--output",
    outdir,
  ];
  const { status, stderr } = await launch(process.execPath, args, { cwd: ROOT, env: { ...env, ...nowhere } }).done;
  expect(status, `${name}: ${stderr}`).toBe(0);
  const templateFile = join(outdir, "peer.template.json");
  const template = JSON.parse(readFileSync(templateFile, "utf8"));
  delete template.Resources.CDKMetadata;
  const all = (type) =>
    Object.entries(template.Resources).flatMap(([id, each]) =>
      each.Type === `AWS::${type}` ? { id, ...each, ...each.Properties } : [],
    );
  return { name: "peer", templateFile, template, all };
}

const stacks = {};
for (const [name, changes] of Object.entries({ ...SWITCHES, ...OTHERS })) stacks[name] = await withCdk(name, changes);
const outputsOf = ({ template }) => Object.values(template.Outputs).map(({ Description }) => Description);

test.skipIf(lacksTool("cfn-lint"))(
  "cfn-lint finds no error in any kind of template",
  () => {
    // conda-forge's build of the command is broken, so this asks its Python.
    const lint =
      "import sys, cfnlint.api\nfor f in sys.argv[1:]:\n  for m in cfnlint.api.lint_file(__import__('pathlib').Path(f)): print(m.rule.id, m.message)";
    const python = join(dirname(realpathSync(pathOf("cfn-lint"))), "python");
    const files = Object.values(stacks).map(({ templateFile }) => templateFile);
    const found = execFileSync(python, ["-c", lint, ...files], { encoding: "utf8" }).split("\n");
    // The CDK spells out dependencies that a reference implies.
    expect([...new Set(found.filter((line) => line && !line.startsWith("W3005")))]).toEqual([]);
  },
  300_000,
);

test("any switch can follow any other and be undone, with nothing replaced, lost or clashing", () => {
  const templates = Object.keys(SWITCHES).map((name) => stacks[name].template);
  expect(templates.flatMap((one) => templates.flatMap((other) => harmOf([one, other, one])))).toEqual([]);
});

test("a module's signing key leaves with its module, and comes back by what `peerway deploy` notes", async () => {
  const [before, after] = [stacks.everything.template, stacks.options.template];
  expect(harmOf([before, after])).toEqual([
    expect.stringMatching(/ottoKey1\w+ leaves/),
    expect.stringMatching(/ocenKey1\w+ leaves/),
  ]);
  const peer = group.configure("peer", OTHERS.everything);
  const stack = { physicalId: async (id) => uuid(id.includes("otto") ? 4 : 5) };
  const where = { partition: "aws", region: "eu-central-1", account: "123456789012" };
  await editConfiguration(peer.path, await keysToAdopt({ stack, before, after }, readConfiguration(peer.path), where));
  const again = peer.synthesize();
  expect(again.all("KMS::Key").map(({ id }) => id)).toEqual(stacks.options.all("KMS::Key").map(({ id }) => id));
  expect(JSON.stringify(again.all("Lambda::Function"))).toContain(`"PEERWAY_OTTO_KEYS":"${key(4)}"`);
});

test("the resources are the same with the checkout's feature flags, with none, and with those of `cdk init`", () => {
  const { path } = group.configure("peer", OTHERS.everything);
  // Only the order within a policy's lists follows the app's flags.
  const settled = (name, value) => {
    if (["Metadata", "S3Key", "TruststoreUri"].includes(name)) return undefined;
    return /^(Action|Resource)$/.test(name) && Array.isArray(value)
      ? value.map((each) => JSON.stringify(each)).sort()
      : value;
  };
  const comparable = ({ Resources }) => JSON.parse(JSON.stringify(Resources, settled));
  for (const context of [{}, CURRENTLY_RECOMMENDED_FLAGS]) {
    const [{ template }] = plainApp(path, { context, outdir: join(folder, "plain") }).synth().stacks;
    expect(comparable(template)).toEqual(comparable(stacks.everything.template));
  }
}, 120_000);

describe("with everything on", () => {
  const { all, template } = stacks.everything;

  test("a stack has under 350 resources", () => {
    expect(Object.keys(template.Resources).length).toBeLessThan(350);
  });

  test("each declared route reaches its own function", () => {
    const apis = { peers: "PeerManager", admin: "PeerAdmin", public: "PeerPublic" };
    for (const [name, { domain, routes }] of Object.entries(FUNCTIONS)) {
      const ofApi = all("ApiGatewayV2::Route").filter(({ ApiId }) => ApiId.Ref.startsWith(apis[domain]));
      for (const [method, path = "/unknown"] of routes.map((key) => key.replace(/\{[\w+]+\}/g, "x").split(" "))) {
        const { IntegrationUri } =
          template.Resources[routeFor(ofApi, method, path).Target["Fn::Join"][1][1].Ref].Properties;
        expect(template.Resources[IntegrationUri["Fn::GetAtt"][0]].Properties.Description).toBe(`Peerway: ${name}`);
      }
    }
  });

  test("what lies under /futoin, and is no page, reaches FTN8's own function", () => {
    const ofApi = all("ApiGatewayV2::Route").filter(({ ApiId }) => ApiId.Ref.startsWith("PeerPublic"));
    for (const path of ["/futoin/", "/futoin/a/b"]) expect(routeFor(ofApi, "POST", path).RouteKey).toBe("$default");
  });

  test("the second domain waits for the first, and access logs go under /aws/vendedlogs/", () => {
    const [manager, open] = all("ApiGatewayV2::DomainName");
    expect(open.DependsOn).toContain(manager.id);
    for (const { AccessLogSettings } of all("ApiGatewayV2::Stage")) {
      const [id] = /PeerAccessLogs\w+/.exec(JSON.stringify(AccessLogSettings.DestinationArn));
      expect(resolver(stacks.everything, {})(template.Resources[id].Properties.LogGroupName)).toMatch(
        /^\/aws\/vendedlogs\//,
      );
    }
  });

  test("the Manager's functions call out through the NAT, and the Inway has Elastic IPs", () => {
    const inVpc = all("Lambda::Function").filter(({ VpcConfig }) =>
      /PrivateSubnet/.test(JSON.stringify(VpcConfig?.SubnetIds)),
    );
    const callers = Object.entries(FUNCTIONS).filter(([, { folder: own }]) => own.startsWith("fsc/"));
    expect(inVpc.map(({ Description }) => Description).sort()).toEqual(
      callers.map(([name]) => `Peerway: ${name}`).sort(),
    );
    const mapping = { AllocationId: { "Fn::GetAtt": [expect.stringMatching(/inwayAddress/), "AllocationId"] } };
    expect(all("ElasticLoadBalancingV2::LoadBalancer")[0].SubnetMappings).toMatchObject([mapping, mapping]);
    const added = outputsOf(stacks.options).filter((output) => !outputsOf(stacks.usual).includes(output));
    expect(added).toEqual(["The Inway's addresses", "Where the Manager's and the Outway's calls come from"]);
  });

  test("the customer's key is on the table, the secrets and the logs, and concurrency is reserved", () => {
    expect(all("DynamoDB::Table")).toMatchObject([{ SSESpecification: { KMSMasterKeyId: KEY } }]);
    expect(
      new Set([...all("SecretsManager::Secret"), ...all("Logs::LogGroup")].map(({ KmsKeyId }) => KmsKeyId)),
    ).toEqual(new Set([KEY]));
    const ofPeer = policiesOf({ all }).filter(({ PolicyDocument }) => /dynamodb:/.test(JSON.stringify(PolicyDocument)));
    expect(ofPeer).toHaveLength(Object.keys(FUNCTIONS).length + 2);
    for (const { PolicyDocument } of ofPeer)
      expect(PolicyDocument.Statement.map(({ Resource }) => Resource)).toContain(KEY);
    const reserved = all("Lambda::Function").filter((each) => each.ReservedConcurrentExecutions);
    expect(reserved).toMatchObject([{ Description: "Peerway: token", ReservedConcurrentExecutions: 20 }]);
  });
});

test("with a hosted zone the stack makes the public certificates, and has an alarm on each", () => {
  const { all } = stacks["certificates by the zone"];
  expect(all("CertificateManager::Certificate")).toMatchObject([
    { DomainName: "manager.peer.test", SubjectAlternativeNames: ["inway.peer.test", "public.peer.test"] },
    { DomainName: "public.peer.test", DomainValidationOptions: [{ HostedZoneId: "Z123" }] },
  ]);
  const watched = all("CloudWatch::Alarm").filter(({ MetricName }) => MetricName === "DaysToExpiry");
  const made = all("CertificateManager::Certificate").map(({ id }) => ({ Ref: id }));
  expect(watched.map(({ Dimensions }) => Dimensions[0].Value)).toEqual([certificate, ...made]);
});

test("a stack makes nothing that it adopts, and points its functions at that", () => {
  const { all } = stacks.adopting;
  expect([all("DynamoDB::Table"), all("KMS::Key"), all("SecretsManager::Secret").length]).toEqual([[], [], 2]);
  expect(
    all("Lambda::Function").find(({ Description }) => Description === "Peerway: admin").Environment.Variables,
  ).toMatchObject({
    PEERWAY_TABLE: "restored",
    PEERWAY_SIGNING_KEYS: key(2),
    PEERWAY_SEALING_KEY: key(3),
    PEERWAY_MANAGER_TLS_SECRET: arn("secretsmanager", "secret:manager-AbCdEf"),
  });
});

test("a task may read the bundle of the revision before, and no function's code or template", () => {
  const { Resource } = stacks.usual
    .all("IAM::Policy")
    .flatMap(({ PolicyDocument }) => PolicyDocument.Statement)
    .find(({ Action }) => Action === "s3:GetObject");
  const pattern = resolver(stacks.usual, {})(Resource);
  const mayRead = (ending) => isLike(pattern, pattern.replace(/[^/]+$/, `${"0".repeat(64)}.${ending}`));
  expect(["mjs", "zip", "json"].map(mayRead)).toEqual([true, false, false]);
});
