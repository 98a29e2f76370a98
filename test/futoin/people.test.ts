import { randomUUID } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { createHandler as createSync } from "../../functions/futoin/sync/index.ts";
import { PASSWORD } from "../support/accounts.ts";
import { moveClock } from "../support/clock.ts";
import { commandHere } from "../support/command.ts";
import { newAddress, QUICK } from "../support/modules.ts";
import { createWorld } from "../support/world.ts";
import { ACCOUNT, peopleOf } from "./people.ts";
import { AUTH_ID, baseOf, futoInOf, invoker, masterSec, secText } from "./support.ts";
import { codeFor, visitor } from "./visitor.ts";

const world = await createWorld({ directory: { modules: { ...QUICK, futoin: { id: AUTH_ID } } } });
const hub = world.directory;
const EMAIL = { service: AUTH_ID, access_group: "email" };
const failure = (code) => ({ code });

const { serviceWith, newUser, signedIn, wayBack, sessionAt } = peopleOf(world);
const holds = (service, { token }, { client }) => service.signOn.resume(token, client);
const decoded = (value) => JSON.parse(atob(value));
const encoded = (payload) => encodeURIComponent(btoa(JSON.stringify(payload)));

const [shop, library] = [await serviceWith(), await serviceWith()];
const ada = await signedIn(await newUser());

describe("a redirect to the AuthService", () => {
  const linkBy = (signer, changes, purpose = "EXPOSED") => {
    const ts = new Date(Date.now()).toISOString().replace(/\.\d+/, "");
    const query = { id: shop.template.id, ts, nonce: randomUUID(), msid: signer.msid, ...changes };
    const sec = secText(masterSec(signer, AUTH_ID, baseOf(query), { purpose }));
    return shop.template.auth_url + encoded({ ...query, sec });
  };
  const opened = (url) => visitor(hub.visit, newAddress()).open(url);

  test("works once, from any signer that follows the manual", async () => {
    const url = linkBy(shop);
    expect((await opened(url)).title).toBe("Sign in");
    expect(await opened(url)).toMatchObject({ status: 400, alert: expect.stringMatching(/used already/) });
  });

  test.for([
    ["is signed by another Service", () => linkBy(library), /not valid/],
    ["is signed with a wrong secret", () => linkBy({ ...shop, secret: library.secret }), /not valid/],
    ["is signed with the key for messages", () => linkBy(shop, {}, "MAC"), /not valid/],
    ["names no template", () => linkBy(shop, { id: "A".repeat(22) }), /not valid/],
    ["is not a payload", () => `${shop.template.auth_url}%7B`, /not valid/],
    ["is from long ago", () => linkBy(shop, { ts: new Date(Date.now() - 610_000).toISOString() }), /expired/],
    ["is from the future", () => linkBy(shop, { ts: new Date(Date.now() + 900_000).toISOString() }), /expired/],
  ])("that %s gets a clear page, and no way back", async ([, link, message]) => {
    expect(await opened(link())).toMatchObject({ status: 400, alert: expect.stringMatching(message), q: undefined });
  });

  test("that is not valid counts against nobody, as any page can make a browser follow it", async () => {
    const browser = visitor(hub.visit, newAddress());
    for (let count = 0; count < 10; count++) await browser.open("/futoin/auth");
    expect((await (await browser.open(ACCOUNT)).press("Sign in", ada.user)).title).toBe("Your account");
  });

  test("leads back to the template's URL only, and on only in its own browser", async () => {
    const page = await ada.open(linkBy(shop, { result_url: "https://elsewhere.invalid/" }));
    const id = /name="id" value="([^"]+)"/.exec(page.text)[1];
    expect((await opened(`/futoin/consent?id=${encodeURIComponent(id)}`)).alert).toMatch(/another browser/);
    expect((await page.press("Allow")).leavesFor).toMatch(`https://${shop.global_id}/back?q=`);
    expect((await page.press("Allow")).alert).toMatch(/is finished/);
    for (const url of [
      "http://a.example/",
      "javascript:alert(1)",
      "https://a.example@b.example/",
      "https://a.example:99999/",
      "https://10.0.0.256/",
    ])
      await expect(shop.signOn.template("other", url)).rejects.toMatchObject(failure("InvalidRequest"));
  });
});

