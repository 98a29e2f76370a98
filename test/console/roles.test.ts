import { expect, test } from "vitest";
import { functionsOf } from "../../functions/routes.ts";
import { encodePerson } from "../../functions/runtime/caller.ts";
import { readLocalAdmin } from "../../infra/local/target.ts";
import { awsFailure } from "../support/aws-tap.ts";
import { moveClock } from "../support/clock.ts";
import { send } from "../support/http.ts";
import { ALL_MODULES } from "../support/modules.ts";
import { expectRefused } from "../support/world.ts";
import { hostingWorld } from "./hosting.ts";

const { world, town, caller, signedIn, reconfigure, proposal, usual } = await hostingWorld({ modules: ALL_MODULES });
const people = {};
for (const account of ["viewer", "approver", "second", "admin"]) people[account] = await signedIn(account);
const { viewer, approver, second, admin } = people;

const OPERATIONS = functionsOf("admin").flatMap(([, { routes }]) =>
  routes.map((route) => [route, ...route.replace(/\{\w+\}/g, "x").split(" ")]),
);

const LOOKING = ["services", "directory/peers", "directory/services", "peers", "contracts", "contracts/{hash}", "links"]
  .concat([
    "accesses",
    "accesses/{id}",
    "traffic",
    "logs",
    "attention",
    "peer",
    "audit",
    "ocen/participants",
    "futoin/services",
    "futoin/registrations",
  ])
  .concat(["federations", "federations/{id}", "federations/{id}/requests", "federation_entity"])
  .map((path) => `GET /${path}`);
const DECIDING = ["accept", "reject", "revoke", "renew"]
  .map((what) => `POST /contracts/{hash}/${what}`)
  .concat("POST /accesses/{id}/end");
const MANAGING = [
  ...["doctor", "blocks", "users", "eduid/apps", "eduid/devices", "eduid/services"].map((path) => `GET /${path}`),
  ...["PUT /services/{name}", "POST /services/{name}/publications", "POST /connections", "PUT /links/{name}"],
  ...["POST /blocks/clear", "PATCH /users/{email}", "PATCH /ocen/participants/{id}"],
  ...["POST /federations/{id}", "DELETE /federations/{id}/{member}"],
  ...["apps", "devices", "services"].map((kind) => `DELETE /eduid/${kind}/{id}`),
  ...["PATCH /futoin/services/{id}", "POST /futoin/registrations"],
];
const MAY = { viewer: LOOKING, approver: [...LOOKING, ...DECIDING], admin: [...LOOKING, ...DECIDING, ...MANAGING] };

/** Calls the admin API as the console's own IAM role, as a function that had been taken over could. */
function asConsole(method, path, json, who) {
  const authorization = `AWS4-HMAC-SHA256 Credential=${town.environment.AWS_ACCESS_KEY_ID}/`;
  const headers = { authorization, ...(who && { "peerway-person": encodePerson(who) }) };
  return send(readLocalAdmin(town.folder).url + path, { method, json, headers });
}

test.for(Object.entries(MAY))(
  "the role %s gets just its operations, from the console and from the admin API",
  async ([role, expected]) => {
    const passing = async (ask) => {
      const passed = [];
      for (const [route, method, path] of OPERATIONS) {
        const { body } = await ask(method, path, method === "GET" || method === "DELETE" ? undefined : {});
        if (!/ERROR_CODE_ROLE|does not make that call|SecurityError/.test(JSON.stringify(body))) passed.push(route);
      }
      return passed.sort();
    };
    const who = people[role];
    expect(who.session.may.toSorted()).toEqual(expected.toSorted());
    expect(await passing((method, path, json) => who.call(method, `/api${path}`, json))).toEqual(expected.toSorted());
    expect(await passing((...call) => asConsole(...call, who.session.person))).toEqual(expected.toSorted());
  },
);

test("an approver accepts, a viewer cannot, and the audit trail names the person", async () => {
  const contract = await proposal();
  const accept = (who, headers) => who.call("POST", `${contract.path}/accept`, undefined, headers);
  const forged = { "peerway-person": encodePerson(admin.session.person) };
  await expectRefused(town, () => accept(viewer, forged), { status: 403, body: { code: "ERROR_CODE_ROLE" } });
  expect((await accept(approver, forged)).body.state).toBe("valid");
  expect(await town.admin.all("/audit", {}, 2)).toContainEqual(
    expect.objectContaining({
      actor: "Anna Approver (anna@example.org)",
      person: "approver",
      subject: contract.hash,
      outcome: "done",
    }),
  );
});

