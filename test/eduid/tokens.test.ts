import { randomUUID } from "node:crypto";
import { decodeJwt, jwtVerify, UnsecuredJWT } from "jose";
import { describe, expect, test } from "vitest";
import { PASSWORD } from "../support/accounts.ts";
import { moveClock } from "../support/clock.ts";
import { commandHere, ENCODINGS, startPeerway } from "../support/command.ts";
import { now } from "../support/contracts.ts";
import { newAddress } from "../support/modules.ts";
import { createWorld, expectRefused } from "../support/world.ts";
import { bearer, eduIdOf, hmac } from "./support.ts";

const defence = { address: { day: 3 }, refusalMilliseconds: 0 };
const world = await createWorld({ directory: { modules: { defence, eduid: {} } } });
const hub = world.directory;
const base = `${hub.public}/eduid`;
const { send, ok, holder, app: addApp, account } = eduIdOf(hub);
const app = await addApp();
const ada = await account({ federationAdmin: true });
const device = await app.device();
const user = await device.signIn(ada.email.toUpperCase());
const [service, otherService] = [await user.register(), await user.register()];

const refused = (status, error, text = /./) => ({
  status,
  body: { error, error_description: expect.stringMatching(text) },
});
const unauthorized = (text) => refused(401, "invalid_client", text);
const REGISTER = { grant_type: "client_credentials" };
const FIVE = ["access_token", "token_type", "kid", "mac_key", "mac_algorithm"];

describe("an app instance", () => {
  const claims = { iss: app.id, sub: "device", aud: base, name: "Phone" };

  test("gets a token of five items, by JSON or by form, and other parameters are ignored", async () => {
    expect(Object.keys(device.token)).toEqual(FIVE);
    expect(device.token).toMatchObject({ token_type: "mac", mac_algorithm: "HS256" });
    const authorization = await bearer(app.key, { ...claims, aud: `${base}/token` });
    expect((await send("POST", "token", authorization, undefined, { form: { ...REGISTER, more: "1" } })).status).toBe(
      200,
    );
  });

  test.for(["GET", "PUT", "DELETE"])("gets a 400 for %s", async (method) => {
    expect(await device.request.call(method, "token")).toMatchObject(refused(400, "invalid_request", /only POST/));
  });

  test.for([
    ["no header", () => undefined, /must hold a JWT/],
    ["another version's ID", () => bearer(app.key, { ...claims, iss: "other" }), /iss/],
    ["no device", () => bearer(app.key, { ...claims, sub: undefined }), /sub/],
    ["no name", () => bearer(app.key, { ...claims, name: undefined }), /name/],
    ["another audience", () => bearer(app.key, { ...claims, aud: "https://other.invalid" }), /aud/],
    ["an exp that has passed", () => bearer(app.key, { ...claims, exp: now() - 1 }), /exp/],
    ["an nbf to come", () => bearer(app.key, { ...claims, nbf: now() + 600 }), /nbf/],
    ["a wrong key", () => bearer({ ...app.key, mac_key: "x".repeat(43) }, claims), /not signed/],
    ["another algorithm", () => bearer(app.key, claims, "HS512"), /not signed/],
    [
      "no signature",
      () =>
        `Bearer ${new UnsecuredJWT(claims).encode().replace(/^[^.]+/, btoa(JSON.stringify({ alg: "none", kid: app.key.kid })).replaceAll("=", ""))}`,
      /not signed/,
    ],
    [
      "a MAC",
      () => `MAC kid=${app.key.kid},ts=${now()},mac=${hmac(app.key, "POST /eduid/token HTTP/1.1", now(), "127.0.0.1")}`,
      /must be a JWT/,
    ],
  ])("is refused with %s, which changes nothing", async ([, authorization, text]) => {
    await expectRefused(hub, async () => send("POST", "token", await authorization(), REGISTER), unauthorized(text));
  });

  test("ends its earlier tokens by registering again, and its user's by signing in again", async () => {
    const first = await app.device();
    const [one, two] = [await first.signIn(ada.email), await first.signIn(ada.email)];
    expect([await one.standing(), await two.standing(), await user.standing()]).toEqual([401, 200, 200]);
    await app.device("jwt", first.sub);
    expect([await two.standing(), (await first.trySignIn(ada.email)).status]).toEqual([401, 401]);
  });
});

