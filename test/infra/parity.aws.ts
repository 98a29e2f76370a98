import { once } from "node:events";
import { createServer } from "node:http";
import { v7 as uuidv7 } from "uuid";
import { afterAll, afterEach, describe, expect, onTestFinished, test } from "vitest";
import { WebSocketServer } from "ws";
import { FUNCTIONS } from "../../functions/routes.ts";
import { arn } from "../support/cloud/arn.ts";
import { createCloud } from "../support/cloud/cloud.ts";
import { federation } from "../support/cloud/federation.ts";
import { policiesOf } from "../support/cloud/iam.ts";
import { emitted, expectMetricsKnown, unusedPermissions } from "../support/cloud/review.ts";
import { connection, now } from "../support/contracts.ts";
import { keyThumbprint } from "../support/foreign-peer.ts";
import { refusal, send, serve } from "../support/http.ts";
import { revocationList } from "../support/openssl.ts";
import { eventually } from "../support/world.ts";

const cloud = await createCloud();
const crls = await serve(createServer((_request, response) => response.end(crl)));
afterAll(crls.close);
const group = federation(cloud.folder, { crl: `http://127.0.0.1:${crls.port}/ca.crl` });
const crl = revocationList(cloud.folder, group.authorities.at(-1), ["01"]);
const functionArn = (name) => arn("lambda", `function:${name}`);
const asked = [];
const policy = await serve(
  createServer(({ url, headers }, response) => {
    asked.push(`${url} ${headers["x-key"]}`);
    response.end(`{"decision":${asked.at(-1) === "/outway sealed"}}`);
  }),
);
const policyAt = (point) => ({
  [point]: { url: `http://127.0.0.1:${policy.port}/${point}`, timeoutMilliseconds: 10_000 },
});
afterAll(policy.close);
const directory = await group.deploy(cloud, "directory", { fsc: { policy: policyAt("contracts") } });
const provider = await group.deploy(cloud, "provider", {
  fsc: { inwayAddress: "https://inway.provider.test:8443", maxOpenCallsPerGrant: 1, acceptRenewals: true },
  aws: { inwayMayInvoke: [functionArn("fines")] },
  modules: { retention: { contractDays: 1 } },
});
const consumer = await group.deploy(cloud, "consumer", {
  fsc: {
    outway: true,
    maxOpenCallsPerGrant: 2,
    autoRenew: true,
    policy: policyAt("outway"),
  },
  aws: { signingKeys: [{ name: "1", spec: "ECC_NIST_P256" }] },
});
const stacks = [directory, provider, consumer];

const held = Promise.withResolvers();
const serviceServer = createServer(({ url, socket, headers }, response) => {
  if (url === "/slow") held.resolve(response);
  else if (url === "/broken") socket.destroy();
  else if (url === "/self")
    response
      .setHeader("content-type", "application/json")
      .end(JSON.stringify([`https://${headers.host}/7`, headers.host]));
  else response.end(`served ${url}`);
});
const service = await serve(serviceServer);
afterAll(service.close);
afterEach(() => expect(cloud.denied.splice(0)).toEqual([]));

const call = (path) => send(consumer.tasks.outway.url + path);
const grantHash = async () => (await consumer.command.json("link", "list"))[0].grantHash;
const askToken = (scope) =>
  provider.ask(consumer, "/v1/token", {
    method: "POST",
    form: { grant_type: "client_credentials", client_id: consumer.id, scope },
  });

test("each role gets only its own parts", () => {
  expect(stacks.map(({ tasks }) => Object.keys(tasks))).toEqual([[], ["inway"], ["outway"]]);
  expect(directory.all("EC2::VPC")).toEqual([]);
  expect(provider.all("ElasticLoadBalancingV2::TargetGroup")[0].TargetGroupAttributes).toContainEqual({
    Key: "preserve_client_ip.enabled",
    Value: "true",
  });
  for (const stack of stacks) {
    const wanted = Object.keys(FUNCTIONS).filter((name) => FUNCTIONS[name].when({ fsc: {} }));
    const made = stack.all("Lambda::Function").map(({ Description }) => Description.replace("Peerway: ", ""));
    expect(made.sort()).toEqual(wanted.sort());
    expect(stack.warnings).toEqual([]);
  }
});

