import { fork } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { createServer as createTlsServer } from "node:https";
import { basename, join } from "node:path";
import { createInterface } from "node:readline";
import { CreateTableCommand, DynamoDBClient, PutItemCommand, ScanCommand } from "@aws-sdk/client-dynamodb";
import aws4 from "aws4";
import { afterAll, expect } from "vitest";
import { OUTPUTS } from "../../../infra/configuration/outputs.ts";
import { startLocalAws } from "../../../infra/local/aws/endpoint.ts";
import { createKey } from "../../../infra/local/aws/resources.ts";
import { NODE_OPTIONS } from "../../../infra/programs/node-options.ts";
import { clientConfig } from "../../../shared/platform/aws/clients.ts";
import { awsFailure, tapAws } from "../aws-tap.ts";
import { commandFor, ROOT } from "../command.ts";
import { send, serve } from "../http.ts";
import { freePorts, scratchFolder } from "../scratch.ts";
import { eventually } from "../world.ts";
import { apiListener, SECRET_KEY } from "./api-gateway.ts";
import { arn, REGION } from "./arn.ts";
import { controlPlane } from "./control-plane.ts";
import { allows, policiesOf, questionOf } from "./iam.ts";
import { resolver } from "./template.ts";

// With more time, the delivery function would sleep until a retry that no test waits for.
const MAX_SECONDS = 35;

/**
 * Runs what a template would deploy: each bundle in a process of its own, with only the variables that the template
 * gives it and those that AWS adds. Every AWS request is held against the policy of the role that made it.
 */
