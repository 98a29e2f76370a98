import { hash } from "node:crypto";
import { mkdirSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import aws4 from "aws4";
import { decodeJwt } from "jose";
import { afterAll, describe, expect, test } from "vitest";
import { Buffers } from "../../proxy/message/buffers.ts";
import { AllowList } from "../../shared/fsc/calls/allow-list.ts";
import { commandFor, ENCODINGS } from "../support/command.ts";
import { connection, contract } from "../support/contracts.ts";
import { open, refusal, send, serve } from "../support/http.ts";
import { CA, certify, SIGNING, TLS } from "../support/openssl.ts";
import { lacksTool } from "../support/reference.ts";
import { freePorts } from "../support/scratch.ts";
import { startStockNginx, stopAll } from "../support/servers.ts";
import { agreed, connected, createWorld } from "../support/world.ts";

/** Lambda's Invoke. `lambda.run` is the function. */
const lambda = { events: [], run: () => ({}) };
const lambdaApi = await serve(
  createServer(async (request, response) => {
    const event = JSON.parse((await buffer(request)).toString() || "{}");
    if (!request.url.includes("fines")) return response.writeHead(202).end();
    lambda.events.push(event);
    const { status = 200, headers, result } = await lambda.run(event);
    return response.writeHead(status, headers).end(JSON.stringify(result));
  }),
);
afterAll(lambdaApi.close);
afterAll(stopAll);

const world = await createWorld();
const provider = await world.peer({
  inway: true,
  variables: { AWS_ENDPOINT_URL_LAMBDA: `http://127.0.0.1:${lambdaApi.port}` },
});
const [consumer, second] = [await world.peer({ outway: true }), await world.peer({ outway: true })];
const foreign = await world.foreign({ id: "Town 7" });
const echo = await world.service();
const offered = (name, options, url = echo.url) => connected(consumer, provider, name, url, { options });

const ca = certify(world.folder, { subject: "/CN=Internal CA", extensions: CA });
const issue = (more) => certify(world.folder, { subject: "/CN=Inway", issuer: ca, extensions: TLS, ...more });
const client = issue({ days: 60 });

describe.skipIf(lacksTool("nginx"))("nginx with a private CA, which demands a certificate and a key", async () => {
  const KEY = "k3y-of-the-service";
  const [port, folder] = [await freePorts(2), join(world.folder, "nginx")];
  const url = `https://127.0.0.1:${port}`;
  const command = commandFor(provider.folder);

  test("is called with both, which show nowhere", async () => {
    const server = issue({ extensions: [...SIGNING, "subjectAltName=DNS:cases.internal"] });
    mkdirSync(folder);
    await startStockNginx(
      folder,
      port,
      `server { listen 127.0.0.1:${port} ssl;
      ssl_certificate ${server.certFile}; ssl_certificate_key ${server.keyFile};
      ssl_client_certificate ${ca.certFile}; ssl_verify_client on;
      if ($http_x_api_key != "${KEY}") { return 401; }
      location /old { return 302 /new; }
      location / { return 200 "$host $ssl_server_name $ssl_client_s_dn $http_peerway_caller"; } }`,
    );
    await offered("cases", {}, url);
    writeFileSync(join(folder, "key.txt"), ENCODINGS["UTF-16LE"](`${KEY}\n`));
    const added = await command.json(
      "service",
      "add",
      "cases",
      url,
      "--replace",
      "--host",
      "cases.internal",
      "--ca",
      ca.certFile,
      "--client-cert",
      client.certFile,
      "--client-key",
      client.keyFile,
      "--secret-header",
      `X-Api-Key=@${folder}/key.txt`,
    );

    expect(await consumer.call("/cases/", { headers: { "x-api-key": "mine" } })).toMatchObject({
      status: 200,
      text: `cases.internal cases.internal CN=Inway ${consumer.id}`,
    });
    expect((await consumer.call("/cases/old")).headers.location).toBe("/cases/new");
    expect(await consumer.call("/cases/", { method: "TRACE" })).toMatchObject(
      refusal(403, "ERROR_CODE_CALL_NOT_ALLOWED"),
    );
    expect(added).toMatchObject({ secretHeaders: ["X-Api-Key"] });
    const seen = [
      added,
      await provider.admin.all("/services"),
      await provider.admin.all("/audit"),
      await provider.snapshot(),
    ];
    expect(JSON.stringify(seen)).not.toMatch(
      new RegExp(`${KEY}|PRIVATE KEY|${client.key.split("\n")[1].slice(-20).replaceAll("+", ".")}`),
    );
  });

  test("is told from a closed port, a wrong CA and a wrong name by the doctor", async () => {
    const right = { ca: ca.cert, host: "cases.internal" };
    await provider.offer("closed", `https://127.0.0.1:${port + 1}`, right);
    await provider.offer("wrong-ca", url, { ...right, ca: world.ca });
    await provider.offer("wrong-name", url, { ...right, host: "other.internal" });
    const findings = Object.fromEntries(
      (await provider.admin.get("/doctor")).map(({ check, message, mend }) => [check, `${message} ${mend}`]),
    );
    expect(findings).toMatchObject({
      "upstream cases": expect.stringMatching(/^The Inway reaches/),
      "upstream closed": expect.stringMatching(/nothing listens there. Check that it runs/),
      "upstream wrong-ca": expect.stringMatching(/does not chain to a trust anchor.*--ca/),
      "upstream wrong-name": expect.stringMatching(/does not have that host.*--host/),
    });
  });
});

test("only our own Peer may ask the Inway what it reaches", async () => {
  await provider.offer("probed", echo.url);
  const ask = ({ tls }) => send(`${provider.inway}/.peerway/reach/probed`, { tls });
  expect([(await ask(provider)).body, (await ask(foreign)).status]).toEqual([{}, 401]);
});

test("secrets that are moved to another URL in the table do not open", async () => {
  await offered("moved", { secretHeaders: { "X-Key": "secret" } });
  const other = await world.service();
  await provider.records.services.update("moved", (held) => ({ ...held, url: other.url }));
  expect([(await consumer.call("/moved/")).status, other.calls]).toEqual([500, []]);
});

describe("a Service's headers", () => {
  test("name the verified caller, and never what the caller claims", async () => {
    await provider.offer("who", echo.url);
    const grant = connection("2.0.0", foreign, provider, "who", { onBehalfOf: second });
    const made = contract("2.0.0", grant);
    await foreign.submit(provider, made);
    await foreign.submit(second, made);
    for (const peer of [second, provider]) await peer.decide("accept", made);
    const token = (await foreign.token(provider, made.grants[0])).body.access_token;
    const forged = {
      "peerway-caller": "x",
      peerway_caller: "x",
      "Peerway.On-Behalf_Of": "x",
      connection: "peerway-caller",
    };
    const headers = {
      ...forged,
      "fsc-authorization": token,
      "fsc-transaction-id": "01900000-0000-7000-8000-000000000000",
    };
    const { body } = await send(provider.inway, { tls: foreign.tls, headers });
    expect(Object.entries(body.headers).filter(([name]) => name.startsWith("peerway"))).toEqual([
      ["peerway-caller", "Town%207"],
      ["peerway-on-behalf-of", second.id],
    ]);
  });

  test("lose those that are dropped or secret, in any spelling and among the trailers", async () => {
    const { url } = await world.service((request, response) =>
      request.resume().on("end", () => response.end(JSON.stringify([...request.rawHeaders, ...request.rawTrailers]))),
    );
    await offered("dropping", { dropHeaders: ["X-Forwarded-For"], secretHeaders: { "X-Key": "ours" } }, url);
    const theirs = {
      "x-forwarded-for": "forged",
      X_Forwarded_For: "forged",
      x_key: "forged",
      "X-KEY": "forged",
      "x-kept": "1",
    };
    const request = open(`${consumer.outway}/dropping/`, { method: "POST", headers: theirs });
    request.write("body");
    request.addTrailers(theirs);
    const response = await new Promise((resolve) => request.end().on("response", resolve));
    const fields = JSON.parse(await buffer(response));
    expect([fields.includes("forged"), fields.filter((each) => /^(x-kept|ours)$/.test(each))]).toEqual([
      false,
      ["x-kept", "ours", "x-kept"],
    ]);
  });
});

describe("--allow", () => {
  const list = new AllowList(["GET /cases/*", "POST /cases/*/notes", "* /ping"]);

  test.for([
    "GET /cases/7",
    "GET /cases/7/a%2Fb?x=/../",
    "GET /%63ases/7",
    "POST /cases/caf%C3%A9/notes",
    "DELETE /ping",
    ...["7;jsessionid=A1", "2024%2F17", "100%25", "100%", "caf%E9", "7%23b"].map((rest) => `GET /cases/${rest}`),
    "POST /cases/100%25/notes",
  ])("lets %s pass", (call) => expect(list.allows(...call.split(" "))).toBe(true));

  test.for([
    ...[
      "DELETE /cases/7",
      "HEAD /cases/7",
      "GET /cases",
      "GET /casesx/7",
      "GET /Cases/7",
      "GET //cases/7",
      "GET /admin?/cases/7",
      "GET /ping/",
      "GET /ping;jsessionid=A1",
      ...["", ".", ";x", "%3Bx", ".;x", "#", "%2F", "%252F", "%c0%ae", "%20", "%ff", "/"].map(
        (rest) => `GET /cases/${rest}`,
      ),
    ],
    ...[
      "..",
      "%2e%2e",
      ".%2E",
      "%252e%252e",
      "..;",
      "7\\..\\..",
      "7%2f..%2f..",
      "%c0%ae%c0%ae",
      "%EF%BC%8E%EF%BC%8E",
      ".\t.",
    ].map((up) => `GET /cases/${up}/admin`),
    ...["", ".", "%2e", "7%2Fx", "7%252Fx", "7;a", "7#", "7%3F", "7%00", "7\\x", "%ff", "7%EF%BC%8Fx"].map(
      (segment) => `POST /cases/${segment}/notes`,
    ),
    "POST /cases/7/notes/1",
  ])("stops %s", (call) => expect(list.allows(...call.split(" "))).toBe(false));

  test("holds at the Inway, below the URL's path, and no header overrides it", async () => {
    await offered("narrow", { allow: ["GET /cases/*"] }, `${echo.url}/api`);
    const { body } = await consumer.call("/narrow/cases/7", {
      headers: { "x-http-method-override": "DELETE", "x-original-url": "/admin" },
    });
    expect([body.url, Object.keys(body.headers).filter((name) => name.startsWith("x-"))]).toEqual(["/api/cases/7", []]);
    const before = echo.calls.length;
    expect(await consumer.call("/narrow/cases/7", { method: "DELETE" })).toMatchObject(
      refusal(403, "ERROR_CODE_CALL_NOT_ALLOWED", /'DELETE \/cases\/7'/),
    );
    expect((await consumer.call("", { path: "/narrow/cases/%2e%2e/admin" })).status).toBe(403);
    expect(echo.calls).toHaveLength(before);
  });
});

test("--rate and --max-calls hold each Peer by itself", async () => {
  const held = [];
  const { url } = await world.service((request, response) =>
    request.url === "/hold" ? held.push(response) : response.end(),
  );
  for (const peer of [consumer, second]) {
    await connected(peer, provider, "rated", url, { options: { rate: 0.01 } });
    await connected(peer, provider, "few", url, { options: { maxCalls: 1 } });
  }
  expect((await consumer.call("/rated/")).status).toBe(200);
  const refused = await consumer.call("/rated/");
  expect(refused).toMatchObject(refusal(429, "ERROR_CODE_RATE_LIMITED", /0.01 calls a second/));
  expect(Number(refused.headers["retry-after"])).toBeGreaterThan(50);

  const open = consumer.call("/few/hold");
  await expect.poll(() => held.length).toBe(1);
  expect(await consumer.call("/few/")).toMatchObject({ status: 429, headers: { "retry-after": "1" } });
  expect([(await second.call("/rated/")).status, (await second.call("/few/")).status]).toEqual([200, 200]);
  held[0].end();
  await open;
  await expect.poll(async () => (await consumer.call("/few/")).status).toBe(200);
});

test("--timeout ends the wait for a reply's head, and not a slow body", async () => {
  const { url } = await world.service(({ url }, response) => {
    if (url === "/body") response.flushHeaders();
    if (url === "/body") setTimeout(() => response.end("late"), 1300);
  });
  await offered("hasty", { timeout: 0.2 }, url);
  const [head, body] = await Promise.all([consumer.call("/hasty/head"), consumer.call("/hasty/body")]);
  expect(head).toMatchObject(refusal(502, "ERROR_CODE_SERVICE_UNREACHABLE", /did not answer in time/));
  expect(body.text).toBe("late");
});

test("--inway puts the other Inway in the tokens, also of a peer that has none", async () => {
  const inway = "https://inway.example.org:443";
  const bare = await world.peer({ fsc: { otherInways: true } });
  await expect(bare.offer("here")).rejects.toThrow(/no Inway/);
  await expect(second.offer("there", echo.url, { inway })).rejects.toThrow(/fsc.otherInways/);
  for (const peer of [provider, bare]) {
    await peer.offer("there", echo.url, { inway: "https://inway.example.org" });
    const { grants } = await agreed(foreign, peer, contract("2.0.0", connection("2.0.0", foreign, peer, "there")));
    const token = (await foreign.token(peer, grants[0])).body.access_token;
    expect(decodeJwt(token).aud).toBe(inway);
    expect((await send(provider.inway, { tls: foreign.tls, headers: { "fsc-authorization": token } })).status).toBe(
      401,
    );
  }
});

describe("a Lambda function", async () => {
  await offered("fines", {}, "arn:aws:lambda:eu-central-1:123456789012:function:fines");
  const answering = (answer) => Object.assign(lambda, { events: [], run: () => answer });

  test("gets an HTTP API event, and answers as it would there", async () => {
    const result = {
      statusCode: 201,
      headers: { "x-n": 1, "content-length": "99" },
      cookies: ["a=1", "b=2"],
      body: "/w==",
      isBase64Encoded: true,
    };
    answering({ result });
    const headers = { cookie: "c=3; d=4", expect: "100-continue" };
    const reply = await consumer.call("/fines/7%20%C3%A9%2F%2525?a=1&a=2", {
      method: "PUT",
      headers,
      body: Buffer.of(0xff, 0),
    });
    expect(reply).toMatchObject({
      status: 201,
      headers: {
        "x-n": "1",
        "content-length": "1",
        "content-type": "text/plain; charset=utf-8",
        "set-cookie": ["a=1", "b=2"],
      },
    });
    expect(lambda.events).toMatchObject([
      {
        version: "2.0",
        rawPath: "/7 é/%25",
        rawQueryString: "a=1&a=2",
        queryStringParameters: { a: "1,2" },
        cookies: ["c=3", "d=4"],
        headers: { "peerway-caller": consumer.id },
        body: "/wA=",
        isBase64Encoded: true,
        requestContext: { http: { method: "PUT" }, requestId: reply.headers["fsc-transaction-id"] },
      },
    ]);
    answering({ result: { total: "x".repeat(200_000) } });
    expect((await consumer.call("/fines/")).body.total).toHaveLength(200_000);
  });

  test.for([
    [
      "throws",
      { headers: { "x-amz-function-error": "Unhandled" }, result: { errorMessage: "inner" } },
      502,
      /'fines' failed/,
    ],
    ["answers nonsense", { result: { statusCode: 7 } }, 502, /not valid HTTP/],
    [
      "puts a line break in a header",
      { result: { statusCode: 200, headers: { a: "1\r\nb: 2" }, body: "inner" } },
      502,
      /not valid HTTP/,
    ],
    [
      "is throttled",
      { status: 429, headers: { "x-amzn-errortype": "TooManyRequestsException" }, result: {} },
      503,
      /as many calls/,
    ],
    [
      "meets a fault in Lambda",
      { status: 500, headers: { "x-amzn-errortype": "ServiceException" }, result: {} },
      502,
      /cannot be invoked/,
    ],
  ])("that %s is run once, and gives an error", async ([, answer, status, message]) => {
    answering(answer);
    const reply = await consumer.call("/fines/");
    expect([reply.status, reply.body.message, lambda.events.length]).toEqual([
      status,
      expect.stringMatching(message),
      1,
    ]);
    expect(reply.text).not.toMatch(/inner|arn:/);
  });

  test.for([
    ["by its length", 7 << 20, {}],
    ["in chunks", 7 << 20, { "transfer-encoding": "chunked" }],
    ["once it is encoded", 5 << 20, {}],
  ])("is spared a body that is too large %s", async ([, size, headers]) => {
    answering({ result: "" });
    const reply = await consumer.call("/fines/", { method: "POST", headers, body: Buffer.alloc(size, 0xff) });
    expect([reply.status, reply.body.code, lambda.events]).toEqual([413, "ERROR_CODE_TOO_LARGE", []]);
  });

  test("cannot have one Peer's bodies take all the room", async () => {
    const buffers = new Buffers(20 << 20);
    const { signal } = new AbortController();
    const release = await buffers.take("a", 6 << 20, signal);
    const next = buffers.take("a", 6 << 20, signal).then(() => "a");
    expect(await Promise.race([next, buffers.take("b", 6 << 20, signal).then(() => "b")])).toBe("b");
    await expect(buffers.take("a", 6 << 20, AbortSignal.timeout(10))).rejects.toThrow();
    release();
    expect(await next).toBe("a");
  });
});

test("AWS's refusal of a signature is not passed on", async () => {
  const { url } = await world.service(({ headers }, response) =>
    response.writeHead(403, { "x-amzn-errortype": "InvalidSignatureException" }).end(headers.authorization),
  );
  await offered("unsigned", { sigv4: "execute-api" }, url);
  expect(await consumer.call("/unsigned/")).toMatchObject(
    refusal(502, "ERROR_CODE_SERVICE_UNREACHABLE", /turned the Inway's signature down/),
  );
});

test.for(["lambda", "execute-api"])("--sigv4 %s signs as another implementation does", async (service) => {
  await offered(service, { sigv4: service }, `${echo.url}/stage`);
  const theirs = { authorization: "Bearer mine", "x-amz-date": "1", "transfer-encoding": "chunked" };
  const { url, headers, body } = (
    await consumer.call(`/${service}/a%20b/c?z=1&y=%2F&y=a`, {
      method: "POST",
      headers: theirs,
      body: "x".repeat(100_000),
    })
  ).body;
  const {
    AWS_ACCESS_KEY_ID: accessKeyId,
    AWS_SECRET_ACCESS_KEY: secretAccessKey,
    AWS_REGION: region,
  } = provider.environment;
  const signed = Object.fromEntries(
    /SignedHeaders=([^,]+)/
      .exec(headers.authorization)[1]
      .split(";")
      .map((name) => [name, headers[name]]),
  );
  const request = { service, region, method: "POST", path: url, body, headers: signed, doNotModifyHeaders: true };
  const signer = new aws4.RequestSigner(request, { accessKeyId, secretAccessKey });
  signer.datetime = headers["x-amz-date"];
  expect([headers.authorization, body.length]).toEqual([signer.authHeader(), 100_000]);
  expect(signed["x-amz-content-sha256"]).toBe(hash("sha256", body));
});

test.for([
  ["--ca", { ca: "nonsense" }],
  ["--ca", { ca: ca.cert, url: "http://127.0.0.1:1" }],
  ["--client-cert and --client-key", { clientCert: client.cert }],
  ["--client-key", { clientCert: client.cert, clientKey: ca.key }],
  ["--client-key", { clientCert: client.cert, clientKey: "hunter2" }],
  ["--secret-header", { secretHeaders: { "X-Key": "hunter2\r\nHost: x" } }],
  ["--secret-header", { secretHeaders: { Peerway_Caller: "hunter2" } }],
  ["--secret-header", { secretHeaders: { "Bearer hunter2": "x" } }],
  ["--secret-header", { secretHeaders: { Authorization: "hunter2" }, sigv4: "lambda" }],
  ["--host", { host: "a/b" }],
  ["--host", { host: "a", url: "arn:aws:lambda:eu-central-1:123456789012:function:a" }],
  ...["a.nl", "https://a:hunter2@a.nl", "https://a.nl/?b", 'https://a.nl/"', "https://a.nl:99999"].map((publicUrl) => [
    "--public-url",
    { publicUrl },
  ]),
  ["--public-url", { publicUrl: "https://a.nl", inway: "https://a.example.org" }],
  ["--secret-header", { secretHeaders: { X_Forwarded_Host: "hunter2" }, publicUrl: "https://a.nl" }],
  ["--timeout", { timeout: 0 }],
  ["--rate", { rate: -1 }],
  ["--max-calls", { maxCalls: 1.5 }],
  ...["/cases", "get /cases", "GET /a*", "GET /a/../b", "GET /a?b"].map((rule) => ["--allow", { allow: [rule] }]),
  ["--allow", { allow: [] }],
  ["--allow", { allow: ["GET /"], inway: "https://a.example.org" }],
  ["--drop-header", { dropHeaders: ["Content-Length"] }],
  ["--inway", { inway: "http://a.example.org" }],
  ["--sigv4", { sigv4: "secretsmanager" }],
  ["--sigv4", { sigv4: "lambda", url: "http://a.example.org" }],
])("a bad %s is refused by that name, and changes nothing (%#)", async ([flag, options]) => {
  const before = await provider.records.services.get("probed");
  const { message } = await provider.offer("probed", "https://127.0.0.1:1", options).catch((error) => error);
  expect([message.split(":")[0], message.includes("hunter2")]).toEqual([flag, false]);
  expect(await provider.records.services.get("probed")).toEqual(before);
});
