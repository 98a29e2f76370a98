import { decodeJwt, importJWK, SignJWT } from "jose";
import { parse } from "jsonc-parser";
import { afterEach, expect, test } from "vitest";
import { nameIn, roleIn } from "../../functions/operator/console/public/claims.ts";
import { checkConfiguration } from "../../infra/configuration/read.ts";
import { moveClock } from "../support/clock.ts";
import { commandFor, ENCODINGS } from "../support/command.ts";
import { examplesIn } from "../support/manual.ts";
import { inParallel } from "../support/parallel.ts";
import { hostingWorld } from "./hosting.ts";

const { provider, town, browser, signedIn, reconfigure, usual } = await hostingWorld();
afterEach(() => Object.assign(provider, { fault: undefined, rewrite: undefined }));

const SESSION = "__Host-console-session";
const statusOf = async (who) => (await who.open("/console/session")).status;

async function expectNotSignedIn(who, reply, problem) {
  expect((await reply).headers.location).toBe(`/console?problem=${problem}`);
  expect([who.cookies.has(SESSION), await statusOf(who)]).toEqual([false, 401]);
}

test("a person signs in with the code flow and PKCE, gets their highest role, and is named in the audit trail", async () => {
  const anna = browser();
  const { headers } = await anna.open(await anna.authorize("approver"));
  expect(Object.fromEntries(anna.sentTo.searchParams)).toMatchObject({
    response_type: "code",
    code_challenge_method: "S256",
    scope: "openid profile email",
  });
  expect(headers["set-cookie"].at(-1)).toMatch(
    /^__Host-console-session=\S+; Path=\/; Secure; HttpOnly; SameSite=Strict$/,
  );
  const name = "Anna Approver (anna@example.org)";
  expect((await anna.open("/console/session")).body.person).toEqual({ sub: "approver", name, role: "approver" });
  expect((await town.admin.get("/audit")).items[0]).toMatchObject({
    actor: name,
    person: "approver",
    action: "console sign in",
  });
  const stored = JSON.stringify(await town.snapshot());
  for (const secret of [anna.cookies.get(SESSION).split(".")[1], provider.secret]) expect(stored).not.toContain(secret);
});

test("the page holds no data, can load nothing from elsewhere, and cannot be framed", async () => {
  for (const path of ["/console", "/console/", "/console/console.js", "/console/console.css"]) {
    const { status, text, headers } = await town.visit(path);
    expect([status, text.includes(town.id), text.includes(provider.issuer)]).toEqual([200, false, false]);
    expect(headers["content-security-policy"]).toMatch(
      /^default-src 'none'; script-src 'self';.*frame-ancestors 'none'/,
    );
  }
  for (const path of ["/session", "/api/peer", "/settings.json", "/../admin.json"])
    expect((await town.visit(`/console${path}`)).status).toBe(401);
});

test("a person with no role gets nothing, loses the sessions that they had, and makes us store only a count", async () => {
  const stored = async () => (await town.snapshot()).filter(({ pk }) => pk.S !== "console#attempts");
  const before = await stored();
  const nina = browser();
  await expectNotSignedIn(nina, nina.open(await nina.authorize("nobody")), "no-role");
  expect(await stored()).toEqual(before);
  await nina.authorize("nobody");
  expect(nina.sentTo.searchParams.get("prompt")).toBe("login");

  provider.people.leaver = { name: "Leaver", roles: ["fsc-admins"] };
  const earlier = await signedIn("leaver");
  provider.people.leaver.roles = "fsc-viewers";
  await signedIn("leaver");
  expect((await earlier.open("/console/session")).body.person.role).toBe("viewer");
  provider.people.leaver.roles = [];
  expect(await browser().signIn("leaver")).toMatch(/no-role/);
  expect(await statusOf(earlier)).toBe(401);
});

test("a sign-in cannot be replayed, not even with its cookie and at a provider that takes a code twice", async () => {
  const [anna, thief] = [browser(), browser()];
  const callback = await anna.authorize("approver");
  const stolen = [...anna.cookies];
  const replay = () => {
    for (const [name, value] of stolen) thief.cookies.set(name, value);
    return thief.open(callback);
  };
  const answers = new Map();
  provider.rewrite = ({ path, body }) => answers.set(path, JSON.stringify(body));
  await anna.open(callback);
  provider.rewrite = undefined;
  await expectNotSignedIn(thief, thief.open(callback), "not-started");
  await expectNotSignedIn(thief, replay(), "provider");
  provider.fault = ({ url }, response) =>
    ["/token", "/me"].includes(url) && response.setHeader("content-type", "application/json").end(answers.get(url));
  await expectNotSignedIn(thief, replay(), "not-started");
  expect(await statusOf(anna)).toBe(200);
});

