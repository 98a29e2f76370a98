import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterEach, expect, test } from "vitest";
import { functionsOf } from "../../functions/routes.ts";
import { deployApp } from "../../infra/programs/programs.ts";
import { person, startProvider } from "../console/provider.ts";
import { arn } from "../support/cloud/arn.ts";
import { createCloud } from "../support/cloud/cloud.ts";
import { federation } from "../support/cloud/federation.ts";
import { allows, policiesOf } from "../support/cloud/iam.ts";
import { unusedPermissions } from "../support/cloud/review.ts";
import { launch } from "../support/command.ts";
import { ALL_MODULES } from "../support/modules.ts";

const cloud = await createCloud();
const group = federation(cloud.folder);
const [root] = group.authorities;
const provider = await startProvider(cloud.folder, group.authorities.at(-1), "login.test", { port: 443 });
cloud.hosts["login.test:443"] = provider.port;
const origin = "https://public.directory.test";
provider.register(origin);
const fetch = { trustAnchors: [root.certFile] };
const town = await group.deploy(cloud, "directory", {
  fsc: { inwayAddress: "https://inway.directory.test" },
  modules: { ...ALL_MODULES, console: provider.settings({ twoPeople: true }), notices: {}, fetch },
  aws: { noticeEmails: ["contracts@directory.test"] },
});
const caller = await group.deploy(cloud, "caller", { fsc: { outway: true } });
for (const peer of [town, caller]) await group.setUp(peer);
afterEach(() => expect(cloud.denied.splice(0)).toEqual([]));

async function signedIn(account) {
  const made = person({ provider, ca: root.cert, visit: town.visit, origin });
  expect(await made.signIn(account)).toBe("/console");
  return made;
}

test("the page is served, and people sign in once the secret is set", async () => {
  expect(town.warnings).toEqual([]);
  expect(Object.values(town.template.Outputs).map(({ Value }) => Value)).toContain(`${origin}/console`);
  expect((await town.visit("/console")).text).toContain("/console/console.js");
  expect((await town.visit("/console/console.js")).text).toContain("Accepteren");
  expect(await person({ provider, ca: root.cert, visit: town.visit, origin }).signIn("admin")).toMatch(/provider/);
  expect(cloud.lines.join()).toContain("peerway console secret");
  const { child, done } = town.command.start("console", "secret");
  child.stdin.end(provider.secret);
  expect((await done).stdout).toContain(`${origin}/console/callback`);
  expect((await signedIn("admin")).session.person.role).toBe("admin");
});

test("a notice leads to a Contract, which two people accept and a viewer cannot", async () => {
  const [admin, approver, viewer] = [await signedIn("admin"), await signedIn("approver"), await signedIn("viewer")];
  expect((await admin.call("PUT", "/api/services/permits", { url: "http://127.0.0.1:1" })).status).toBe(200);
  for (const who of [admin, approver]) await who.call("POST", "/api/services/permits/publications", { days: 2 });
  const { hash } = await caller.operate("POST", "/connections", { peerId: town.id, service: "permits" });

  await town.fire(/notices/);
  const notices = readFileSync(join(cloud.folder, "aws", "notices.jsonl"), "utf8")
    .trim()
    .split("\n")
    .map(JSON.parse);
  expect(notices.map(({ Subject }) => Subject)).toEqual(["A Contract awaits your decision", "A Contract ends soon"]);
  const subscribed = town.resolve(town.all("SNS::Subscription"));
  expect(subscribed).toMatchObject([{ TopicArn: notices[0].TopicArn, Endpoint: "contracts@directory.test" }]);
  expect(JSON.stringify(town.resolve(town.all("CloudWatch::Alarm")))).not.toContain(notices[0].TopicArn);

  const path = `/api${notices[0].Message.split("#").at(-1)}`;
  expect((await viewer.call("GET", "/api/contracts?search=the%20caller")).body.items).toMatchObject([{ hash }]);
  expect((await viewer.call("POST", `${path}/accept`)).status).toBe(403);
  expect((await approver.call("POST", `${path}/accept`)).status).toBe(202);
  expect((await admin.call("POST", `${path}/accept`)).body.state).toBe("valid");
  expect((await town.readOnlyCommand("audit")).stdout).toMatch(
    /Adam Admin .*in the console, after Anna Approver .* Accepted Contract/,
  );
  expect((await caller.operate("GET", "/directory/services")).items).toMatchObject([{ access: { hash } }]);

  for (const route of admin.session.may.filter((each) => /^GET [^{]+$/.test(each)))
    expect((await admin.call("GET", `/api${route.slice(4)}`)).status, route).toBe(200);
  await town.operate("POST", "/users", { email: "ada+1@example.org", name: "Ada", password: "correct horse battery" });
  const disabled = await admin.call("PATCH", "/api/users/ada%2B1%40example.org", { enabled: false });
  expect(disabled.body.status).toBe("disabled");
  await admin.call("POST", "/sign-out");
  expect((await admin.call("GET", "/api/peer")).status).toBe(401);
});

test("the console's role may make the console's calls and no others, and has nothing else of the peer's", async () => {
  const { may } = (await signedIn("admin")).session;
  const { roleId } = policiesOf(town).find((each) => /FunctionsconsoleRole/.test(each.roleId));
  const policy = town.policyOf(roleId);
  const api = town.resolve({ Ref: town.all("ApiGatewayV2::Api").find(({ id }) => /Admin/.test(id)).id });
  const isAllowed = (route) => {
    const call = route.replace(" ", "").replace(/\{\w+\}/g, "x");
    return allows(policy, { action: "execute-api:Invoke", resource: arn("execute-api", `${api}/$default/${call}`) });
  };
  const routes = functionsOf("admin").flatMap(([, each]) => each.routes);
  expect(routes.filter(isAllowed)).toEqual(may);

  const besides = policy.flatMap(({ Action }) => Action).filter((action) => !/^(logs|dynamodb):/.test(action));
  expect(besides.sort()).toEqual(["execute-api:Invoke", "kms:Decrypt"]);
  const reached = policy.flatMap(({ Condition = {} }) => Object.values(Condition).flatMap(Object.values).flat());
  expect([...new Set(reached.filter((name) => !/console/.test(name)))]).toEqual(["audit"]);
});

test("these roles may do nothing that they were not seen to do, and no secret is in a log or the template", () => {
  expect(unusedPermissions(cloud, [town]).filter((grant) => /console|notices/.test(grant))).toEqual([]);
  const written = cloud.lines.join() + JSON.stringify(town.template);
  expect(written).not.toContain(provider.secret);
  expect(written).not.toMatch(/eyJ[\w-]+\.eyJ|code=|__Host-/);
});

test("`peerway deploy` says where the console is", async () => {
  const outdir = join(cloud.folder, "by-hand");
  await launch(process.execPath, [deployApp(), town.path], { env: { CDK_OUTDIR: outdir } }).done;
  await town.update(JSON.parse(readFileSync(join(outdir, "directory.template.json"), "utf8")));
  cloud.ownedNames = ["*.directory.test"];
  const { stdout, stderr } = await town.command("deploy", "--config", town.path);
  expect(stdout, stderr).toMatch(`The console is at ${origin}/console. To set its client secret:`);
}, 120_000);

test("without them a stack has nothing of either", () => {
  expect(JSON.stringify(caller.template)).not.toMatch(/PEERWAY_(CONSOLE|NOTICE)|Functions(console|notices)|Notices/);
});