export async function createCloud() {
  const folder = scratchFolder();
  const aws = await startLocalAws(join(folder, "aws"), 0, { keepTables: false });
  const tap = await tapAws(aws);
  const closers = [tap.close];
  afterAll(async () => {
    await Promise.all(closers.map((close) => close()));
    await aws.close();
  });
  const listenOn = async (server) => {
    const { port, close } = await serve(server);
    closers.push(close);
    return port;
  };

  const roles = new Map();
  const stacks = [];
  const cloud = {
    folder,
    environment: aws.environment,
    acm: {},
    turnedOn: [],
    hosts: {},
    denied: [],
    used: new Set(),
    lines: [],
    failing: undefined,
  };

  tap.intercept = (call) => {
    const { stack, roleId } = roles.get(call.accessKey);
    const question = questionOf(call);
    if (!allows(stack.policyOf(roleId), question)) {
      cloud.denied.push(`${stack.name} ${roleId} ${question.action} ${question.keys ?? question.resource}`);
      return awsFailure("AccessDeniedException");
    }
    cloud.used.add(`${roleId} ${question.action}`);
    if (cloud.failing?.test(roleId)) return awsFailure("ValidationException");
    if (call.operation !== "Invoke") return undefined;
    const own = cloud.functions?.[question.resource];
    if (own) return { status: 200, body: call.input.version ? own(call.input) : {} };
    const target = stack
      .all("Lambda::Function")
      .find(({ id }) => stack.resolve({ "Fn::GetAtt": [id, "Arn"] }) === question.resource);
    stack.invoke(target.id, call.input).catch(() => undefined);
    return { status: 202, body: {} };
  };

  const cloudFormation = await listenOn(createServer(controlPlane(cloud, stacks, aws.environment)));

  function run(stack, roleId, file, args, { cwd, variables, ports = {} }) {
    const AWS_ACCESS_KEY_ID = `ROLE${roles.size}`;
    roles.set(AWS_ACCESS_KEY_ID, { stack, roleId });
    const fromAws = {
      ...aws.environment,
      AWS_REGION: REGION,
      AWS_ENDPOINT_URL: tap.url,
      AWS_ACCESS_KEY_ID,
      AWS_SECRET_ACCESS_KEY: SECRET_KEY,
    };
    const TEST_NETWORK = JSON.stringify({ hostsFile: join(folder, "hosts.json"), ports });
    const execArgv = ["--import", `${ROOT}test/support/cloud/network.js`];
    const child = fork(file, args, { cwd, execArgv, env: { ...fromAws, TEST_NETWORK, ...variables }, stdio: "pipe" });
    for (const input of [child.stdout, child.stderr])
      createInterface({ input }).on("line", (line) => cloud.lines.push(line));
    const ended = once(child, "close");
    closers.push(() => child.kill("SIGKILL") && ended);
    const ready = Promise.race([
      once(child, "message"),
      ended.then(() => Promise.reject(new Error(`${roleId} crashed`))),
    ]);
    return { child, ended, ready };
  }

  function lambdas(stack) {
    const running = new Map();
    let calls = 0;
    const invoke = async (functionId, event) => {
      const { Code, Handler, Environment, Role, Timeout } = stack.template.Resources[functionId].Properties;
      const variables = stack.resolve(Environment.Variables);
      // Changed variables make a new instance.
      const key = functionId + JSON.stringify(variables);
      const cwd = join(stack.outdir, `asset.${basename(Code.S3Key, ".zip")}`);
      const runtime = `${ROOT}test/support/cloud/lambda-runtime.js`;
      if (!running.has(key))
        running.set(key, run(stack, Role["Fn::GetAtt"][0], runtime, [Handler], { cwd, variables }));
      const { child, ready } = running.get(key);
      await ready;
      const id = ++calls;
      child.send({ id, event, deadline: Date.now() + Math.min(Timeout, MAX_SECONDS) * 1000 });
      return new Promise((resolve, reject) => {
        child.on("message", function listener(reply) {
          if (reply.id !== id) return;
          child.off("message", listener);
          if (reply.error) reject(new Error(reply.error));
          else resolve(reply.result);
        });
      });
    };
    return invoke;
  }

  async function createStore({ name, all }, physical) {
    const client = new DynamoDBClient(clientConfig(aws.environment, "DYNAMODB"));
    for (const { id, KeySchema, AttributeDefinitions, GlobalSecondaryIndexes, BillingMode } of all("DynamoDB::Table")) {
      const TableName = `${name}-${id}`;
      await client.send(
        new CreateTableCommand({ TableName, KeySchema, AttributeDefinitions, GlobalSecondaryIndexes, BillingMode }),
      );
      physical[id] = { Arn: arn("dynamodb", `table/${TableName}`) };
    }
    client.destroy();
    for (const { id, KeySpec = "SYMMETRIC_DEFAULT" } of all("KMS::Key"))
      physical[id] = { Arn: await createKey(aws.environment, KeySpec) };
    for (const { id } of all("Lambda::Function")) physical[id] = { Arn: arn("lambda", `function:${name}-${id}`) };
  }

  async function startApis(stack, physical, endpoints) {
    const { all, resolve } = stack;
    for (const { id } of all("ApiGatewayV2::Api").filter((api) => !api.DisableExecuteApiEndpoint)) {
      physical[id] = { ApiEndpoint: `http://127.0.0.1:${await listenOn(createServer(apiListener(stack, id)))}` };
    }
    for (const { ApiId, DomainName } of all("ApiGatewayV2::ApiMapping")) {
      const { DomainNameConfigurations, MutualTlsAuthentication } = resolve(
        stack.template.Resources[DomainName.Ref].Properties,
      );
      const truststore = MutualTlsAuthentication?.TruststoreUri;
      const clients = truststore && {
        ca: readFileSync(join(stack.outdir, `asset.${basename(truststore)}`)),
        requestCert: true,
      };
      const tls = { ...cloud.acm[DomainNameConfigurations[0].CertificateArn], ...clients };
      const port = await listenOn(createTlsServer(tls, apiListener(stack, ApiId.Ref)));
      endpoints.push({ dnsName: resolve({ "Fn::GetAtt": [DomainName.Ref, "RegionalDomainName"] }), outer: 443, port });
    }
  }

  async function startService(stack, service, endpoints) {
    const { all, resolve, template } = stack;
    const { ContainerDefinitions, TaskRoleArn } = template.Resources[service.TaskDefinition.Ref].Properties;
    const [main, fetch] = resolve(ContainerDefinitions);
    const [roleId] = TaskRoleArn["Fn::GetAtt"];
    const [source, copy] = fetch.Command.slice(-2);
    expect(
      allows(stack.policyOf(roleId), { action: "s3:GetObject", resource: source.replace("s3://", "arn:aws:s3:::") }),
    ).toBe(true);
    cloud.used.add(`${roleId} s3:GetObject`);
    expect(main.EntryPoint).toEqual(["node", ...NODE_OPTIONS, copy]);

    const [{ ContainerPort, TargetGroupArn }] = service.LoadBalancers;
    const { HealthCheckPort } = template.Resources[TargetGroupArn.Ref].Properties;
    const port = await freePorts(2);
    const variables = Object.fromEntries(main.Environment.map(({ Name, Value }) => [Name, Value]));
    const ports = { [ContainerPort]: port, [HealthCheckPort]: port + 1 };
    const task = run(stack, roleId, join(stack.outdir, `asset.${basename(source)}`), main.Command, {
      variables,
      ports,
    });
    await task.ready;
    const health = `http://127.0.0.1:${port + 1}/`;
    await eventually(async () => expect((await send(health)).status).toBe(200));

    const listener = all("ElasticLoadBalancingV2::Listener").find(
      ({ DefaultActions }) => DefaultActions[0].TargetGroupArn.Ref === TargetGroupArn.Ref,
    );
    expect(listener.Protocol).toBe("TCP");
    endpoints.push({
      dnsName: resolve({ "Fn::GetAtt": [listener.LoadBalancerArn.Ref, "DNSName"] }),
      outer: listener.Port,
      port,
    });
    stack.tasks[main.Name] = { ...task, health, url: `http://127.0.0.1:${port}` };
  }

  /** Changes the attributes that `change` returns for an item, in place of letting time pass. */
  cloud.editItems = async ({ name, all }, change) => {
    const client = new DynamoDBClient(clientConfig(aws.environment, "DYNAMODB"));
    const TableName = `${name}-${all("DynamoDB::Table")[0].id}`;
    for (const item of (await client.send(new ScanCommand({ TableName }))).Items.filter(change)) {
      await client.send(new PutItemCommand({ TableName, Item: { ...item, ...change(item) } }));
    }
    client.destroy();
  };

  cloud.deploy = async (synthesized) => {
    const physical = {};
    const { all } = synthesized;
    const resolve = resolver(synthesized, physical);
    const statements = (policies) => resolve(policies.flatMap(({ PolicyDocument }) => PolicyDocument.Statement));
    const command = (AWS_ACCESS_KEY_ID) =>
      commandFor(synthesized.name, {
        cwd: folder,
        env: {
          AWS_REGION: REGION,
          AWS_ACCESS_KEY_ID,
          AWS_SECRET_ACCESS_KEY: SECRET_KEY,
          AWS_ENDPOINT_URL: `http://127.0.0.1:${cloudFormation}`,
        },
      });
    const stack = {
      ...synthesized,
      resolve,
      tasks: {},
      policyOf: (roleId) => statements(policiesOf(stack).filter((policy) => policy.roleId === roleId)),
      /** Who has an access key, if IAM lets them do this. An operator's is the name of the policy that they were handed. */
      identify(key, question) {
        const { roleId } = roles.get(key) ?? {};
        const handed = all("IAM::ManagedPolicy").filter(({ id }) => id.includes(`${key}Policy`));
        if (!roleId) return allows(statements(handed), question) ? key : undefined;
        const isAllowed = allows(stack.policyOf(roleId), question);
        if (isAllowed) cloud.used.add(`${roleId} ${question.action}`);
        else cloud.denied.push(`${stack.name} ${roleId} ${question.action} ${question.resource}`);
        return isAllowed ? `arn:aws:sts::123456789012:assumed-role/${resolve({ Ref: roleId })}/session` : undefined;
      },
      command: command("ReadWrite"),
      readOnlyCommand: command("ReadOnly"),
      adminUrl: () =>
        resolve(Object.values(stack.template.Outputs).find((each) => each.Description === OUTPUTS.adminUrl).Value),
      /** One call of the admin API with the read-write policy, without starting the command. */
      async operate(method, path, json) {
        const url = new URL(stack.adminUrl());
        const request = {
          method,
          host: url.host,
          path,
          body: JSON.stringify(json),
          service: "execute-api",
          region: REGION,
        };
        const { headers } = aws4.sign(request, { accessKeyId: "ReadWrite", secretAccessKey: SECRET_KEY });
        const reply = await send(url.origin + path, { method, headers, body: request.body });
        expect(reply.status, reply.text).toBe(200);
        return reply.body;
      },
      /** Fires the schedules that are enabled and may call their function. */
      fire: (pattern) =>
        Promise.all(
          all("Events::Rule")
            .filter(({ id, State }) => pattern.test(id) && State === "ENABLED")
            .filter(({ id }) => all("Lambda::Permission").some(({ SourceArn }) => SourceArn["Fn::GetAtt"]?.[0] === id))
            .map(({ Targets: [{ Arn, Input }] }) =>
              stack.invoke(Arn["Fn::GetAtt"][0], JSON.parse(Input ?? readFileSync(`${ROOT}events/delivery.json`))),
            ),
        ),
    };
    stack.invoke = lambdas(stack);
    stacks.push(stack);

    const endpoints = [];
    await createStore(stack, physical);
    await startApis(stack, physical, endpoints);
    const startTasks = async () => {
      for (const service of all("ECS::Service")) await startService(stack, service, endpoints);
      for (const { Name, AliasTarget } of resolve(all("Route53::RecordSet"))) {
        const { outer, port } = endpoints.findLast(({ dnsName }) => AliasTarget.DNSName.endsWith(dnsName));
        cloud.hosts[`${Name.slice(0, -1)}:${outer}`] = port;
      }
      writeFileSync(join(folder, "hosts.json"), JSON.stringify(cloud.hosts));
    };
    /** Takes a template with the same assets and no new resources, and replaces the tasks. */
    stack.update = async (template) => {
      Object.assign(stack.template, template);
      for (const { child } of Object.values(stack.tasks)) child.kill("SIGKILL");
      await startTasks();
    };
    await startTasks();
    return stack;
  };
  return cloud;
}