describe("the way back", () => {
  test("starts one session, even across a rotation", async () => {
    const service = await serviceWith();
    const back = await wayBack(ada, service);
    await service.kit.rotate();
    expect((await service.signOn.finish(...back)).info.global_id).toBe(ada.user.email);
    await expect(service.signOn.finish(...back)).rejects.toMatchObject(failure("InvalidStartToken"));
  });

  test.for([
    ["another nonce", "SecurityError", ([q, , client]) => [q, "other", client]],
    [
      "another token",
      "SecurityError",
      ([q, ...more]) => [btoa(JSON.stringify({ ...decoded(q), token: "A" })), ...more],
    ],
    [
      "another address",
      "InvalidStartToken",
      ([q, nonce, client]) => [q, nonce, { ...client, source_ip: newAddress() }],
    ],
    ["another browser", "InvalidStartToken", ([q, nonce, client]) => [q, nonce, { ...client, user_agent: "Other" }]],
    ["a minute's delay", "InvalidStartToken", (back) => moveClock(61) ?? back],
    ["ten minutes' delay", "SecurityError", (back) => moveClock(610) ?? back],
  ])("with %s is an %s", async ([, code, change]) => {
    await expect(shop.signOn.finish(...change(await wayBack(ada, shop)))).rejects.toMatchObject(failure(code));
  });

  test("is of no use to another Service, and tells of a refusal", async () => {
    const { token } = decoded((await wayBack(ada, shop))[0]);
    await expect(
      library.kit.ask("futoin.auth.service:0.4:startSession", { start_token: token, client: ada.client }),
    ).rejects.toMatchObject(failure("InvalidStartToken"));
    const service = await serviceWith();
    const { url, nonce } = service.begin();
    const { q } = await (await ada.open(url)).press("Do not allow");
    await expect(service.signOn.finish(q, nonce, ada.client)).rejects.toMatchObject(failure("Rejected"));
  });
});

describe("a session", () => {
  test("is started, resumed from anywhere and closed by the real client, at its own Service only", async () => {
    const pass = (options) => hub.visit("/futoin/", options);
    const call = await invoker(world, pass, "futoin.auth.service:0.4", shop);
    const { client } = ada;
    const { token } = await call("startSession", { start_token: decoded((await wayBack(ada, shop))[0]).token, client });
    expect([await holds(library, { token }, ada), await library.signOn.close(token)]).toEqual([false, false]);
    expect(await call("resumeSession", { start_token: token, client: { ...client, source_ip: "192.0.2.9" } })).toBe(
      true,
    );
    expect(await call("closeSession", { start_token: token })).toBe(true);
    await expect(call("resumeSession", { start_token: token, client })).rejects.toThrow(/^UnknownSession/);
  });

  const change =
    (body) =>
    (_session, { user }) =>
      hub.admin.call("PATCH", `/users/${user.email}`, body);
  const press = (label, fields) => async (_session, browser) => (await browser.open(ACCOUNT)).press(label, fields);
  test.for([
    ["a wrong secret", ({ token }, browser) => holds(shop, { token: `${token.slice(0, -8)}AAAAAAAA` }, browser)],
    [
      "a changed fingerprint",
      (session, { client }) => holds(shop, session, { client: { ...client, user_agent: "B" } }),
    ],
    ["signing out", press("Sign out")],
    ["revoking the Service", press(`Revoke ${shop.global_id}`)],
    ["a new password", press("Change password", { password: PASSWORD, new: "another password" })],
    ["a password from the operator", change({ password: "another password" })],
    ["a disabled account", change({ enabled: false })],
    [
      "being disabled as a principal",
      (_session, { user }) => hub.admin.call("PATCH", `/futoin/services/${user.email}`, { enabled: false }),
    ],
    ["a removed account", (_session, { user }) => hub.admin.call("DELETE", `/users/${user.email}`)],
    ["a stolen login", (_session, browser) => browser.open(ACCOUNT, { headers: { "user-agent": "Other" } })],
  ])("ends with %s, and its Service hears of it", async ([, end]) => {
    const browser = await signedIn(await newUser());
    const session = await sessionAt(shop, browser);
    expect(await holds(shop, session, browser)).toBe(true);
    await end(session, browser);
    expect(await shop.ended()).toContain(session.token);
    expect(await holds(shop, session, browser)).toBe(false);
  });

  test("counts a wrong secret as a failure of its address, but not a browser's update", async () => {
    const [browser, service] = [await signedIn(await newUser()), await serviceWith()];
    const sessions = [];
    for (let count = 0; count < 21; count++) sessions.push(await sessionAt(service, browser));
    const updated = { client: { ...browser.client, user_agent: "Newer \ud800" } };
    for (const session of sessions.splice(0, 10)) expect(await holds(service, session, updated)).toBe(false);
    expect(await holds(service, sessions[10], browser)).toBe(true);
    for (const { token } of sessions.splice(0, 10))
      await holds(service, { token: `${token.slice(0, -8)}AAAAAAAA` }, browser);
    const guess = { token: `${sessions[0].token.slice(0, -8)}AAAAAAAA` };
    await expect(holds(service, guess, browser)).rejects.toMatchObject(failure("DefenseRejected"));
    expect(await holds(service, sessions[0], browser)).toBe(true);
  });

  test("is not held against an address that reloads the Service's return page", async () => {
    const [browser, service] = [await signedIn(await newUser()), await serviceWith()];
    const back = await wayBack(browser, service);
    await service.signOn.finish(...back);
    for (let count = 0; count < 12; count++) {
      await expect(service.signOn.finish(...back)).rejects.toMatchObject(failure("InvalidStartToken"));
    }
  });

  test("keeps its master secret when visitors guess at the ID that its sign-in link shows", async () => {
    const service = await serviceWith();
    const { msid } = decoded(new URL(service.begin().url).searchParams.get("q"));
    const { ping } = futoInOf(hub);
    for (let count = 0; count < 12; count++) expect((await ping({ msid, secret: "AAAA" })).e).toBe("SecurityError");
    expect((await ping(service)).r).toEqual({ echo: 1 });
  });

  test("ends after 14 days, and is stored without its secret", async () => {
    const session = await sessionAt(library, ada);
    const stored = JSON.stringify(await hub.snapshot());
    for (const secret of [session.token, ...ada.cookies.values()]) expect(stored).not.toContain(secret);
    moveClock(14 * 86_400);
    expect(await holds(library, session, ada)).toBe(false);
  });
});

