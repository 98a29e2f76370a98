// `peerway deploy` and the real CDK against moto, as far as moto can be trusted: up to the change set.
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { ACMClient, ListCertificatesCommand } from "@aws-sdk/client-acm";
import { CloudFormationClient, DescribeStacksCommand, ListChangeSetsCommand } from "@aws-sdk/client-cloudformation";
import { CreateSubnetCommand, CreateVpcCommand, EC2Client } from "@aws-sdk/client-ec2";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { editConfiguration } from "../../infra/configuration/edit.ts";
import { readConfiguration } from "../../infra/configuration/read.ts";
import { federation } from "../support/cloud/federation.ts";
import { peerway, startPeerway } from "../support/command.ts";
import { send, serve } from "../support/http.ts";
import { lacksTool } from "../support/reference.ts";
import { freePorts, scratchFolder } from "../support/scratch.ts";
import { startServer, stopAll } from "../support/servers.ts";
import { eventually } from "../support/world.ts";

afterAll(stopAll);

describe.skipIf(lacksTool("moto_server"))("against moto", { timeout: 300_000 }, () => {
  const cwd = scratchFolder();
  const group = federation(cwd, { key: "RSA-2048" });
  const { tls } = group.configure("peer");
  const path = join(cwd, "peerway.config.json");
  const env = {
    HOME: cwd,
    AWS_DEFAULT_REGION: "eu-central-1",
    AWS_ACCESS_KEY_ID: "dummy",
    AWS_SECRET_ACCESS_KEY: "dummy",
  };
  const run = (...args) => peerway(args, { cwd, env });
  let client = null;
  const certificates = async () => (await client(ACMClient).send(new ListCertificatesCommand())).CertificateSummaryList;
  const stacks = async () =>
    (await client(CloudFormationClient).send(new DescribeStacksCommand())).Stacks.map(({ StackName }) => StackName);

  beforeAll(async () => {
    const port = await freePorts(1);
    const endpoint = `http://127.0.0.1:${port}`;
    const own = { HOME: cwd, AWS_EC2_METADATA_DISABLED: "true", MOTO_ACM_VALIDATION_WAIT: "6" };
    await startServer("moto_server", ["-H", "127.0.0.1", "-p", String(port)], port, {
      ...own,
      MOTO_IAM_LOAD_MANAGED_POLICIES: "true",
    });
    // moto lacks this one call of Lambda's. The answer is that of a new account.
    const lambda = await serve(
      createServer((_request, response) => response.end('{"AccountLimit":{"ConcurrentExecutions":10}}')),
    );
    env.AWS_ENDPOINT_URL = endpoint;
    env.AWS_ENDPOINT_URL_LAMBDA = `http://127.0.0.1:${lambda.port}`;
    env.AWS_ENDPOINT_URL_S3_FOR_CLOUDFORMATION = `http://localhost:${port}`;
    const credentials = { accessKeyId: "dummy", secretAccessKey: "dummy" };
    client = (Client) => new Client({ endpoint, region: "eu-central-1", credentials, defaultsMode: "standard" });
    const cas = group.authorities.flatMap(({ certFile }) => ["--ca", certFile]);
    const flags = [
      "--cert",
      tls.certFile,
      "--key",
      tls.keyFile,
      "--group",
      "acc-digikoppeling",
      "--inway",
      "inway.peer.test",
    ];
    expect(await run("init", ...flags, ...cas)).toMatchObject({ status: 0 });
    return lambda.close;
  });

  test("a missing region or missing credentials are named", async () => {
    const without = (name) => peerway(["deploy"], { cwd, env: { ...env, [name]: undefined } });
    expect(await without("AWS_DEFAULT_REGION")).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/^error: .*Set AWS_REGION/),
    });
    expect(await without("AWS_ACCESS_KEY_ID")).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/^error: Cannot sign in/),
    });
  });

  test("all that the account would refuse is said at once", async () => {
    const ec2 = client(EC2Client);
    const newVpc = async () => (await ec2.send(new CreateVpcCommand({ CidrBlock: "10.0.0.0/16" }))).Vpc.VpcId;
    const [id, other] = [await newVpc(), await newVpc()];
    let count = 0;
    const subnet = async (zone, VpcId = id) => {
      const input = { VpcId, AvailabilityZone: `eu-central-1${zone}`, CidrBlock: `10.0.${count++}.0/24` };
      return (await ec2.send(new CreateSubnetCommand(input))).Subnet.SubnetId;
    };
    const privateSubnetIds = [await subnet("a"), await subnet("b"), "subnet-0000000a"];
    const publicSubnetIds = [await subnet("a"), await subnet("a"), await subnet("c", other)];
    const set = (vpc, reserved) =>
      editConfiguration(path, [
        [["aws", "vpc"], vpc],
        [["aws", "reservedConcurrency"], reserved],
      ]);
    await set({ id, privateSubnetIds, publicSubnetIds }, { token: 5 });
    const { status, stderr } = await run("deploy", "--bootstrap");
    await set(undefined, undefined);
    expect([status, ...stderr.match(/^(error|warning).*/gm)]).toEqual([
      1,
      ...[
        /runs 10 functions/,
        /reserves 5, .* room for 0/,
        /0a does not exist/,
        /shares its zone/,
        /is in vpc-/,
        /none in eu-central-1b/,
      ].map((pattern) => expect.stringMatching(pattern)),
    ]);
  });

  test("a plan, and a refusal for want of the CDK's own stack, change nothing", async () => {
    const before = readFileSync(path, "utf8");
    expect(JSON.parse((await run("deploy", "--plan", "--json")).stdout).plan).toEqual([
      "set up the CDK in eu-central-1",
      "import the Manager's certificate into ACM",
      "request the ownership certificate, for manager.peer.test, inway.peer.test, public.peer.test",
      "deploy the stack Peerway",
      expect.stringMatching(/^install the TLS/),
    ]);
    expect(await run("deploy")).toMatchObject({ status: 1, stderr: expect.stringMatching(/Add --bootstrap/) });
    expect([readFileSync(path, "utf8"), await certificates(), await stacks()]).toEqual([before, [], []]);
  });

  test("it is stopped halfway, and goes on to a change set without making anything twice", async () => {
    const first = startPeerway(["deploy", "--bootstrap", "--prepare"], { cwd, env });
    await Promise.race([first.done, eventually(() => expect(first.output.stderr).toMatch("Waiting for ACM"), 200_000)]);
    first.child.kill("SIGKILL");
    expect((await first.done).stderr).toMatch(/_\w+\.manager\.peer\.test\.? +CNAME/);
    const { managerCertificate } = readConfiguration(path).aws;
    // As if it had been stopped before it could write them down.
    await editConfiguration(path, [[["aws", "managerCertificate"], { file: managerCertificate.file }]]);

    const second = await run("deploy", "--prepare");
    expect(second, second.stderr).toMatchObject({ status: 0, stdout: expect.stringMatching(/has a change set/) });
    expect(readConfiguration(path).aws.managerCertificate).toEqual(managerCertificate);
    expect([(await certificates()).length, await stacks()]).toEqual([2, ["CDKToolkit", "Peerway"]]);
    const { Summaries } = await client(CloudFormationClient).send(new ListChangeSetsCommand({ StackName: "Peerway" }));
    expect(Summaries.at(-1)).toMatchObject({ StackName: "Peerway", ExecutionStatus: "AVAILABLE" });
    const { text } = await send(`${env.AWS_ENDPOINT_URL}/cdk-hnb659fds-assets-123456789012-eu-central-1`);
    expect(new Set(text.match(/(?<=\w{64}\.)\w+(?=<\/Key>)/g))).toEqual(new Set(["zip", "mjs", "pem", "json"]));
    expect((await run("deploy", "--plan")).stdout).toMatch(
      /will:\n- deploy the stack Peerway, which adds \d{3} resources/,
    );
  });
});
