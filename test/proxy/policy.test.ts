import { writeFileSync } from "node:fs";
import { createServer } from "node:https";
import { join } from "node:path";
import { json } from "node:stream/consumers";
import { parse } from "jsonc-parser";
import { afterAll, beforeEach, describe, expect, test } from "vitest";
import { checkConfiguration } from "../../infra/configuration/read.ts";
import { moveClock } from "../support/clock.ts";
import { connection, contract, now } from "../support/contracts.ts";
import { refusal, send, serve } from "../support/http.ts";
import { examplesIn, runExamples } from "../support/manual.ts";
import { CA, certify, TLS } from "../support/openssl.ts";
import { lacksTool } from "../support/reference.ts";
import { freePorts } from "../support/scratch.ts";
import { startServer, stopAll } from "../support/servers.ts";
import { http2Client, rawServer, sendHttp2 } from "../support/sockets.ts";
import { connected, createWorld } from "../support/world.ts";

const world = await createWorld();
const echo = await world.service();
afterAll(stopAll);

const ca = certify(world.folder, { subject: "/CN=Internal CA", extensions: CA });
const internal = certify(world.folder, { subject: "/CN=Internal", issuer: ca, extensions: TLS });

/** The settings that `fsc.policy` in a configuration comes to. */
function settled(policy) {
  const fsc = { peerId: "any", managerAddress: "https://a.example.org", policy };
  return checkConfiguration({ group: { id: "g", trustAnchors: [ca.certFile] }, fsc }, "It", world.folder).settings.fsc
    .policy;
}

describe.skipIf(lacksTool("opa"))("Open Policy Agent, with the manual's policy", () => {
  test("allows one Peer's GET, denies its DELETE with a reason, and accepts one Contract of two", async () => {
    const port = await freePorts(1);
    const [rego, configuration, command] = ["rego", "jsonc", "console"].map((kind) =>
      examplesIn("guide/policy.md", kind)[0].replaceAll("8181", port),
    );
    writeFileSync(join(world.folder, "peerway.rego"), rego);
    const [program, ...args] = command.trim().replace("peerway.rego", join(world.folder, "peerway.rego")).split(" ");
    await startServer(program, args, port);
    const { policy } = parse(`{${configuration}}`);
    const provider = await world.peer({
      inway: true,
      fsc: {
        policy: settled(
          Object.fromEntries(
            Object.entries(policy).map(([point, url]) => [point, { url, timeoutMilliseconds: 10_000 }]),
          ),
        ),
      },
    });
    const [reader, other] = [
      await world.peer({ outway: true, id: "00000009876543210000" }),
      await world.peer({ outway: true }),
    ];
    for (const name of ["permits", "fines"]) await provider.offer(name, echo.url);

    const states = [];
    for (const name of ["permits", "fines"]) states.push(await provider.stateOf(await reader.connect(provider, name)));
    expect(states).toEqual(["valid", "proposed"]);
    expect(JSON.stringify(await provider.admin.all("/audit"))).toContain("unasked, by policy");

    for (const peer of [reader, other]) await connected(peer, provider, "permits", echo.url);
    await expect.poll(async () => (await reader.call("/permits/7")).status).toBe(200);
    const denied = (reason) => refusal(403, "ERROR_CODE_POLICY_DENIED", reason);
    expect(await reader.call("/permits/7", { method: "DELETE" })).toMatchObject(denied(/: You may only read.$/));
    await expect
      .poll(() => other.call("/permits/7", { headers: { "accept-language": "nl-NL" } }))
      .toMatchObject(denied(/alleen lezen/));
    expect(echo.calls.map(({ method }) => method)).toEqual(["GET"]);
  });
});

