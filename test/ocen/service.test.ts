import { spawnSync } from "node:child_process";
import { generateKeyPairSync } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { createLocalJWKSet, decodeProtectedHeader, flattenedVerify, jwtVerify, SignJWT } from "jose";
import * as openid from "openid-client";
import { Agent, fetch } from "undici";
import { describe, expect, test } from "vitest";
import { createKey } from "../../infra/local/aws/resources.ts";
import { moveClock } from "../support/clock.ts";
import { commandHere, ENCODINGS } from "../support/command.ts";
import { newAddress, QUICK } from "../support/modules.ts";
import { lacks } from "../support/reference.ts";
import { createWorld, expectRefused } from "../support/world.ts";
import { detached, onboard, onboarding, participant, rsaKey } from "./support.ts";

const world = await createWorld({ directory: { modules: { ...QUICK, ocen: {} } } });
const hub = world.directory;
const PYTHON = "/usr/bin/python3";
const issuer = `${hub.public}/ocen`;
const agent = await onboard(hub, "BA", 0, { name: "Agent" });
const lender = await onboard(hub, "lender", 1, { name: "Lender" });
const keySet = async () => createLocalJWKSet((await hub.visit("/ocen/certs")).body);
const operate = (method, { id }, more = "", body) => hub.admin.call(method, `/ocen/participants/${id}${more}`, body);
const failure = (status, error, message) => ({ status, body: { error, message: expect.stringMatching(message) } });