test("after a first deployment, endpoints say what is missing", async () => {
  expect(await provider.ask(consumer, "/v1/peer")).toMatchObject(
    refusal(503, "ERROR_CODE_NOT_READY", /no signing certificate/),
  );
  expect(await call("/permits/")).toMatchObject(refusal(503, "ERROR_CODE_NOT_READY", /no outway certificate/));
  expect((await provider.readOnlyCommand("cert", "list")).stdout).toMatch(/^inway +missing.*peerway csr/ms);
  await directory.fire(/Schedule/);
});

test("the peers get their certificates, and announce themselves", async () => {
  expect(await group.setUp(directory)).toEqual([]);
  for (const [{ operate }, point] of [
    [consumer, "outway"],
    [directory, "contracts"],
  ]) {
    await operate("PUT", `/policies/${point}/credentials`, { secretHeaders: { "X-Key": "sealed" } });
  }
  for (const announcements of await Promise.all([provider, consumer].map(group.setUp))) {
    expect(announcements).toEqual([{ directory: directory.id }]);
  }
  expect((await consumer.command.json("directory", "peers", "--name", "the ")).map(({ id }) => id)).toEqual([
    consumer.id,
    directory.id,
    provider.id,
  ]);
});

test("a Service is published, agreed on and called", async () => {
  await provider.command.json("service", "add", "permits", `http://127.0.0.1:${service.port}`);
  expect(await provider.command.json("service", "publish", "permits", "--days", "5")).toMatchObject({ state: "valid" });
  const { hash } = await consumer.command.json("contract", "connect", provider.id, "permits");
  await provider.fire(/Survey/);
  expect(await provider.command.json("contract", "accept", hash)).toMatchObject({ state: "valid", undelivered: [] });
  await consumer.command.json("link", "set", "permits", provider.id, "permits");
  await eventually(async () => expect(await call("/permits/7")).toMatchObject({ status: 200, text: "served /7" }));

  expect((await provider.ask(consumer, "/v1/contracts")).body.contracts).toHaveLength(1);
  expect(await provider.ask(consumer, "/nothing")).toMatchObject(refusal(404, "ERROR_CODE_NOT_FOUND"));
  await Promise.all(stacks.map((stack) => stack.fire(/Survey/)));
  const surveys = emitted(cloud).filter((line) => line.Deployment === "provider/Peer" && "ContractsExpiring" in line);
  expect(surveys).toMatchObject([
    { ContractsAwaitingDecision: 1, ContractsExpiring: 1, CertificateDaysLeft: 399 },
    { ContractsAwaitingDecision: 0 },
  ]);
});

test("the log, the audit trail and the doctor work under their policies", async () => {
  const [{ transaction_id: id }] = await consumer.command.json("logs");
  for (const query of ["", `?transaction_ids=${id}`]) {
    expect((await provider.ask(consumer, `/v1/logs${query}`)).body.records).toMatchObject([{ transaction_id: id }]);
  }
  expect(await consumer.readOnlyCommand.json("logs", "--from", provider.id)).toMatchObject([{ transaction_id: id }]);
  expect((await provider.readOnlyCommand("audit")).stdout).toContain("accept");
  const [{ id: balancer }] = consumer.all("ElasticLoadBalancingV2::LoadBalancer");
  const DNSName = consumer.resolve({ "Fn::GetAtt": [balancer, "DNSName"] });
  expect((await consumer.operate("GET", "/peer")).fsc.outwayAddress).toBe(`http://${DNSName}`);
  await consumer.fire(/Schedule/);
  expect(await consumer.readOnlyCommand("doctor")).toMatchObject({
    status: 0,
    stdout: expect.stringContaining("ca.crl"),
  });
});