describe("the pages", () => {
  test("cannot be framed, run no script, and keep their cookies to themselves", async () => {
    const { headers } = await hub.visit(ACCOUNT);
    expect(headers["content-security-policy"]).toMatch(
      /^default-src 'none'; style-src 'sha256-\S+'; .*frame-ancestors 'none'/,
    );
    expect(headers["set-cookie"]).toEqual([expect.stringMatching(/^__Host-.*; Secure; HttpOnly; SameSite=Lax/)]);
    expect(headers["cache-control"]).toBe("no-store");
  });

  test.for([
    ["without its token", { csrf: "" }, {}],
    ["from another origin", {}, { headers: { origin: "https://elsewhere.invalid" } }],
    ["without the cookies", {}, { headers: { cookie: "" } }],
  ])("refuse a form %s", async ([, fields, options]) => {
    expect((await ada.page.press("Sign out", fields, options)).status).toBe(403);
    expect((await ada.open(ACCOUNT)).title).toBe("Your account");
  });

  test("say the same for a wrong password and an unknown user, and go on to no other site", async () => {
    const wrong = await signedIn({ ...ada.user, password: "not the password" });
    const unknown = await signedIn({ email: '"><b>@example.org', password: PASSWORD });
    expect([wrong.page.status, wrong.page.alert]).toEqual([401, unknown.page.alert]);
    expect(unknown.page.text).not.toContain("<b>");
    expect((await wrong.page.press("Sign in", { ...ada.user, next: "//elsewhere.invalid" })).title).toBe(
      "Your account",
    );
    expect((await ada.page.press("Change password", { password: "wrong", new: "long enough" })).alert).toMatch(
      /not right/,
    );
    expect((await ada.page.press("Change password", { password: PASSWORD, new: "short" })).alert).toMatch(/8/);
  });

  test.for([2, 3])("let no change of password undo the operator's, made after read %i", async (reads) => {
    const { user, page } = await signedIn(await newUser());
    let seen = 0;
    hub.intercept(async ({ operation, input }, pass) => {
      if (operation !== "GetItem" || input.Key.sk.S !== user.email || ++seen !== reads) return undefined;
      const reply = await pass();
      await hub.admin.call("PATCH", `/users/${user.email}`, { password: "the operator's" });
      return reply;
    });
    expect((await page.press("Change password", { password: PASSWORD, new: "the holder's" })).alert).toMatch(
      /signed out/,
    );
    expect((await signedIn({ ...user, password: "the operator's" })).page.title).toBe("Your account");
  });

  test("grant nothing when there is no way back to the Service", async () => {
    const service = await serviceWith();
    const page = await ada.open(service.begin().url);
    await futoInOf(hub).addService({ globalId: service.global_id, reset: true });
    expect((await page.press("Allow")).alert).toMatch(/can no longer/);
    expect((await ada.open(ACCOUNT)).text).not.toContain(service.global_id);
  });

  test("set up a second factor whose codes work once, and which the operator can remove", async () => {
    const { user, page, ...browser } = await signedIn(await newUser());
    const keyOn = ({ text }) => /secret=(\w+)/.exec(text)[1];
    const key = keyOn(page);
    const csrf = /name="csrf" value="([^"]+)"/.exec(page.text)[1];
    expect(keyOn(await browser.open(`${ACCOUNT}?action=code-on&key=${key}&csrf=${csrf}`))).not.toBe(key);
    const turnOn = (code) => page.press("Ask for a code from now on", { password: PASSWORD, code });
    expect(keyOn(await turnOn("no code"))).toBe(key);
    expect((await turnOn(codeFor(key))).text).toContain("Signing in takes a code");
    const statusWith = async (code) => (await signedIn({ ...user, code })).page.status;
    moveClock(60);
    const code = codeFor(key);
    expect([await statusWith(""), await statusWith(code), await statusWith(code)]).toEqual([401, 200, 401]);
    await commandHere(hub).json("user", "update", user.email, "--remove-second-factor");
    expect(await statusWith("")).toBe(200);
  });
});