describe("the auth service", () => {
  test.for([
    ["Basic", openid.ClientSecretBasic],
    ["form", openid.ClientSecretPost],
  ])("is discovered by openid-client, and gives it a token by %s", async ([, way]) => {
    const dispatcher = new Agent({ connect: { ca: world.ca } });
    const options = { [openid.customFetch]: (url, init) => fetch(url, { ...init, dispatcher }) };
    const configuration = await openid.discovery(
      new URL(issuer),
      agent.client_id,
      undefined,
      way(agent.client_secret),
      options,
    );
    const tokens = await openid.clientCredentialsGrant(configuration);
    const { payload } = await jwtVerify(tokens.access_token, await keySet(), { issuer, algorithms: ["RS256"] });
    expect(payload).toMatchObject({
      sub: agent.id,
      participantId: agent.id,
      scope: "ocen",
      exp: payload.iat + 300,
      jti: expect.any(String),
    });
    expect(tokens.refresh_token).toBeUndefined();
    await dispatcher.close();
  });

  test.skipIf(lacks("Authlib", spawnSync(PYTHON, ["-c", "import authlib"]).status === 0))(
    "has a discovery document that Authlib accepts",
    async () => {
      const input = (await hub.visit("/ocen/.well-known/openid-configuration")).text;
      const check =
        "import json, sys, authlib.oidc.discovery as d; d.OpenIDProviderMetadata(json.load(sys.stdin)).validate()";
      expect(spawnSync(PYTHON, ["-c", check], { input, encoding: "utf8" })).toMatchObject({ status: 0, stderr: "" });
      expect((await hub.visit("/ocen/authorize")).body.error).toBe("unauthorized_client");
    },
  );

  test("adds an ID token for the scope openid, which is no access token", async () => {
    const { id_token } = (await agent.askToken({ scope: "openid" })).body;
    expect((await jwtVerify(id_token, await keySet(), { issuer, audience: agent.client_id })).payload.sub).toBe(
      agent.id,
    );
    expect(
      (await agent.registry("GET", `BA/${agent.id}`, undefined, { authorization: `Bearer ${id_token}` })).status,
    ).toBe(401);
    expect((await agent.askToken()).body.id_token).toBeUndefined();
  });

  test("holds a participant to its addresses if the operator asks", async () => {
    const peer = await world.peer({ modules: { ...QUICK, ocen: { enforceIps: true } } });
    const client = await onboard(peer, "BA", 0, { ips: ["127.0.0.0/30"] });
    const path = `BA/${client.id}`;
    expect(await client.askToken({}, { from: newAddress() })).toMatchObject({ status: 401 });
    expect(await client.registry("PATCH", path, { id: client.id, ips: ["0.0.0.0/0"] })).toMatchObject(
      failure(403, "forbidden", /ips/),
    );
    await peer.admin.call("PATCH", `/ocen/participants/${client.id}`, { ips: ["192.0.2.1"] });
    expect(await client.registry("GET", path)).toMatchObject(failure(403, "forbidden", /address/));
  });

  test("imports a participant with its ID, once", async () => {
    const body = { type: "BA", id: crypto.randomUUID(), document: onboarding(rsaKey(0).jwk) };
    expect(await hub.admin.call("POST", "/ocen/participants", body)).toMatchObject({ id: body.id });
    await expect(hub.admin.call("POST", "/ocen/participants", body)).rejects.toMatchObject({ status: 409 });
  });

  test("takes credentials as JSON", async () => {
    const json = { grant_type: "client_credentials", client_id: agent.client_id, client_secret: agent.client_secret };
    expect(await hub.visit("/ocen/token", { method: "POST", json })).toMatchObject({
      status: 200,
      headers: { "cache-control": "no-store" },
    });
  });

  test.for([
    [{ client_secret: "wrong" }, 401, "invalid_client"],
    [{ client_secret: lender.client_secret }, 401, "invalid_client"],
    [{ client_id: agent.id }, 401, "invalid_client"],
    [{ client_secret: "" }, 401, "invalid_client"],
    [{ grant_type: "password" }, 400, "unsupported_grant_type"],
    [{ grant_type: "" }, 400, "invalid_request"],
    [{}, 400, "invalid_request", { "sec-fetch-site": "cross-site" }],
    [{}, 400, "invalid_request", { authorization: `Basic ${btoa(`${agent.client_id}:${agent.client_secret}`)}` }],
  ])("refuses a bad request for a token (%#)", async ([changes, status, error, headers]) => {
    const reply = await agent.askToken(changes, { from: newAddress(), headers });
    expect(reply).toMatchObject({ status, body: { error } });
    expect(reply.headers["www-authenticate"]).toBe(status === 401 ? 'Basic realm="ocen"' : undefined);
  });

  test("keeps no secret, and takes the one before a rotation until its overlap ends", async () => {
    const first = await onboard(hub, "BA");
    const second = await operate("POST", first, "/secrets", { overlapHours: 1 });
    const statuses = (...all) =>
      Promise.all(
        all.map(async ({ client_secret }) => (await first.askToken({ client_secret }, { from: newAddress() })).status),
      );
    expect(await statuses(first, second)).toEqual([200, 200]);
    expect(JSON.stringify(await hub.snapshot())).not.toMatch(
      new RegExp(`${first.client_secret}|${second.client_secret}`),
    );
    moveClock(3601);
    expect(await statuses(first, second)).toEqual([401, 200]);
    const third = await operate("POST", first, "/secrets", { overlapHours: 0 });
    expect(await statuses(first, second, third)).toEqual([401, 401, 200]);
  });

  test("publishes a new key an hour before it signs, and drops one that is removed", async () => {
    const peer = await world.peer({ modules: { ocen: {} } });
    const client = await onboard(peer, "BA");
    const signerNow = async () => decodeProtectedHeader((await client.askToken()).body.access_token).kid;
    const published = async () => (await peer.visit("/ocen/certs")).body.keys.map(({ kid }) => kid);
    const deployWith = async (...arns) => {
      await peer.stop();
      peer.environment.PEERWAY_OCEN_KEYS = arns.join();
      await peer.start();
    };
    const [old, added] = [peer.environment.PEERWAY_OCEN_KEYS, await createKey(peer.environment, "RSA_2048")];
    await deployWith(old, added);
    const kids = await published();
    expect([kids.length, await signerNow()]).toEqual([2, kids[0]]);
    moveClock(3500);
    expect((await client.registry("GET", `BA/${client.id}`)).status).toBe(200);
    moveClock(3601);
    expect(await signerNow()).toBe(kids[1]);
    expect((await client.registry("GET", `BA/${client.id}`)).status).toBe(200);
    await deployWith(added);
    expect(await published()).toEqual([kids[1]]);
    expect((await client.registry("GET", `BA/${client.id}`)).status).toBe(401);
  });
});