test("a body that lacks a field is refused by that field's name", async () => {
  const requests = [
    [device.request, "token", REGISTER],
    [device, "token", { grant_type: "password", username: ada.email, password: PASSWORD }],
    [
      user,
      "token",
      {
        grant_type: "authorization_code",
        redirect_uri: service.mainurl,
        code: user.token.access_token,
        client_id: app.id,
      },
    ],
    [service, "token/validate", { jti: "1" }],
    [user, "service-discovery", { url: service.mainurl }],
  ];
  for (const [who, path, json] of requests) {
    for (const field of Object.keys(json)) {
      expect(await who.post(path, { ...json, [field]: undefined })).toMatchObject(
        refused(400, "invalid_request", field),
      );
    }
  }
  expect(await device.post("token", { grant_type: "refresh_token" })).toMatchObject(
    refused(400, "unsupported_grant_type"),
  );
});

test.for(["jwt", "mac"])("no token does another kind's work, by %s", async (scheme) => {
  const holders = { app: device.request, client: device, user, service };
  const work = [
    [["app"], "POST", "token", REGISTER],
    [["client"], "POST", "token", { grant_type: "password", username: ada.email, password: PASSWORD }],
    [
      ["user"],
      "POST",
      "token",
      {
        grant_type: "authorization_code",
        redirect_uri: service.mainurl,
        code: user.token.access_token,
        client_id: app.id,
      },
    ],
    [["service"], "POST", "token/validate", { jti: "1" }],
    [["user"], "POST", "service-discovery", { url: service.mainurl }],
    [["user"], "GET", "service-discovery/user"],
    [["user"], "DELETE", "service-discovery/user?url=x"],
    [["user"], "PUT", "service-discovery/federation", {}],
    [["user", "service"], "POST", "protocol-discovery/service", []],
    [["user", "service"], "POST", "protocol-discovery/protocol", []],
  ];
  for (const [allowed, method, path, json] of work) {
    expect((await send(method, path, undefined, json)).status).toBe(401);
    for (const [, { token, claims }] of Object.entries(holders).filter(([kind]) => !allowed.includes(kind))) {
      expect(await holder(token, claims, scheme).call(method, path, json)).toMatchObject(unauthorized(/this takes/));
    }
  }
  const posing = holder(
    { ...device.token, kid: device.token.kid.replace(/^\d/, user.token.kid[0]) },
    device.claims,
    scheme,
  );
  expect((await posing.call("GET", "service-discovery/user")).status).toBe(401);
});