test.for([
  ["no token against forgery", { "peerway-csrf": "" }],
  ["another session's token", { "peerway-csrf": viewer.session.csrfToken }],
  ["another origin", { origin: "https://elsewhere.invalid" }],
  ["an opaque origin", { origin: "null" }],
  ["no origin", { origin: "" }],
  ["a page on a neighbouring host", { "sec-fetch-site": "same-site" }],
])("a change with %s is refused", async ([, headers]) => {
  const link = { peerId: caller.id, service: "x" };
  await expectRefused(town, () => admin.call("PUT", "/api/links/x", link, headers), { status: 403 });
  await expectRefused(town, () => admin.call("POST", "/sign-out", undefined, headers), { status: 403 });
});

test.for([
  ["/services/permits", { url: "http://127.0.0.1:2", replace: true }, 403],
  ["/services/new", { url: "http://127.0.0.1:2", sigv4: "lambda" }, 403],
  ["/services/permits", { url: "http://127.0.0.1:2" }, 409],
  ["/links/x", { peerId: caller.id, service: "x", delegator: caller.id }, 403],
])("not even an admin can PUT %s with %j, nor can the console's role", async ([path, json, status]) => {
  await expectRefused(town, () => admin.call("PUT", `/api${path}`, json), { status });
  await expectRefused(town, () => asConsole("PUT", path, json, admin.session.person), { status });
});

test("an admin only adds: no link is turned elsewhere, and no new Service gets an earlier one's callers", async () => {
  const put = (path, json) => admin.call("PUT", `/api${path}`, json);
  await town.link("kept", caller, "maps");
  await expectRefused(town, () => put("/links/kept", { peerId: caller.id, service: "other" }), { status: 409 });
  expect((await put("/links/kept", { peerId: caller.id, service: "maps" })).status).toBe(200);

  await town.offer("gone");
  const earlier = await town.decide("accept", await caller.connect(town, "gone"));
  await town.admin.call("DELETE", "/services/gone");
  const service = { url: "http://127.0.0.1:2" };
  await expectRefused(town, () => put("/services/gone", service), { status: 409 });
  await town.decide("revoke", earlier);
  expect((await put("/services/gone", service)).status).toBe(200);
});

test("a first approver lends their role only to an approver, and only for a call that signs", async () => {
  const after = (who) => ({ ...who.session.person, approvedBy: admin.session.person });
  const target = { peerId: caller.id, service: "maps" };
  await expectRefused(town, () => asConsole("POST", "/connections", target, after(viewer)), { status: 403 });
  await expectRefused(town, () => asConsole("PUT", "/links/new", target, after(approver)), { status: 403 });
});

test("only the console speaks for a person, and never for itself", async () => {
  const { url, secret } = readLocalAdmin(town.folder);
  const headers = { authorization: `Bearer ${secret}`, "peerway-person": encodePerson(admin.session.person) };
  for (const reply of [await send(`${url}/peer`, { headers }), await asConsole("GET", "/peer")])
    expect(reply).toMatchObject({ status: 403, body: { message: expect.stringMatching(/Only the hosted console/) } });
});

test("a path or a query cannot lead to another call, and a body has a limit", async () => {
  for (const path of ["/contracts/..", "/contracts/%2e%2e/certificates", "/contracts/a%2Fb", "//peer", "/peer/"])
    expect((await admin.call("GET", `/api${path}`)).body.message, path).toBe("The console does not make that call.");
  for (const path of ["/contracts/..%5Ccertificates", "/contracts/%252e%252e", "/contracts/a%3Fb%23"])
    expect((await admin.call("GET", `/api${path}`)).body.message, path).toMatch(/is not a hash/);
  expect((await admin.call("GET", "/api/peers?name=permit%20off")).body).toMatchObject([{ id: caller.id }]);
  expect((await admin.call("PUT", "/api/links/x", { service: "x".repeat(70_000) })).status).toBe(413);
});