describe("the registry", () => {
  const path = `lender/${lender.id}`;
  const full = `/ocen/participantRegistry/${path}`;

  test("shows an entry with its ports as numbers, and signs what it sends, refusals too", async () => {
    const replies = [await agent.registry("GET", path), await agent.registry("GET", `BA/${lender.id}`)];
    const times = { createdOn: expect.any(String), updatedOn: expect.any(String) };
    const document = onboarding(lender.key.jwk, { name: "Lender", outboundPorts: [8443] });
    expect(replies[0].body).toEqual({ id: lender.id, type: "lender", status: "ACTIVE", ...document, ...times });
    expect(replies[1].status).toBe(404);
    for (const { headers, bytes } of replies) {
      const [header, payload, signature] = headers.signature.split(".");
      const { protectedHeader } = await flattenedVerify(
        { protected: header, payload: bytes, signature },
        await keySet(),
      );
      expect([payload, protectedHeader.crit, headers["x-jws-signature"]]).toEqual(["", ["b64"], headers.signature]);
    }
  });

  test.for([
    ["with crit", { signature: detached(agent.key, full, { crit: ["b64"] }) }],
    ["over the encoded payload", { signature: detached(agent.key, full, { b64: undefined }) }],
    ["over the path without its base", { signature: detached(agent.key, full.slice("/ocen".length)) }],
    ["in the reference code's header", { signature: "", "x-jws-signature": detached(agent.key, full) }],
  ])("takes a signature %s", async ([, headers]) => {
    expect((await agent.registry("GET", path, undefined, headers)).status).toBe(200);
  });

  const attached = detached(agent.key, full, { b64: undefined }).replace(
    "..",
    `.${Buffer.from(full).toString("base64url")}.`,
  );
  test.for([
    [{ signature: "" }, /is missing/],
    [{ signature: "junk" }, /not a JWS/],
    [{ signature: attached }, /must be detached/],
    [{ signature: detached(agent.key, `${full}x`) }, /not of these bytes/],
    [{ signature: detached(lender.key, full) }, /not this participant's/],
    [{ signature: detached(agent.key, full, { alg: "none" }) }, /must be RS256/],
    [{ signature: detached(agent.key, full, { crit: ["b64", "exp"] }) }, /crit/],
    [{ signature: detached(agent.key, full, { b64: "false" }) }, /wrong type/],
    [{ "x-jws-signature": detached(lender.key, full) }, /differ/],
  ])("refuses a bad signature (%#)", async ([headers, message]) => {
    expect(await agent.registry("GET", path, undefined, headers)).toMatchObject(
      failure(401, "invalid_signature", message),
    );
  });

  test("refuses a token that is missing, forged or expired", async () => {
    const { kid } = (await hub.visit("/ocen/certs")).body.keys[0];
    const claims = { iss: issuer, jti: "1", participantId: agent.id, participantType: "BA" };
    const forged = await new SignJWT(claims)
      .setProtectedHeader({ alg: "RS256", kid })
      .setIssuedAt()
      .setExpirationTime("1m")
      .sign(agent.key.privateKey);
    const using = (authorization) => agent.registry("GET", path, undefined, { authorization });
    expect(await using("")).toMatchObject(failure(401, "invalid_token", /no bearer token/));
    expect(await using(`Bearer ${forged}`)).toMatchObject(failure(401, "invalid_token", /does not verify/));
    moveClock(301);
    expect(await agent.registry("GET", path)).toMatchObject(failure(401, "invalid_token", /expired/));
  });

  test("looks up by any field, a page at a time", async () => {
    for (const name of ["Data C", "Data A", "Data B"])
      await onboard(hub, "data-provider", 0, { name, schemaIds: ["gst"] });
    const lookUp = async (json) => (await agent.registry("POST", "data-provider/lookup", json)).body;
    expect(await lookUp({ name: "data", size: 2, page: 1 })).toMatchObject({
      ...{ content: [{ name: "Data C", schemaIds: ["gst"] }], number: 1, size: 2, totalElements: 3, totalPages: 2 },
      ...{ first: false, last: true, numberOfElements: 1 },
    });
    expect((await lookUp({ version: "4.0", status: "ACTIVE" })).totalElements).toBe(3);
    for (const filter of [{ status: "BLOCKED" }, { id: lender.id }, { baseUrl: "https://other.test" }])
      expect((await lookUp(filter)).content).toEqual([]);
    expect((await lookUp({ size: 101 })).message).toMatch(/size/);
  });

  test("lets a participant change its own entry, its key included", async () => {
    const own = await onboard(hub, "lender");
    const entry = (await own.registry("GET", `lender/${own.id}`)).body;
    const changed = await own.registry("PATCH", `lender/${own.id}`, {
      ...entry,
      version: "5",
      certificate: { ...rsaKey(1).jwk, constructor: { name: "String" }, x: 1e30 },
    });
    expect(changed).toMatchObject({ status: 200, body: { id: own.id, type: "lender", timestamp: expect.any(String) } });
    expect((await own.registry("GET", `lender/${own.id}`)).status).toBe(401);
    own.key = rsaKey(1);
    expect((await own.registry("GET", `lender/${own.id}`)).body).toEqual({
      ...entry,
      version: "5",
      certificate: rsaKey(1).jwk,
      updatedOn: expect.any(String),
      earlierKeys: [{ certificate: rsaKey(0).jwk, from: entry.createdOn, until: expect.any(String) }],
    });
    await own.registry("PATCH", `lender/${own.id}`, { id: own.id, earlierKeys: [] });
    expect((await operate("GET", own)).earlierKeys).toHaveLength(1);
    expect(await hub.admin.all("/audit")).toContainEqual(
      expect.objectContaining({ actor: `Participant ${own.id}`, outcome: "done" }),
    );
  });

  const own = `BA/${agent.id}`;
  const weak = generateKeyPairSync("rsa", { modulusLength: 1024 }).publicKey.export({ format: "jwk" });
  test.for([
    ["PATCH", path, { name: "Mine" }, 403, /only its own/],
    ["PATCH", own, { name: "A Lender" }, 403, /name: only the registry's operator/],
    // As a request that was sent to a lender, and that the lender passes on.
    ["PATCH", own, { id: undefined, baseUrl: "https://other.test" }, 400, /id: is missing/],
    ["PATCH", own, { status: "INACTIVE" }, 403, /status/],
    ["POST", "BA", onboarding(agent.key.jwk), 403, /operator/],
    ["DELETE", own, undefined, 403, /operator/],
    ["GET", `bank/${agent.id}`, undefined, 400, /type must be/],
    ["PATCH", own, { id: lender.id }, 400, /id and type/],
    ["PATCH", own, { baseUrl: "http://plain.test" }, 400, /baseUrl/],
    ["PATCH", own, { ips: ["nowhere"] }, 400, /ips\[0\]/],
    ["PATCH", own, { inboundPorts: ["70000"] }, 400, /inboundPorts\[0\]/],
    ["PATCH", own, { name: null }, 400, /name/],
    ["PATCH", own, { schemaIds: ["x"] }, 400, /schemaIds/],
    [
      "PATCH",
      own,
      { certificate: agent.key.privateKey.export({ format: "jwk" }) },
      400,
      /certificate: holds the private member d/,
    ],
    ["PATCH", own, { certificate: { ...agent.key.jwk, x5c: [{}] } }, 400, /text as its x5c/],
    ["PATCH", own, { certificate: weak }, 400, /certificate: .*2,048/],
    ["PATCH", own, { certificate: { ...agent.key.jwk, e: "AQ" } }, 400, /certificate/],
  ])("refuses %s %s, and changes nothing (%#)", async ([method, target, json, status, message]) => {
    await expectRefused(
      hub,
      () => agent.registry(method, target, method === "PATCH" ? { id: agent.id, ...json } : json),
      {
        status,
        body: { message: expect.stringMatching(message) },
      },
    );
  });

  test("ends the tokens of one who is blocked or offboarded at once", async () => {
    const gone = await onboard(hub, "BA");
    const standing = async () => [
      (await gone.registry("GET", path)).status,
      (await gone.askToken({}, { from: newAddress() })).status,
    ];
    expect(await standing()).toEqual([200, 200]);
    await operate("PATCH", gone, "", { status: "BLOCKED" });
    expect(await standing()).toEqual([403, 401]);
    await operate("PATCH", gone, "", { status: "ACTIVE" });
    expect(await standing()).toEqual([200, 200]);
    await operate("DELETE", gone);
    expect(await standing()).toEqual([401, 401]);
  });
});

test("the command onboards from a file as people save it, and says what is wrong with one", async () => {
  const command = commandHere(hub);
  const file = (name, bytes) => {
    writeFileSync(join(world.folder, name), bytes);
    return join(world.folder, name);
  };
  const key = rsaKey(0);
  const good = file("good.json", ENCODINGS["UTF-16LE"](JSON.stringify(onboarding(key.jwk), null, 2)));
  const leaky = file("leaky.json", JSON.stringify(onboarding(key.privateKey.export({ format: "jwk" }))));
  const [credentials, refused] = await Promise.all([
    command.json("ocen", "onboard", good, "--type", "lender"),
    command("ocen", "onboard", leaky, "--type", "lender"),
  ]);
  expect(Object.keys(credentials)).toEqual(["id", "client_id", "client_secret"]);
  expect(refused).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/leaky.json: certificate: holds the private/),
  });
  const joined = participant(hub.visit, credentials, "lender", key);
  expect((await joined.askToken()).status).toBe(200);
  expect((await command("ocen", "offboard", joined.id)).stdout).toMatch(/offboarded/);
  expect((await joined.askToken({}, { from: newAddress() })).status).toBe(401);
});