describe("a policy server behind mTLS", async () => {
  const pdp = { questions: [], answer: undefined };
  const allow = (response) => response.end('{"decision":true}');
  const { port, close } = await serve(
    createServer(
      { cert: internal.cert, key: internal.key, ca: ca.cert, requestCert: true },
      async (request, response) => {
        pdp.questions.push({ url: request.url, headers: request.headers, ...(await json(request)) });
        (request.url === "/outway" ? allow : pdp.answer)(response);
      },
    ),
  );
  afterAll(close);
  beforeEach(() => void Object.assign(pdp, { questions: [], answer: allow }));
  const at = (point, more) => ({
    [point]: { url: `https://127.0.0.1:${port}/${point}`, ca: ca.certFile, timeoutMilliseconds: 1500, ...more },
  });
  const provider = await world.peer({
    inway: true,
    fsc: { policy: settled({ ...at("inway", { sendBody: true }), ...at("contracts") }) },
  });
  const consumer = await world.peer({
    outway: true,
    fsc: { policy: settled(at("outway", { sendCredentials: true })) },
  });
  const foreign = await world.foreign();
  const credentials = {
    clientCert: internal.cert,
    clientKey: internal.key,
    secretHeaders: { Authorization: "Bearer pdp" },
  };
  for (const [peer, point] of [
    [provider, "inway"],
    [provider, "contracts"],
    [consumer, "outway"],
  ]) {
    await peer.admin.call("PUT", `/policies/${point}/credentials`, credentials);
  }
  pdp.answer = (response) => response.end('{"decision":false}');
  const { grantHash } = await connected(consumer, provider, "cases", `${echo.url}/api`, { properties: { a: 1 } });
  const { key } = await consumer.admin.call("POST", "/clients", { name: "portal", links: ["cases"] });

  test("is asked by both proxies, and sees credentials only if it is to", async () => {
    const headers = {
      authorization: "Basic user",
      "x-api-key": "user",
      traceparent: "00-1",
      "proxy-authorization": `Bearer ${key}`,
      "peerway-caller": "x",
    };
    const reply = await consumer.call("/cases/7?a=%2F", { method: "POST", json: { b: 2 }, headers });
    expect(reply.body).toMatchObject({ url: "/api/7?a=%2F", body: '{"b":2}' });
    const properties = {
      outway_peer_id: consumer.id,
      outway_delegator_peer_id: "",
      service_peer_id: provider.id,
      service_name: "cases",
      grant_hash: grantHash,
      prp: { a: 1 },
    };
    const common = {
      headers: {
        authorization: "Bearer pdp",
        "x-request-id": reply.headers["fsc-transaction-id"],
        "fsc-transaction-id": reply.headers["fsc-transaction-id"],
        traceparent: "00-1",
      },
      resource: { type: "uri", id: "/7?a=%2F" },
      context: { traceparent: "00-1", headers: { "Content-Type": "application/json" } },
    };
    expect(pdp.questions).toMatchObject([
      {
        ...common,
        url: "/outway",
        subject: { id: consumer.id, properties: { ...properties, client: "portal" } },
        action: { name: "POST" },
      },
      {
        ...common,
        url: "/inway",
        subject: { type: "identity", properties },
        action: { properties: { body: '{"b":2}' } },
      },
    ]);
    expect(
      pdp.questions.map(({ context }) => Object.keys(context.headers).filter((name) => /auth|key|peerway/i.test(name))),
    ).toEqual([["Authorization", "X-Api-Key"], []]);
  });

  test.for([
    ["that is large", { "content-type": "application/json" }, 5000, { body_omitted: true }],
    [
      "that turns out large",
      { "content-type": "application/json", "transfer-encoding": "chunked" },
      300_000,
      { body_omitted: true },
    ],
    ["that is not JSON", { "content-type": "text/plain" }, 3, { body_omitted: true }],
    ["that waits to be asked for", { "content-type": "application/json", expect: "100-continue" }, 3, { body: "777" }],
  ])("is told of a body %s, which still arrives whole", async ([, headers, size, properties]) => {
    const { body } = await consumer.call("/cases/", { method: "POST", headers, body: "7".repeat(size) });
    expect([body.body.length, pdp.questions[1].action.properties]).toEqual([size, properties]);
  });

  test("has only its reason for users passed on", async () => {
    pdp.answer = (response) =>
      response.end(
        JSON.stringify({
          decision: false,
          context: { reason_user: { de: "Nein\u001b" }, reason_admin: { en: "inner" } },
        }),
      );
    const reply = await consumer.call("/cases/");
    expect([reply.status, reply.body.message]).toEqual([403, "The policy does not allow this call: Nein\\u001b"]);
  });

  test("is not told one method while the Service is told another", async () => {
    const { body } = await consumer.call("/cases/", { headers: { "x-http-method-override": "DELETE" } });
    expect(JSON.stringify([body, pdp.questions])).not.toContain("DELETE");
  });

  test("does not cost a call its body when that then has to wait", async () => {
    const behind = createServer({ cert: internal.cert, key: internal.key }, (request, response) =>
      request.pipe(response),
    );
    const slow = await rawServer((socket) => setTimeout(() => behind.emit("connection", socket), 3700));
    world.atEnd(slow.close);
    pdp.answer = allow;
    await connected(consumer, provider, "slow", `https://127.0.0.1:${slow.port}`, { options: { ca: ca.cert } });
    const call = () =>
      consumer.call("/slow/", { method: "POST", json: { a: 1 }, headers: { "transfer-encoding": "chunked" } });
    await expect.poll(async () => (await call()).text).toBe('{"a":1}');
  });

  test("is not asked about a path that leads up", async () => {
    expect([(await consumer.call("", { path: "/cases/public/%2e%2e/admin" })).status, pdp.questions]).toEqual([
      400,
      [],
    ]);
  });

  test.for([
    ["stalls", () => undefined],
    ["hangs up", (response) => response.destroy()],
    ["answers 500", (response) => response.writeHead(500).end('{"decision":true}')],
    ["answers text", (response) => response.end('{"decision":"true"}')],
    ["says both", (response) => response.end('{"decision":false,"decision":true}')],
  ])("that %s has the call refused, and the Contract wait", async ([, answer]) => {
    pdp.answer = answer;
    const before = echo.calls.length;
    const made = contract("2.0.0", connection("2.0.0", foreign, provider, "cases"));
    const [reply, submitted] = await Promise.all([consumer.call("/cases/"), foreign.submit(provider, made)]);
    expect(reply).toMatchObject(refusal(503, "ERROR_CODE_POLICY_UNAVAILABLE"));
    const signature = await foreign.sign(made, "accept", { payload: { signed_at: now() + 30 } });
    const asked = pdp.questions.length;
    await foreign.submit(provider, made, { signature });
    expect(pdp.questions).toHaveLength(asked);
    expect([submitted.status, await provider.stateOf(made), echo.calls.length]).toEqual([201, "proposed", before]);
  });

  test("sees a Contract's Grants, and is not asked about an External Contract Reference", async () => {
    const claim = { reference: "7", delegator_id: "1", delegator_name: "One" };
    const [plain, claimed] = [undefined, { "delegation.connection.external_contract_reference": claim }].map(
      (properties) => contract("2.0.0", connection("2.0.0", foreign, provider, "cases", { properties })),
    );
    for (const made of [plain, claimed]) await foreign.submit(provider, made);
    expect([await provider.stateOf(plain), await provider.stateOf(claimed)]).toEqual(["valid", "proposed"]);
    expect(pdp.questions).toMatchObject([
      {
        subject: {
          type: "peer_id",
          id: provider.id,
          properties: { self_peer_id: provider.id, peer_ids: [provider.id, foreign.id] },
        },
        action: { name: "autosign_contract" },
        resource: {
          id: plain.hash,
          properties: { grant_types: [2], grants: [{ outway_peer_id: foreign.id, service_name: "cases" }] },
        },
      },
    ]);
  });
});