test("a sign-in that began elsewhere fails, and leaves the browser's own alone", async () => {
  const [victim, other] = [browser(), browser()];
  const [own, planted] = [await victim.authorize("approver"), await other.authorize("admin")];
  await expectNotSignedIn(victim, victim.open(planted), "not-started");
  const withOwnState = planted.replace(/state=[^&]+/, /state=[^&]+/.exec(own)[0]);
  const attempt = [...victim.cookies];
  await expectNotSignedIn(victim, victim.open(withOwnState), "provider");
  for (const [name, value] of attempt) victim.cookies.set(name, value);
  expect((await victim.open(own)).headers.location).toBe("/console");

  const lured = browser();
  await expectNotSignedIn(
    lured,
    lured.open("/console/sign-in", { headers: { "sec-fetch-site": "cross-site" } }),
    "not-started",
  );
});

test("a sign-in that takes over ten minutes fails, as does one that the provider turns down", async () => {
  const [slow, unknown] = [browser(), browser()];
  await expectNotSignedIn(unknown, unknown.open(await unknown.authorize("unknown")), "provider");
  const callback = await slow.authorize("admin");
  moveClock(601);
  await expectNotSignedIn(slow, slow.open(callback), "not-started");
});

const signedAgain =
  (changes, key = provider.signingKey) =>
  async ({ path, body }) => {
    if (path !== "/token") return;
    body.id_token = await new SignJWT({ ...decodeJwt(body.id_token), ...changes })
      .setProtectedHeader({ alg: "RS256", kid: "1" })
      .sign(await importJWK(key, "RS256"));
  };

test("roles in the ID token are enough, and go before those of UserInfo", async () => {
  provider.rewrite = signedAgain({ roles: ["fsc-viewers"] });
  expect((await signedIn("admin")).session.person.role).toBe("viewer");
  provider.rewrite = signedAgain({ roles: ["fsc-viewers"], name: "Adam" });
  provider.fault = ({ url }, response) => url === "/me" && response.destroy();
  expect((await signedIn("admin")).session.person.name).toBe("Adam (admin)");
  // As AD FS has it.
  provider.rewrite = signedAgain({ roles: "fsc-viewers", upn: "adam@ad.example.org" });
  expect((await signedIn("admin")).session.person.name).toBe("adam@ad.example.org");
  provider.rewrite = undefined;
  expect(await browser().signIn("admin")).toMatch(/provider/);
});

test("one address can cause only so many requests to the provider, and holds up no other", async () => {
  // To just after the start of a period.
  moveClock(601 - (Math.floor(Date.now() / 1000) % 600));
  const stranger = browser({ from: "127.9.9.9" });
  const callback = await stranger.authorize("admin");
  const cookie = [...stranger.cookies].map((pair) => pair.join("=")).join("; ");
  let asked = 0;
  provider.fault = ({ url }, response) => url === "/token" && ++asked && response.writeHead(400).end();
  const replies = [];
  await inParallel(105, async () => replies.push(await stranger.open(callback, { headers: { cookie } })));
  expect([asked, replies.filter(({ headers }) => /too-many/.test(headers.location)).length]).toEqual([100, 5]);
  provider.fault = undefined;
  await signedIn("admin");
});

test.for([
  ["another key's signature", () => signedAgain({}, provider.otherKey())],
  ["another audience", () => signedAgain({ aud: "other" })],
  ["another issuer", () => signedAgain({ iss: "https://other.invalid" })],
  ["another nonce", () => signedAgain({ nonce: "other" })],
  ["an end in the past", () => signedAgain({ exp: 1 })],
  ["another person's UserInfo", () => signedAgain({ sub: "viewer" })],
  ["a sub past the limit", () => signedAgain({ sub: "x".repeat(256), name: "X", roles: "fsc-admins" })],
])("an ID token with %s is refused", async ([, rewrite]) => {
  const adam = browser();
  provider.rewrite = rewrite();
  await expectNotSignedIn(adam, adam.open(await adam.authorize("admin")), "provider");
});

test.for([
  ["hangs up", (response) => response.destroy()],
  ["stalls", (response) => response.write("{")],
  ["says too much", (response) => response.end(" ".repeat(2 << 20))],
  ["redirects", (response) => response.writeHead(307, { location: "/token?again" }).end()],
])("a provider that %s signs nobody in, and holds up nobody who is", async ([, misbehave]) => {
  const [adam, vera] = [browser(), await signedIn("viewer")];
  const callback = await adam.authorize("admin");
  provider.fault = ({ url }, response) => url === "/token" && (misbehave(response) || true);
  const reply = adam.open(callback);
  expect((await vera.call("GET", "/api/peer")).status).toBe(200);
  await expectNotSignedIn(adam, reply, "provider");
});

test("a provider that gives another issuer is not used", async () => {
  await reconfigure({});
  provider.rewrite = ({ body }) => Object.assign(body, { issuer: "https://other.invalid" });
  const adam = browser();
  await expectNotSignedIn(adam, adam.open("/console/sign-in"), "provider");
});

test("a session ends on signing out, in every browser, and the provider is then made to ask who is there", async () => {
  const [here, there] = [await signedIn("approver"), await signedIn("approver")];
  const token = here.cookies.get(SESSION);
  expect((await here.call("POST", "/sign-out")).headers["set-cookie"][1]).toMatch(/ask-again=1;.*Max-Age=31536000/);
  expect(here.cookies.has(SESSION)).toBe(false);
  here.cookies.set(SESSION, token);
  expect([await statusOf(here), await statusOf(there)]).toEqual([401, 401]);
  await here.signIn("approver");
  expect(here.sentTo.searchParams.get("prompt")).toBe("login");
  await here.signIn("approver");
  expect(here.sentTo.searchParams.has("prompt")).toBe(false);
});