test("a Lambda function is called through both proxies, if the template allows that one", async () => {
  cloud.functions = {
    [functionArn("fines")]: ({ rawPath, headers }) => ({
      statusCode: 200,
      body: `${rawPath} ${headers["x-key"]} ${headers["peerway-caller"]}`,
    }),
    [functionArn("payroll")]: () => "salaries",
  };
  for (const name of ["fines", "payroll"]) {
    await provider.operate("PUT", `/services/${name}`, {
      url: functionArn(name),
      secretHeaders: { "X-Key": "sealed" },
    });
    const { hash } = await consumer.operate("POST", "/connections", { peerId: provider.id, service: name });
    await provider.operate("POST", `/contracts/${hash.slice(5)}/accept`);
    await consumer.operate("PUT", `/links/z-${name}`, { peerId: provider.id, service: name });
  }
  const { key } = await consumer.operate("POST", "/clients", { name: "portal", links: ["z-fines"] });
  const headers = { "proxy-authorization": `Bearer ${key}` };
  expect((await send(`${consumer.tasks.outway.url}/z-fines/7`, { headers })).text).toBe(`/7 sealed ${consumer.id}`);
  expect(await call("/z-payroll/")).toMatchObject(refusal(502, "ERROR_CODE_SERVICE_UNREACHABLE", /cannot be invoked/));
  expect((await provider.readOnlyCommand("doctor")).stdout).toMatch(
    /^ok +upstream fines.*^problem +upstream payroll.*inwayMayInvoke/ms,
  );
  expect(cloud.denied.splice(0)).toEqual(
    Array(2).fill(expect.stringMatching(/inway.* lambda:InvokeFunction .*payroll$/)),
  );
  await provider.operate("DELETE", "/services/payroll");
  await consumer.operate("DELETE", "/clients/portal");
  await eventually(async () => {
    for (const { operate } of [provider, consumer])
      expect((await operate("GET", "/traffic?service=fines")).items).toMatchObject([{ calls: 1 }]);
  });
});

test("a Service is told its public URL, and a link swaps it for its own", async () => {
  const flag = ["--public-url", "https://zaken.example.nl"];
  await provider.command.json("service", "add", "zaken", `http://127.0.0.1:${service.port}`, ...flag);
  const { hash } = await consumer.operate("POST", "/connections", { peerId: provider.id, service: "zaken" });
  await provider.operate("POST", `/contracts/${hash.slice(5)}/accept`);
  await consumer.command.json("link", "set", "z-zaken", provider.id, "zaken", ...flag);
  expect((await call("/z-zaken/self")).body).toEqual([`${consumer.tasks.outway.url}/z-zaken/7`, "zaken.example.nl"]);
  await consumer.operate("DELETE", "/links/z-zaken");
});

test("a WebSocket talks through both proxies", async () => {
  const server = new WebSocketServer({ server: serviceServer });
  onTestFinished(() => server.close());
  server.on("connection", (socket) => socket.on("message", (data) => socket.send(`heard ${data}`)));
  await consumer.operate("PUT", "/links/z-socket", { peerId: provider.id, service: "zaken" });
  const client = new WebSocket(`${consumer.tasks.outway.url.replace("http", "ws")}/z-socket/`);
  await once(client, "open");
  client.send("hello");
  expect((await once(client, "message"))[0].data).toBe("heard hello");
  client.close();
  await once(client, "close");
  await consumer.operate("DELETE", "/links/z-socket");
});

test("an access renews itself, binds its link and is ended, each under the policy of the function that does it", async () => {
  await provider.operate("PUT", "/services/brief", { url: `http://127.0.0.1:${service.port}` });
  await consumer.operate("PUT", "/links/z-brief", { peerId: provider.id, service: "brief" });
  const outway = { id: consumer.id, thumbprint: keyThumbprint(consumer.tls.cert) };
  const grants = [{ data: connection("2.0.0", outway, provider, "brief") }];
  const validity = { not_before: now() - 7200, not_after: now() + 1800 };
  const { hash, accesses } = await consumer.operate("POST", "/contracts", { content: { grants, validity } });
  await provider.operate("POST", `/contracts/${hash.slice(5)}/accept`);
  expect((await call("/z-brief/")).status).toBe(200);
  await consumer.fire(/Schedule/);
  const shown = () => provider.readOnlyCommand.json("access", "show", accesses[0].id);
  await eventually(async () => expect((await shown()).valid).toHaveLength(2));
  expect(await provider.command.json("access", "end", accesses[0].id)).toMatchObject({ state: "ended" });
  await consumer.operate("DELETE", "/links/z-brief");
});