test.for([
  [{ inway: "ftp://a" }, /fsc.policy.inway/],
  [{ outway: "https://user:secret@a" }, /fsc.policy.outway.*password/],
  [{ contracts: { url: "https://a", ca: "missing.pem" } }, /fsc.policy.contracts.ca: Cannot read/],
])("a bad policy setting is refused by its name (%#)", ([policy, message]) =>
  expect(() => settled(policy)).toThrow(message),
);

describe("the Outway's clients", async () => {
  const provider = await world.peer({ inway: true });
  const consumer = await world.peer({ outway: true, fsc: { outwayAuth: "required", outwayTls: true }, start: false });
  await consumer.start("functions");
  await consumer.admin.call("POST", "/directory/announcements");
  await consumer.admin.call("PUT", "/certificates/clients", { cert: internal.cert, key: internal.key });
  await consumer.start("outway");
  const stream = await world.service((_request, response) => response.flushHeaders());
  const grants = {};
  for (const [name, { url }] of Object.entries({ own: echo, others: echo, stream }))
    grants[name] = (await connected(consumer, provider, name, url)).grantHash;
  const outway = consumer.outway.replace("http:", "https:");
  const add = async (name, ...links) => (await consumer.admin.call("POST", "/clients", { name, links })).key;
  const call = (key, path, headers) =>
    send(outway + path, {
      tls: { ca: ca.cert },
      headers: { ...(key && { "proxy-authorization": `Bearer ${key}` }), ...headers },
    });

  test("need a key, which opens only their links and goes no further", async () => {
    const key = await add("portal.v2", "own");
    for (const wrong of [
      undefined,
      "nonsense",
      `${key.slice(0, -1)}${key.endsWith("A") ? "B" : "A"}`,
      key.replace("portal", "other"),
    ]) {
      expect(await call(wrong, "/own/")).toMatchObject({ status: 407, headers: { "proxy-authenticate": "Bearer" } });
    }
    const ways = (name) => [
      call(key, `/${name}/`),
      call(key, "/", { "peerway-link": name }),
      call(key, "/own/", { "fsc-grant-hash": grants[name] }),
    ];
    const allowed = await Promise.all(ways("own"));
    expect(allowed.map(({ status }) => status)).toEqual([200, 200, 200]);
    for (const reply of await Promise.all(ways("others")))
      expect(reply).toMatchObject(refusal(403, "ERROR_CODE_LINK_NOT_ALLOWED"));

    expect((await consumer.logs()).map(({ client }) => client)).toEqual(Array(3).fill("portal.v2"));
    const theirs = await provider.admin.all(`/peers/${consumer.id}/logs`);
    const raw = await send(`${consumer.manager}/v1/logs`, { tls: provider.tls });
    expect([theirs.length, raw.text.includes("portal")]).toEqual([3, false]);
    const seen = [
      allowed,
      await consumer.admin.all("/clients"),
      await consumer.admin.all("/audit"),
      await consumer.snapshot(),
    ];
    expect(JSON.stringify(seen)).not.toContain(key.slice(-43));
  });

  test("may send their key as Peerway-Key, which counts before Proxy-Authorization and goes no further", async () => {
    const key = await add("java", "own");
    for (const value of [key, `Bearer ${key}`]) {
      const reply = await call("nonsense", "/own/", { "peerway-key": value, Peerway_Key: value });
      expect([reply.status, reply.text.includes(key)]).toEqual([200, false]);
    }
    expect((await call(undefined, "/others/", { "peerway-key": key })).status).toBe(403);
    for (const wrong of ["", "nonsense", [key, key]])
      expect((await call(key, "/own/", { "peerway-key": wrong })).status).toBe(407);
  });

  test("get a new key while the earlier one still works", async () => {
    const rotate = async (overlapHours) =>
      (await consumer.admin.call("POST", "/clients/batch/keys", { overlapHours })).key;
    const keys = [await add("batch", "own"), await rotate(1), await rotate(1)];
    const statuses = () => Promise.all(keys.map(async (key) => (await call(key, "/own/")).status));
    expect(await statuses()).toEqual([407, 200, 200]);
    moveClock(3601);
    expect(await statuses()).toEqual([407, 407, 200]);
  });

  test("lose their open calls when they are removed, also in HTTP/2", async () => {
    const headers = { "proxy-authorization": `Bearer ${await add("watcher", "stream")}` };
    const session = http2Client(outway, { ca: ca.cert });
    const request = session.request({ ":path": "/stream/", ...headers }).on("error", () => undefined);
    await new Promise((resolve) => request.on("response", resolve));
    await consumer.admin.call("DELETE", "/clients/watcher");
    await new Promise((resolve) => request.resume().on("close", resolve));
    expect((await sendHttp2(session, "/stream/", { headers })).status).toBe(407);
  });

  test("are refused a link that does not exist, or a name that does", async () => {
    await expect(add("typo", "onw")).rejects.toThrow(/^--links: there is no link 'onw'/);
    await expect(add("batch", "own")).rejects.toThrow(/exists/);
  });

  test("are set up by the manual's commands", async () => {
    for (const [name, text] of Object.entries({
      "token.txt": "Bearer 7\n",
      "outway.pem": internal.cert,
      "outway.key": internal.key,
    })) {
      writeFileSync(join(world.folder, name), text);
    }
    expect(await runExamples("guide/policy.md", consumer, world.folder)).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/^portal +addresses +20/m),
    });
  });
});