test("with two people, nothing is signed until another person asks for the same", async () => {
  await reconfigure({ twoPeople: true });
  const contract = await proposal();
  const accept = (who, path = contract.path) => who.call("POST", `${path}/accept`);
  expect((await accept(approver)).status).toBe(202);
  expect((await viewer.call("GET", "/session")).body.approvals).toMatchObject([
    { hash: contract.hash, by: { sub: "approver" } },
  ]);

  const elsewhere = await signedIn("approver");
  const names = [contract.hash.slice(5, 20), contract.grants[0].hash.slice(5), encodeURIComponent(contract.hash)];
  for (const name of names) {
    const refused = { status: 409, body: { code: "ERROR_CODE_SAME_PERSON" } };
    await expectRefused(town, () => accept(elsewhere, `/api/contracts/${name}`), refused);
  }
  await expectRefused(town, () => accept(viewer), { status: 403 });
  expect(await town.stateOf(contract)).toBe("proposed");

  // A refusal leaves the first approval standing.
  await town.admin.call("DELETE", "/services/permits");
  expect((await accept(second)).status).toBe(422);
  await town.offer("permits");
  expect((await accept(second)).body.state).toBe("valid");
  expect((await viewer.call("GET", "/session")).body.approvals).toEqual([]);
  expect((await accept(admin)).status).toBe(409);
  const trail = (await town.admin.all("/audit")).filter(
    ({ subject, person }) => person && contract.hash.endsWith(subject),
  );
  expect(trail).toMatchObject([
    { person: "second", firstApprover: "Anna Approver (anna@example.org), approver", outcome: "done" },
    { person: "second", outcome: "refused" },
    { person: "approver", action: "console approve" },
  ]);
});

test("a renewal takes two people as well, who agree on its length, and ending a Contract takes one", async () => {
  await reconfigure({ twoPeople: true });
  const maps = await world.peer({ inway: true });
  await maps.offer("maps");
  const { hash } = await caller.connect(maps, "maps", { onBehalfOf: town.id });
  const path = `/api/contracts/${hash.slice(5)}`;
  const renew = async (who, days) => (await who.call("POST", `${path}/renew`, { days })).status;
  const count = async () => (await town.admin.all("/contracts")).length;
  const before = await count();
  expect(await renew(second, 30)).toBe(409);
  for (const peer of [maps, town]) await peer.decide("accept", { hash });
  expect([await renew(second, -1), await renew(second, 30), await renew(second, 30), await renew(admin, 300)]).toEqual([
    400, 202, 409, 202,
  ]);
  expect(await count()).toBe(before);
  const atOnce = await Promise.all(Array.from({ length: 5 }, () => renew(second, 300)));
  expect([atOnce.filter((status) => status === 200).length, await count()]).toEqual([1, before + 1]);
  expect((await second.call("POST", `${path}/revoke`)).body.state).toBe("revoked");
  expect(await renew(admin, 300)).toBe(409);
});

test.for([
  ["/api/connections", { peerId: town.id, service: "permits", serviceDelegator: false, days: 9 }],
  ["/api/services/permits/publications", { days: 9 }],
])(
  "proposing by %s takes an admin and then any other approver, and a failure uses the approval up",
  async ([path, json]) => {
    await reconfigure({ twoPeople: true });
    const ask = async (who, more) => (await who.call("POST", path, { ...json, ...more })).status;
    const { length } = await town.admin.all("/contracts");
    expect([
      await ask(approver),
      await ask(admin),
      await ask(admin),
      await ask(viewer),
      await ask(approver, { days: 10 }),
    ]).toEqual([403, 202, 409, 403, 403]);
    town.intercept(({ operation }) => (operation === "Sign" ? awsFailure("KMSInvalidStateException") : undefined));
    expect(await ask(approver)).toBe(500);
    town.aws.intercept = undefined;
    expect([await ask(approver), await ask(admin), (await town.admin.all("/contracts")).length]).toEqual([
      403,
      202,
      length,
    ]);
    expect(await ask(approver)).toBe(200);
    expect(await town.admin.all("/contracts")).toHaveLength(length + 1);
  },
);

test("a first approval stops counting when it is withdrawn, after a week, and when the roles change", async () => {
  await reconfigure({ twoPeople: true });
  const contract = await proposal();
  const accept = async (account) => (await (await signedIn(account)).call("POST", `${contract.path}/accept`)).status;
  expect(await accept("approver")).toBe(202);
  const { id } = (await viewer.call("GET", "/session")).body.approvals.find(({ hash }) => hash === contract.hash);
  const withdraw = async (who) => (await who.call("DELETE", `/approvals/${id}`)).status;
  expect([await withdraw(viewer), await withdraw(second), await withdraw(second)]).toEqual([403, 200, 404]);
  expect(await accept("second")).toBe(202);
  moveClock(7 * 86_400);
  expect(await accept("admin")).toBe(202);
  await reconfigure({ twoPeople: true, roles: { ...usual.roles, admin: [] } });
  expect(await accept("second")).toBe(202);
  expect(await town.stateOf(contract)).toBe("proposed");
});