test("a call on behalf of a user passes within what they granted, until they revoke it", async () => {
  const bank = await serviceWith();
  const acds = [{ iface: "example.bank", func: "pay", params: { currency: ["EUR"] } }];
  await bank.signOn.declare([{ id: "pay", name: { en: "<b>Pay</b>" }, acds }]);
  for (const wrong of [{ function: "pay" }, { func: "" }, { iface: "" }, { param: {} }]) {
    const declared = bank.signOn.declare([
      { id: "pay", name: { en: "Pay" }, acds: [{ iface: "example.bank", ...wrong }] },
    ]);
    await expect(declared).rejects.toMatchObject(failure("InvalidRequest"));
  }
  await expect(serviceWith([{ service: bank.global_id, access_group: "other" }])).rejects.toMatchObject(
    failure("SecurityError"),
  );
  const agent = await serviceWith([{ service: bank.global_id, access_group: "pay" }, EMAIL]);
  const { info } = await sessionAt(agent, ada);
  const obf = { lid: info.local_id, gid: info.global_id };
  const check = (caller, name, p, user = obf) =>
    bank.signOn
      .onBehalfOf({ request: { f: `example.bank:1.0:${name}`, p, obf: user }, caller })
      .catch(({ code }) => code);
  const me = (name) => agent.kit.ask(`futoin.info.me:0.4:${name}`, {}, info).catch(({ code }) => code);
  const good = () => Promise.all([check(agent, "pay", { currency: "EUR" }), me("getEmail")]);

  expect(await good()).toEqual([info, ada.user.email]);
  const refused = [
    check(agent, "pay", { currency: "USD" }),
    check(agent, "close", { currency: "EUR" }),
    check(shop, "pay", { currency: "EUR" }),
    check(agent, "pay", { currency: "EUR" }, { ...obf, gid: "other@example.org" }),
    me("getNames"),
  ];
  expect(await Promise.all(refused)).toEqual(Array(5).fill("Unauthorized"));

  const outsider = await serviceWith();
  const call = { request: { f: "example.bank:1.0:pay", p: {}, obf }, caller: agent };
  await expect(outsider.signOn.onBehalfOf(call)).rejects.toMatchObject(failure("Unauthorized"));

  const { manage } = futoInOf(hub);
  await manage("manage:setup", { domains: [AUTH_ID], auth_service: false });
  const whileOff = await good();
  await manage("manage:setup", { domains: [AUTH_ID], auth_service: true });
  expect(whileOff).toEqual(["Unauthorized", "Unauthorized"]);

  const account = await ada.open(ACCOUNT);
  expect(account.text).toContain("&#60;b&#62;Pay");
  await account.press(`Revoke ${agent.global_id}`);
  expect(await good()).toEqual(["Unauthorized", "Unauthorized"]);
  expect((await bank.kit.events()).at(-1)).toMatchObject({ type: "ACD_UPD", data: { local_id: info.local_id } });
  expect(JSON.stringify(await outsider.kit.events())).not.toContain(info.local_id);
});