test("the console acts with its operator's credentials", async () => {
  const { child } = provider.readOnlyCommand.start("console", "--json");
  onTestFinished(() => child.kill());
  const { origin, hash } = new URL(JSON.parse(await once(child.stdout, "data")).url);
  const call = (path, method) =>
    send(`${origin}/api${path}`, { method, headers: { authorization: `Bearer ${hash.slice(1)}` } });
  const path = `/contracts/${encodeURIComponent((await call("/contracts?limit=1")).body.items[0].hash)}`;
  expect((await call(path)).body.peers).toContain(provider.id);
  expect(await call(`${path}/revoke`, "POST")).toMatchObject({
    status: 403,
    body: { message: expect.stringMatching(/read-write policy/) },
  });
});

test("a new signing certificate has the Contracts signed again", async () => {
  const { certFile } = group.issue({ csr: (await consumer.command("csr")).stdout });
  await consumer.command.json("cert", "install", certFile);
  await consumer.fire(/Schedule/);
  expect(JSON.stringify(await consumer.command.json("audit"))).toContain("with a new certificate");
});

test("the read-only policy lets an operator look and no more, and an unknown stack is reported", async () => {
  const [look, change, sneak, unsigned] = await Promise.all([
    provider.readOnlyCommand("service", "list"),
    provider.readOnlyCommand("service", "remove", "permits"),
    provider.readOnlyCommand("service", "publish", "GET"),
    send(`${provider.adminUrl()}/services`),
  ]);
  expect(look.stdout).toContain("permits");
  for (const { stderr } of [change, sneak]) expect(stderr).toMatch(/read-write policy/);
  expect(unsigned.status).toBe(403);
  expect((await provider.command("--target", "missing", "link", "list")).stderr).toMatch(/does not exist.*AWS_REGION/);
});

describe("the flow fails when the template lacks", () => {
  const tokenResource = (type) => provider.all(type).find(({ id }) => /token/.test(id));
  const remove = (holder, key) => {
    const value = holder[key];
    delete holder[key];
    onTestFinished(() => {
      holder[key] = value;
    });
  };

  test("a permission", async () => {
    remove(
      tokenResource("IAM::Role").Policies[0].PolicyDocument.Statement.find(({ Action }) => Action === "kms:Sign"),
      "Effect",
    );
    expect((await askToken(await grantHash())).status).toBe(500);
    expect(cloud.denied.splice(0)).toEqual([expect.stringMatching(/token.* kms:Sign/)]);
  });

  test("a variable", async () => {
    remove(tokenResource("Lambda::Function").Environment.Variables, "PEERWAY_TABLE");
    expect((await askToken(await grantHash())).status).toBe(500);
  });

  test("a route", async () => {
    remove(provider.template.Resources, tokenResource("ApiGatewayV2::Route").id);
    expect((await askToken(await grantHash())).status).toBe(405);
  });
});