test("a session ends after its time, on a change of the roles, and as a person's sixth begins", async () => {
  const all = [];
  for (let count = 0; count < 6; count++) all.push(await signedIn("viewer"));
  expect(await Promise.all(all.map(statusOf))).toEqual([401, 200, 200, 200, 200, 200]);
  const [, , guesser] = all;
  guesser.cookies.set(SESSION, guesser.cookies.get(SESSION).replace(/\..*/, `.${"A".repeat(43)}`));
  expect(await statusOf(guesser)).toBe(401);
  moveClock(29 * 60);
  expect(await statusOf(all[1])).toBe(200);
  moveClock(30 * 60);
  expect(await statusOf(all[1])).toBe(401);
  moveClock(0);
  await reconfigure({ roles: { ...usual.roles, admin: [] } });
  expect(await statusOf(all[1])).toBe(401);
});

test("with address ranges, nobody elsewhere gets the page, a sign-in or an answer", async () => {
  const adam = await signedIn("admin");
  await reconfigure({ addresses: ["127.7.0.0/16", "2001:db8::/32"] });
  const headers = { "x-forwarded-for": "127.7.0.1" };
  for (const path of ["", "/console.js", "/sign-in", "/callback", "/session"])
    expect((await adam.open(`/console${path}`, { headers })).body.code).toBe("ERROR_CODE_ADDRESS");
  expect((await adam.open("/console/session", { from: "127.7.1.1" })).status).toBe(200);
});

test("the client secret comes from standard input, and goes to no other client than the one that it was set for", async () => {
  const set = (input, ...options) => {
    const { child, done } = commandFor(town.folder).start("console", "secret", ...options);
    child.stdin.end(input);
    return done;
  };
  expect(await set("\n")).toMatchObject({ status: 1, stderr: expect.stringMatching(/empty/) });
  expect((await set("", "--none")).stdout).toContain(`${town.public}/console/callback`);
  expect(await browser().signIn("admin")).toMatch(/provider/);
  expect((await set(ENCODINGS["UTF-16LE"](`${provider.secret}\n`))).status).toBe(0);
  await signedIn("admin");

  // This client has no secret, and the provider refuses it if it sends one.
  await reconfigure({ clientId: "public" });
  await signedIn("admin");
});

test("the secret can go in the body", async () => {
  await reconfigure({ clientAuthentication: "client_secret_post" });
  const sent = [];
  provider.rewrite = ({ path, oidc }) => path === "/token" && sent.push(oidc.body.client_secret);
  await signedIn("admin");
  expect(sent).toEqual([provider.secret]);
});

test("a claim may be nested or a URL, only its whole values count, and a name stays text", () => {
  const roleBy = (claim, claims) =>
    roleIn({ sub: "1", ...claims }, { claim, viewer: ["a"], approver: ["1"], admin: ["b"] });
  expect(roleBy("realm_access.roles", { realm_access: { roles: ["b", "a"] } })).toBe("admin");
  expect(roleBy("https://example.org/roles", { "https://example.org/roles": "a" })).toBe("viewer");
  for (const roles of ["a b", "ab", [["a"]], { a: true }, [1], null])
    expect(roleBy("roles", { roles })).toBeUndefined();
  expect(nameIn({ sub: "1", name: "A\u202e\n", email: {} })).toBe("A\\u202e (1)");
});

test.for([
  [{ issuer: "http://login.example.org" }, /console.issuer.*https/],
  [{ issuer: "https://login.example.org/.well-known/openid-configuration" }, /issuer itself/],
  [{ roles: { claim: "groups" } }, /console.roles.*somebody a role/],
  [{ addresses: ["192.0.2.1"] }, /console.addresses.*range/],
  [{ addresses: [] }, /console.addresses/],
  [{ scopes: ["profile email"] }, /one scope/],
  [{ clientSecret: "hunter2" }, /clientSecret/],
])("the configuration %j is refused", ([changes, message]) => {
  const configuration = { publicAddress: "https://example.org", console: provider.settings(changes) };
  expect(() => checkConfiguration(configuration, "file", ".")).toThrow(message);
});

test("the manual's configuration is taken", () => {
  const example = { ...parse(examplesIn("guide/hosted-console.md", "jsonc")[0]), notices: undefined, ocen: {} };
  expect(checkConfiguration(example, "file", ".").settings.console).toMatchObject({
    sessionMinutes: 30,
    twoPeople: false,
  });
});

test("a console needs a public address, and something to show", () => {
  const check = (more) => () => checkConfiguration({ console: provider.settings(), ...more }, "file", ".");
  expect(check({ ocen: {} })).toThrow(/publicAddress/);
  expect(check({ publicAddress: "https://example.org" })).toThrow(/fsc.*no other module is on/);
  expect(check({ publicAddress: "https://example.org", ocen: {}, notices: {} })).toThrow(/notices.*need FSC/);
});