test("the real client reads a user's own details, and checks their own access", async () => {
  const { manage } = futoInOf(hub);
  const { info } = await sessionAt(shop, ada);
  const service = await manage("manage:ensureService", { hostname: "auth", domain: "example.org" });
  const macKey = await manage("stateless.manage:genNewSecret", { user: info.local_id, service, for_mac: true });
  const pass = (options) => hub.visit("/futoin/", options);
  const me = await invoker(world, pass, "futoin.info.me:0.4", { user: info.local_id, macKey });
  expect(await me("getEmail")).toBe(ada.user.email);
  expect(await me("getNames")).toMatchObject({ first: "Zoe", n_first: "Zoë", middle: "King", last: "Lovelace" });
  await expect(me("getPhone")).rejects.toThrow(/^NoValidatedPhone/);
  const access = await invoker(world, pass, "futoin.auth.access:0.4", shop);
  expect(await access("checkAccess", { user: info, iface: "example.shop", ver: "1.0", func: "order" })).toEqual({
    params: {},
  });
});

describe("a confirmation", () => {
  const TEXT = "Pay <i>€ 10</i>";
  const ask = async () => shop.signOn.askConfirmation(shop.template, (await sessionAt(shop, ada)).info, TEXT);
  const verify = ({ kit }, id) => kit.ask("peerway.auth.confirm:1.0:verify", { id }).catch(({ code }) => code);

  test("takes the password again, and is verified once, by its own Service", async () => {
    const { id, url } = await ask();
    const page = await ada.open(url);
    expect(page.text).toContain("Pay &#60;i&#62;€ 10");
    expect((await page.press("Confirm", { password: "wrong" })).status).toBe(401);
    expect(await verify(shop, id)).toBe("Pending");
    const { q } = await page.press("Confirm", { password: PASSWORD });
    expect(await verify(library, id)).toBe("UnknownConfirmation");
    expect(await shop.signOn.confirmed(q)).toMatchObject({ id, text: TEXT, user: { global_id: ada.user.email } });
    expect(await verify(shop, id)).toBe("UnknownConfirmation");
  });

  test("is hidden from others, can be declined for good, and times out", async () => {
    const [first, second] = [await ask(), await ask()];
    expect((await (await signedIn(await newUser())).open(first.url)).text).not.toContain("Pay");
    const page = await ada.open(first.url);
    await page.press("Decline");
    expect((await page.press("Confirm", { password: PASSWORD })).alert).toMatch(/answered already/);
    expect(await verify(shop, first.id)).toBe("Rejected");
    await (await ada.open(second.url)).press("Confirm", { password: PASSWORD });
    moveClock(301);
    expect(await verify(shop, second.id)).toBe("UnknownConfirmation");
  });

  test.for([
    ["revoked the Service", async (browser) => (await browser.open(ACCOUNT)).press(`Revoke ${shop.global_id}`)],
    ["got a new password", ({ user }) => hub.admin.call("PATCH", `/users/${user.email}`, { password: "another one" })],
  ])("is void when its user has since %s", async ([, change]) => {
    const browser = await signedIn(await newUser());
    const { id, url } = await shop.signOn.askConfirmation(shop.template, (await sessionAt(shop, browser)).info, TEXT);
    expect((await (await browser.open(url)).press("Confirm", { password: PASSWORD })).q).toBeDefined();
    await change(browser);
    expect(await verify(shop, id)).toBe("Rejected");
  });

  test("stays open when there is no way back to its Service", async () => {
    const service = await serviceWith();
    const { id, url } = await service.signOn.askConfirmation(
      service.template,
      (await sessionAt(service, ada)).info,
      TEXT,
    );
    for (const _ of [1, 2]) await service.kit.rotate();
    expect((await (await ada.open(url)).press("Confirm", { password: PASSWORD })).alert).toMatch(/can no longer/);
    expect(await verify(service, id)).toBe("Pending");
  });

  test("cannot be asked of a stranger, or with another's template", async () => {
    const [{ info }, stranger] = [await sessionAt(shop, ada), await serviceWith()];
    await expect(stranger.signOn.askConfirmation(stranger.template, info, TEXT)).rejects.toMatchObject(
      failure("Unauthorized"),
    );
    await expect(stranger.signOn.askConfirmation(shop.template, info, TEXT)).rejects.toMatchObject(
      failure("SecurityError"),
    );
  });
});