test("only functions that sign may, and no role may do what it was not seen to do", async () => {
  const signers = (stack) =>
    policiesOf(stack)
      .filter((policy) => JSON.stringify(policy).includes("kms:Sign"))
      .map(({ roleId }) => /Functions(\w+?)Role/.exec(roleId)[1])
      .sort();
  expect(signers(consumer)).toEqual(["admin", "delivery"]);
  expect(signers(provider)).toEqual(["admin", "contracts", "delivery", "signatures", "token"]);
  expect(signers(directory)).toEqual(["admin", "contracts", "delivery", "signatures"]);

  // While a proposal cannot get through, an acceptance overtakes it, and the other function does its work.
  const overtake = async (receiver, propose, delegator) => {
    const { resource } = receiver.all("ApiGatewayV2::Route").find(({ RouteKey }) => RouteKey === "POST /v1/contracts");
    resource.Properties.RouteKey = "POST /away";
    const { hash } = await propose("--on-behalf-of", delegator.id);
    expect(await delegator.command.json("contract", "accept", hash)).toMatchObject({ undelivered: [] });
    resource.Properties.RouteKey = "POST /v1/contracts";
  };
  await overtake(directory, (...more) => provider.command.json("service", "publish", "permits", ...more), consumer);
  await overtake(
    provider,
    (...more) => consumer.command.json("contract", "connect", provider.id, "permits", ...more),
    directory,
  );
  await consumer.command.json("link", "set", "spare", provider.id, "permits");
  await consumer.command.json("link", "remove", "spare");
  await Promise.all(stacks.map((stack) => stack.fire(/Schedule/)));

  // A Contract that was found ended long ago is removed.
  const ended = await consumer.command.json("contract", "connect", provider.id, "permits", "--days", "999");
  await provider.command.json("contract", "reject", ended.hash);
  await cloud.editItems(provider, ({ pk, data }) => {
    if (pk.S === `contract#${ended.content.iv}`) return { data: { M: { ...data.M, tidiedAt: { N: "1" } } } };
    return pk.S === "chores" && data.M.goal.S === "1" && { data: { M: { ...data.M, startedAt: { N: "1" } } } };
  });
  await provider.fire(/Survey/);
  expect((await provider.command("contract", "show", ended.hash)).stderr).toMatch(/No Contract/);

  expect(asked).toContain("/contracts sealed");
  // A function URL cannot be had here, and no acceptance has overtaken a proposal that the policy is asked about.
  expect(
    unusedPermissions(cloud, stacks).filter((grant) => !/InvokeFunctionUrl$|signatures.* kms:Decrypt$/.test(grant)),
  ).toEqual([]);
});

test("a task drains on SIGTERM: it fails its health check, finishes its call and exits", async () => {
  expect((await call("/nowhere/")).status).toBe(400);
  expect((await call("/permits/broken")).status).toBe(502);
  const slow = call("/permits/slow");
  const response = await held.promise;

  // One of each kind of failure at each proxy, for the metrics.
  const inway = {
    servername: "inway.provider.test",
    ca: group.authorities[0].cert,
    cert: consumer.tls.chain,
    key: consumer.tls.key,
  };
  const callInway = (headers) => send(provider.tasks.inway.url.replace("http", "https"), { tls: inway, headers });
  const token = (await askToken(await grantHash())).body.access_token;
  expect((await callInway()).status).toBe(401);
  await expect(send(provider.tasks.inway.url)).rejects.toThrow();
  await eventually(async () => {
    const crowd = await Promise.all([1, 2, 3].map(() => call("/permits/")));
    expect(new Set(crowd.map(({ status, body }) => `${status} ${body.domain}`))).toEqual(
      new Set(["503 ERROR_DOMAIN_INWAY", "503 ERROR_DOMAIN_OUTWAY"]),
    );
  });
  cloud.failing = /inway/;
  await eventually(async () =>
    expect((await callInway({ "fsc-authorization": token, "fsc-transaction-id": uuidv7() })).status).toBe(500),
  );
  cloud.failing = undefined;

  const { inway: inwayTask } = provider.tasks;
  inwayTask.child.kill("SIGTERM");
  await eventually(async () => expect((await send(inwayTask.health)).status).toBe(503));
  response.end("late");
  expect((await slow).text).toBe("late");
  expect(await inwayTask.ended).toEqual([0, null]);

  expect(await call("/permits/")).toMatchObject(refusal(502, "ERROR_CODE_INWAY_UNREACHABLE"));
  consumer.tasks.outway.child.kill("SIGTERM");
  await once(consumer.tasks.outway.child, "close");
});

test("every metric that an alarm or the dashboard names is one that was emitted, or that AWS has", () => {
  expectMetricsKnown(cloud, stacks);
  // A proxy writes one line a minute, and one when it stops.
  const fromOutway = emitted(cloud).filter(({ service }) => service === "outway");
  expect(fromOutway.length).toBeLessThan(fromOutway.reduce((sum, { Requests }) => sum + Requests, 0));
  expect(cloud.lines.join()).not.toMatch(/PRIVATE KEY|eyJ[\w-]+\.eyJ/);
});
