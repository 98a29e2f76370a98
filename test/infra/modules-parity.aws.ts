import { writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { pipeline } from "node:stream";
import { connect, createServer as createTlsServer } from "node:tls";
import { decodeJwt } from "jose";
import { FutoInService, SignOn } from "peerway/futoin";
import { afterAll, afterEach, expect, onTestFinished, test } from "vitest";
import { eduId } from "../eduid/support.ts";
import { AUTH_ID, futoIn, futoInOf, invoker } from "../futoin/support.ts";
import { visitor } from "../futoin/visitor.ts";
import { onboarding, participant, rsaKey } from "../ocen/support.ts";
import { PASSWORD } from "../support/accounts.ts";
import { createCloud } from "../support/cloud/cloud.ts";
import { federation } from "../support/cloud/federation.ts";
import { expectMetricsKnown, unusedPermissions } from "../support/cloud/review.ts";
import { serve } from "../support/http.ts";
import { ALL_MODULES } from "../support/modules.ts";
import { revocationList, SIGNING } from "../support/openssl.ts";
import { createWorld } from "../support/world.ts";

const cloud = await createCloud();
const crls = await serve(createServer((_request, response) => response.end(crl)));
afterAll(crls.close);
const group = federation(cloud.folder, { crl: `http://127.0.0.1:${crls.port}/ca.crl` });
const crl = revocationList(cloud.folder, group.authorities.at(-1), ["01"]);
const otto = { ...ALL_MODULES.otto, address: "https://manager.hub.test" };
const world = await createWorld({ directory: { modules: { futoin: { id: "auth.example.net" } } } });
const fetch = { trustAnchors: [group.authorities[0].certFile] };
const { chain, key } = group.issue({ subject: "/CN=Home", extensions: [...SIGNING, "subjectAltName=DNS:home.test"] });
const front = await serve(
  createTlsServer({ cert: chain, key }, (socket) =>
    pipeline(
      socket,
      connect({ host: "127.0.0.1", port: world.directory.ports.public, ca: world.ca }),
      socket,
      () => {},
    ),
  ),
);
afterAll(front.close);
cloud.hosts["home.test:443"] = front.port;
const hub = await group.deploy(cloud, "hub", {
  fsc: false,
  modules: { ...ALL_MODULES, otto, fetch, retention: { auditDays: 1 } },
});
const { operate } = hub;
const inPublic = (path, options) => hub.visit(path.replace(/futoin$/, "futoin/"), { ...options, from: undefined });
afterEach(() => expect(cloud.denied.splice(0)).toEqual([]));

test("without FSC there is nothing of it but the keys and secrets that it may come back to", () => {
  expect(hub.all("EC2::VPC")).toEqual([]);
  expect(hub.all("ApiGatewayV2::Route").filter(({ RouteKey }) => /\/v1\/|contracts/.test(RouteKey))).toEqual([]);
  expect(hub.warnings).toEqual([]);
});

test("OTTO works for a Peer, the operator and the public", async () => {
  const asPeer = async (method, path, json) => (await hub.ask(hub, path, { method, json })).body;
  const pathOf = ({ id }) => new URL(id).pathname;
  for (const call of [asPeer, operate]) {
    const own = pathOf(await call("POST", "/federations", { name: "Towns" }));
    const entity = await call("POST", own, { name: "Portal" });
    expect((await call("GET", own)).entity).toEqual([entity.id]);
    expect((await hub.visit(own)).body.entity).toEqual([`https://public.hub.test${pathOf(entity)}`]);
    for (const read of [hub.visit, (path) => hub.ask(hub, path)])
      expect((await read(`${own}/metadata`)).status).toBe(200);
    expect(await call("DELETE", pathOf(entity))).toEqual({ id: entity.id });
  }
});

test("FTN8 works for a Service and for the operator", async () => {
  const { addService, post, signed, manage } = futoIn({ visit: inPublic, operate });
  const shop = await addService();
  const user = await manage("manage:ensureUser", { user: "ada", domain: "example.org" });
  await operate("DELETE", "/users/ada@example.org");
  const pubkey = btoa(rsaKey(0).publicKey.export({ type: "spki", format: "pem" }));
  for (const call of [post, (message) => operate("POST", "/futoin", message)]) {
    const ask = (f, p) => call(signed(shop, f, p));
    const { r: opened } = await ask("futoin.defense:0.4:onCall", {
      user: { local_id: user, global_id: "a" },
      client: {},
      request: {},
    });
    expect((await ask("futoin.defense:0.4:onFail", { ...opened, error: "Unauthorized", error_info: "" })).r).toEqual(
      {},
    );
    for (const _ of [1, 2])
      expect((await ask("futoin.auth.master:0.4:getNewEncryptedSecret", { type: "RSA", pubkey })).r).toHaveProperty(
        "esecret",
      );
  }
  await operate("DELETE", `/futoin/services/${shop.global_id}`);
});

test("FTN8 signs a user on through its pages", async () => {
  const { addService, post, signed } = futoIn({ visit: inPublic, operate });
  const shop = await addService();
  const pass = (options) => inPublic("/futoin", options);
  const call = await invoker({ atEnd: onTestFinished }, pass, "futoin.auth.service:0.4", shop);
  const template = await call("authQueryTemplate", { name: "web", acds: [], result_url: "https://shop.test/back?q=" });
  const signOn = new SignOn(new FutoInService({ endpoint: "https://public.hub.test/futoin", credentials: shop }));
  const user = { email: "kay@example.org", password: PASSWORD };
  await operate("POST", "/users", { ...user, name: "Kay" });

  const browser = visitor(inPublic, "127.0.0.1");
  const start = async ({ q }) =>
    post(
      signed(shop, "futoin.auth.service:0.4:startSession", {
        start_token: JSON.parse(atob(q)).token,
        client: browser.client,
      }),
    );
  const signIn = await browser.open(signOn.begin(template).url);
  for (let count = 0; count < 10; count++) await signIn.press("Sign in", { email: "a@example.org" });
  expect((await signIn.press("Sign in", user)).status).toBe(429);
  await operate("POST", "/blocks/clear", { name: "127.0.0.1" });
  expect((await start(await (await signIn.press("Sign in", user)).press("Allow"))).r.info.global_id).toBe(user.email);
  const account = await browser.open("/futoin/account");
  expect((await account.press("Change password", { ...user, new: PASSWORD })).text).toContain("is changed");
  const link = await operate("POST", "/futoin", {
    f: "peerway.auth.recovery:1.0:newPasswordLink",
    p: { user: user.email },
  });
  expect((await (await browser.open(link.r.url)).press("Set password", { new: PASSWORD })).status).toBe(200);
  expect((await (await browser.open("/futoin/account")).press("Sign in", user)).title).toBe("Your account");
  await post(
    signed(shop, "futoin.auth.service:0.4:declareAccessControl", {
      access_groups: [{ id: "a", name: { en: "A" }, acds: [] }],
    }),
  );
  const grant = { caller: (await addService()).global_id, access_groups: ["a"] };
  expect((await operate("PATCH", `/futoin/services/${shop.global_id}`, { grant })).callers).toHaveLength(1);
  expect((await start(await browser.open(signOn.begin(template).url))).r).toHaveProperty("token");
  await operate("DELETE", `/users/${user.email}`);
  expect((await browser.open("/futoin/account")).title).toBe("Sign in");
});

test("a foreign user's signing out at home reaches FTN8 by its schedule", async () => {
  const home = world.directory;
  const credentials = await futoInOf(home).addService({ globalId: AUTH_ID });
  await operate("POST", "/futoin/homes", {
    endpoint: "https://home.test/futoin",
    domains: ["example.net"],
    credentials,
  });
  const user = { email: "kay@example.net", password: PASSWORD };
  await home.admin.call("POST", "/users", { ...user, name: "Kay" });
  const [here, there] = [inPublic, home.visit].map((visit) => visitor(visit, "127.0.0.1"));
  const away = await (await here.open("/futoin/account")).press("Sign in at auth.example.net");
  const back = await (await (await there.open(away.leavesFor)).press("Sign in", user)).press("Allow");
  expect((await here.open(back.leavesFor)).title).toBe("Your account");
  await (await there.open("/futoin/account")).press("Sign out");
  await hub.fire(/futoinsync/);
  expect((await here.open("/futoin/account")).title).toBe("Sign in");
});

test("OCEN works from onboarding to offboarding, and guessing is blocked", async () => {
  const file = join(cloud.folder, "lender.json");
  writeFileSync(file, JSON.stringify(onboarding(rsaKey(0).jwk)));
  const lender = participant(
    hub.visit,
    await hub.command.json("ocen", "onboard", file, "--type", "lender"),
    "lender",
    rsaKey(0),
  );
  expect((await lender.registry("PATCH", `lender/${lender.id}`, { id: lender.id, version: "5" })).status).toBe(200);
  expect((await lender.registry("POST", "lender/lookup", {})).body.content).toMatchObject([{ version: "5" }]);
  expect((await operate("GET", "/ocen/participants")).items).toHaveLength(1);
  await operate("DELETE", `/ocen/participants/${lender.id}`);
  for (let count = 0; count < 10; count++) expect((await lender.askToken()).status).toBe(401);
  expect((await lender.askToken()).status).toBe(429);
  expect(await operate("POST", "/blocks/clear", { name: "127.0.0.1" })).toMatchObject({ kinds: ["address"] });
  expect((await operate("GET", "/audit")).items[0]).toMatchObject({ action: "POST /blocks/clear", outcome: "done" });
});

test("edu-ID works from a new account to its removal", async () => {
  const { ok, app, account } = eduId({ visit: inPublic, operate, base: "https://public.hub.test/eduid" });
  const { email } = await account({ federationAdmin: true });
  const { id, device } = await app();
  const user = await (await device("mac")).signIn(email);
  // Refused before any name is looked up.
  const service = await user.register({ rsdurl: "http://localhost:1/rsd.json" });
  const { jti } = decodeJwt((await ok(user.assert(service.token_endpoint))).access_token);
  expect(await ok(service.post("token/validate", { jti }))).toMatchObject({ email });
  expect(await ok(user.call("GET", "service-discovery/user"))).toHaveLength(1);
  await ok(user.call("DELETE", `service-discovery/user?url=${service.mainurl}`));
  await ok(user.assert(service.mainurl));

  await cloud.editItems(hub, ({ queue }) => queue && { dueAt: { N: "1" } });
  await hub.fire(/eduidrefresh/);
  expect((await operate("GET", "/eduid/services")).items).toMatchObject([{ rsdError: expect.stringMatching(/https/) }]);
  await operate("DELETE", `/eduid/apps/${id}`);
  await operate("DELETE", `/users/${email}`);
});

test("old entries leave the audit trail", async () => {
  const entries = async () => (await operate("GET", "/audit?limit=1000")).items.length;
  const before = await entries();
  await cloud.editItems(hub, ({ pk, sk }) => pk.S === "audit" && { sk: { S: sk.S.replace(/^\d{4}/, "2001") } });
  expect(await entries()).toBe(2 * before);
  await hub.fire(/retention/);
  expect(await entries()).toBe(before);
});

test("no role may do what it was not seen to do, and every metric that is watched is emitted", async () => {
  cloud.failing = /federations/;
  expect([(await hub.visit("/federations")).status, (await hub.ask(hub, "/federations")).status]).toEqual([500, 500]);
  cloud.failing = undefined;
  expect((await hub.ask(hub, "/federations/unknown")).status).toBe(404);
  // A module's first function to need a key looks it up or makes it, for all the others.
  const once = / kms:(GetPublicKey|GenerateDataKeyWithoutPlaintext)$/;
  expect(unusedPermissions(cloud, [hub]).filter((grant) => !once.test(grant))).toEqual([]);
  expectMetricsKnown(cloud, [hub]);
});