describe("a MAC header", () => {
  const { kid } = user.token;
  const line = "GET /eduid/service-discovery/user HTTP/1.1";
  const host = "127.0.0.1";
  const using = (header, path = "service-discovery/user") => send("GET", path, header);

  test.for([
    ["as the reference client makes it", (ts) => `MAC kid=${kid},ts=${ts},mac=${hmac(user.token, line, ts, host)}`],
    [
      "with quotes and spaces, and the host first",
      (ts) => `MAC kid="${kid}", ts = "${ts}", mac="${hmac(user.token, line, host, ts)}"`,
    ],
    ["with the port", (ts) => `MAC kid=${kid},ts=${ts},mac=${hmac(user.token, line, ts, new URL(base).host)}`],
  ])("works once, %s", async ([, header]) => {
    const same = header(now() - 290);
    const replies = await Promise.all([1, 2, 3].map(() => using(same)));
    expect(replies.map(({ status }) => status).sort()).toEqual([200, 401, 401]);
    expect(await using(same.replace(/=("?)$/, "$1"))).toMatchObject({ status: 401 });
  });

  test.for([
    ["an old ts", -301, [line, host], /300 s/],
    ["a ts to come", 310, [line, host], /300 s/],
    ["another method", 0, [line.replace("GET", "POST"), host], /not signed/],
    ["another query", 0, [line.replace(" HTTP", "?a=1 HTTP"), host], /not signed/],
    ["another host", 0, [line, "other.invalid"], /not signed/],
  ])("is refused with %s", async ([, offset, [request, signedHost], text]) => {
    const ts = now() + offset;
    expect(await using(`MAC kid=${kid},ts=${ts},mac=${hmac(user.token, request, ts, signedHost)}`)).toMatchObject(
      unauthorized(text),
    );
  });

  test.for(["MAC ", `MAC kid=${kid},ts=x,mac=a`, `MAC kid=${kid},kid=${kid},ts=1,mac=a`, "Basic YTpi"])(
    "is not %s",
    async (header) => {
      expect(await using(header)).toMatchObject(unauthorized(/must hold/));
    },
  );
});

describe("signing in", () => {
  test("fails alike for a wrong password, and for an unknown or a disabled account", async () => {
    const disabled = await account();
    await hub.admin.call("PATCH", `/users/${disabled.email}`, { enabled: false });
    const phone = await app.device();
    const before = await phone.signIn(ada.email);
    const replies = await Promise.all([
      phone.trySignIn(ada.email, `${PASSWORD} `),
      phone.trySignIn("nobody@example.org"),
      phone.trySignIn(disabled.email),
    ]);
    expect(replies[0]).toMatchObject(refused(401, "invalid_grant"));
    expect(new Set(replies.map(({ text }) => text)).size).toBe(1);
    expect(await before.standing()).toBe(401);
  });

  test.for(["new", "known"])(
    "gives a burst of guesses on a %s device no more tries than the threshold",
    async (kind) => {
      const [from, device] = [newAddress(), await app.device()];
      if (kind === "known") await device.signIn(ada.email);
      const replies = await Promise.all(
        Array.from({ length: 8 }, (_, count) => device.trySignIn(ada.email, `guess ${count}`, { from })),
      );
      expect(replies.map(({ status }) => status).sort()).toEqual([401, 401, 401, 429, 429, 429, 429, 429]);
      expect((await device.trySignIn(ada.email, PASSWORD, { from })).status).toBe(429);
    },
  );

  test("takes more right passwords at once than the threshold, however an accent is composed", async () => {
    const [from, phone] = [newAddress(), await app.device()];
    const replies = await Promise.all(
      [1, 2, 3, 4].map(() => phone.trySignIn(ada.email, PASSWORD.normalize("NFD"), { from })),
    );
    expect(replies.map(({ status }) => status)).toEqual([200, 200, 200, 200]);
  });
});

describe("an assertion", () => {
  test("gives a grant that only its service can verify and validate, for an hour", async () => {
    const { access_token, ...rest } = await ok(user.assert(`${service.mainurl.toUpperCase()}:443/`));
    expect(rest).toEqual({ token_type: "urn:ietf:oauth:param:jwt-bearer", redirect_uri: service.token_endpoint });
    const { payload } = await jwtVerify(access_token, Buffer.from(service.token.mac_key), {
      issuer: base,
      audience: service.mainurl,
    });
    const validated = { sub: ada.id, azp: app.id, iat: payload.iat, email: ada.email };
    expect(payload).toMatchObject({
      ...validated,
      exp: payload.iat + 3600,
      name: "Ada King Lovelace",
      given_name: "Ada King",
      family_name: "Lovelace",
    });

    const { jti } = payload;
    expect(await ok(holder(service.token, {}, "mac").post("token/validate", { jti }))).toEqual(validated);
    expect((await otherService.post("token/validate", { jti })).status).toBe(404);
    expect((await service.post("token/validate", { jti: randomUUID() })).status).toBe(404);
    moveClock(3601);
    expect((await service.post("token/validate", { jti })).status).toBe(404);
  });

  test("may name the token endpoint, which a service may choose as its audience", async () => {
    const own = await user.register({ audience: "token_endpoint" });
    expect(decodeJwt((await ok(user.assert(own.token_endpoint))).access_token).aud).toBe(own.token_endpoint);
    await user.register({ token_endpoint: own.token_endpoint });
    expect((await user.assert(own.token_endpoint)).status).toBe(400);
  });

  test("gives no grant that could pass for its service's own JWT", async () => {
    const inward = await user.register({ mainurl: base });
    const { access_token } = await ok(user.assert(inward.mainurl));
    expect(await send("POST", "token/validate", `Bearer ${access_token}`, { jti: "1" })).toMatchObject(
      unauthorized(/iss/),
    );
  });

  test.for([
    [{ code: device.token.access_token }, /code/],
    [{ client_id: "other.app" }, /client_id/],
    [{ redirect_uri: "https://unknown.invalid" }, /redirect_uri/],
    [{ redirect_uri: `${service.mainurl}/other` }, /redirect_uri/],
  ])("is refused, and changes nothing (%#)", async ([changes, text]) => {
    await expectRefused(hub, () => user.assert(service.mainurl, changes), refused(400, "invalid_grant", text));
  });
});

test.for([
  ["a new password", ({ email }) => ["PATCH", `/users/${email}`, { password: "another one" }]],
  ["disabling the account", ({ email }) => ["PATCH", `/users/${email}`, { enabled: false }]],
  ["removing the account", ({ email }) => ["DELETE", `/users/${email}`]],
  ["revoking the app version", ({ appId }) => ["DELETE", `/eduid/apps/${appId}`]],
  ["revoking the device", ({ deviceId }) => ["DELETE", `/eduid/devices/${deviceId}`]],
])("%s ends the user's token and its grants at once, and for good", async ([, change]) => {
  const [{ email }, own] = await Promise.all([account(), addApp()]);
  const signedIn = await (await own.device()).signIn(email);
  const { jti } = decodeJwt((await ok(signedIn.assert(service.mainurl))).access_token);
  const { id: deviceId } = (await hub.admin.all("/eduid/devices")).find((listed) => listed.user === email);
  await hub.admin.call(...change({ email, appId: own.id, deviceId }));
  await Promise.allSettled([addApp(own.id), hub.admin.call("PATCH", `/users/${email}`, { enabled: true })]);
  expect([await signedIn.standing(), (await service.post("token/validate", { jti })).status]).toEqual([401, 404]);
});

test("the table holds no key, token or password that could be used, and a sealed key opens only in its own place", async () => {
  const secrets = [app.key, device.token, user.token, service.token].flatMap(({ mac_key, access_token = mac_key }) => [
    mac_key,
    access_token,
  ]);
  const stored = JSON.stringify(await hub.snapshot());
  expect([...secrets, PASSWORD].filter((secret) => stored.includes(secret))).toEqual([]);

  const [victim, thief] = [await addApp(), await addApp()];
  const items = await hub.records.table.list("eduid#apps");
  const [theirs, own] = [victim, thief].map(({ id }) => items.find(({ data }) => data.appId === id));
  theirs.data.token.sealedKey = own.data.token.sealedKey;
  await hub.records.table.put(theirs);
  const claims = { iss: victim.id, sub: "1", name: "x" };
  expect((await holder({ ...thief.key, kid: victim.key.kid }, claims, "jwt").post("token", REGISTER)).status).toBe(500);
});

test("the command adds a user from a password as a shell saves it, and an app version", async () => {
  const withInput = (input, ...args) => {
    const { child, done } = startPeerway(["--target", hub.folder, "user", ...args]);
    child.stdin.end(input);
    return done;
  };
  const add = ["add", "Grace@Example.org", "--name", "Grace Hopper"];
  const [added, short, unasked, key] = await Promise.all([
    withInput(ENCODINGS["UTF-16LE"](`${PASSWORD}\n`), ...add, "--password-stdin"),
    withInput("short\n", "passwd", ada.email, "--password-stdin"),
    withInput(PASSWORD, ...add),
    commandHere(hub).json("eduid", "app", "add", "org.example.app.1"),
  ]);
  expect([added.stdout, short.stderr, unasked.stderr]).toEqual([
    "grace@example.org can sign in.\n",
    expect.stringMatching(/8 to 1024/),
    expect.stringMatching(/--password-stdin/),
  ]);
  expect(Object.keys(key)).toEqual(["kid", "mac_key", "mac_algorithm"]);
  expect((await (await app.device()).trySignIn("grace@example.org")).status).toBe(200);
  await expect(account({ email: "GRACE@example.org" })).rejects.toThrow(/already/);
  await expect(addApp("org.example.app.1")).rejects.toThrow(/exists/);
});