describe("a foreign user", async () => {
  const HOME = "auth.example.net";
  const home = await world.peer({ modules: { ...QUICK, futoin: { id: HOME } } });
  const file = join(world.folder, "home.json");
  writeFileSync(file, JSON.stringify(await futoInOf(home).addService({ globalId: AUTH_ID })));
  const command = commandHere(hub);
  await command.json(
    "futoin",
    "foreign",
    "add",
    `${home.public}/futoin`,
    "--domains",
    "example.net",
    "--credentials",
    file,
  );

  async function arrive(email = `${randomUUID()}@example.net`) {
    const there = await signedIn(await newUser(home, email), home);
    const here = visitor(hub.visit, there.client.source_ip);
    const { leavesFor } = await (await here.open(ACCOUNT)).press(`Sign in at ${HOME}`);
    const back = (await (await there.open(leavesFor)).press("Allow")).leavesFor;
    return { here, there, back, email, page: await here.open(back) };
  }

  test.for(["Sign out", `Revoke ${AUTH_ID}`])(
    "is known by their global ID, until they press '%s' at home",
    async (label) => {
      const { here, there, back, email } = await arrive();
      expect((await here.open(back)).alert).toMatch(/used already/);
      const session = await sessionAt(shop, here);
      expect([session.info.global_id, await holds(shop, session, here)]).toEqual([email, true]);
      await (await there.open(ACCOUNT)).press(label);
      await createSync(hub.environment)({}, {});
      expect(await shop.ended()).toContain(session.token);
      expect((await here.open(ACCOUNT)).title).toBe("Sign in");
    },
  );

  test("cannot have this AuthService as their home", async () => {
    const credentials = await futoInOf(hub).addService({ globalId: "self.localhost" });
    const body = { endpoint: `${hub.public}/futoin`, domains: ["example.net"], credentials };
    await expect(hub.admin.call("POST", "/futoin/homes", body)).rejects.toThrow(/were made here/);
    expect(await hub.admin.all("/futoin/homes")).toMatchObject([{ id: HOME }]);
  });

  test("cannot be from another domain, or take the place of an account here", async () => {
    for (const email of ["eve@example.com", (await newUser(hub, "both@example.net")).email])
      expect((await arrive(email)).page).toMatchObject({ status: 403, alert: expect.stringMatching(/cannot sign in/) });
  });

  test("loses their sessions when their home may no longer vouch for them", async () => {
    const { here, email } = await arrive();
    const session = await sessionAt(shop, here);
    await newUser(hub, email);
    expect(await holds(shop, session, here)).toBe(false);
  });

  test("can sign out while their home is down", async () => {
    const { here } = await arrive();
    const session = await sessionAt(shop, here);
    await home.stop();
    const page = await here.open(ACCOUNT);
    const after = await page.press("Sign out");
    await home.start();
    expect([page.status, after.title]).toEqual([502, "Sign in"]);
    expect(await shop.ended()).toContain(session.token);
  });

  test("loses their sessions when their home is taken off the list", async () => {
    const { here } = await arrive();
    const session = await sessionAt(shop, here);
    const page = await visitor(hub.visit, newAddress()).open(ACCOUNT);
    expect(await hub.admin.all("/futoin/homes")).toMatchObject([{ id: HOME, domains: ["example.net"] }]);
    await hub.admin.call("DELETE", `/futoin/homes/${HOME}`);
    expect(await shop.ended()).toContain(session.token);
    expect(await holds(shop, session, here)).toBe(false);
    expect((await page.press(`Sign in at ${HOME}`)).alert).toMatch(/cannot sign in here/);
  });
});
