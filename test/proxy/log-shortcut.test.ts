// The log's own requests to DynamoDB, held against those of the SDK.
import { createServer } from "node:http";
import { createServer as createTlsServer } from "node:https";
import { text } from "node:stream/consumers";
import tls from "node:tls";
import { marshall } from "@aws-sdk/util-dynamodb";
import aws4 from "aws4";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { attributesJson } from "../../proxy/log/attributes.ts";
import { TableShortcut } from "../../proxy/log/shortcut.ts";
import { Table } from "../../shared/platform/table/table.ts";
import { moveClock } from "../support/clock.ts";
import { serve } from "../support/http.ts";
import { CA, certify, TLS } from "../support/openssl.ts";
import { scratchFolder } from "../support/scratch.ts";

const CREDENTIALS = { accessKeyId: "AKIDTEST", secretAccessKey: "secret", sessionToken: "token/+=" };
const ITEM = { pk: "log#é", sk: "1", ttl: 5, data: { grants: [{ ids: 'a "b"', client: undefined }] } };
const WRITTEN = '{"UnprocessedItems":{}}';

/** `faults` answer the next requests. `own` tells for each write whether it was made without the SDK. */
async function table(certificate) {
  const requests = [];
  const faults = [];
  const answer = async (request, response) => {
    const { url, method, headers, socket } = request;
    const body = await text(request);
    requests.push({ url, method, headers, body, socket });
    (faults.shift() ?? (() => response.end(WRITTEN)))(response, JSON.parse(body));
  };
  const listener = certificate ? createTlsServer(certificate, answer) : createServer(answer);
  const server = await serve(listener);
  const peerTable = new Table({
    PEERWAY_TABLE: "peer",
    AWS_REGION: "eu-central-1",
    AWS_ENDPOINT_URL: certificate ? `https://localhost:${server.port}` : `http://127.0.0.1:${server.port}`,
    AWS_ACCESS_KEY_ID: CREDENTIALS.accessKeyId,
    AWS_SECRET_ACCESS_KEY: CREDENTIALS.secretAccessKey,
    AWS_SESSION_TOKEN: CREDENTIALS.sessionToken,
  });
  const own = [];
  const meter = { add: (name) => name === "LogFallbacks" && own.splice(-1, 1, false) };
  const shortcut = new TableShortcut(peerTable, meter, certificate ? 5000 : 1000);
  onTestFinished(() => server.close(shortcut.close()));
  const put = (items = [ITEM]) => own.push(true) && shortcut.putMany(items);
  const signWith = (credentials) => Object.assign(peerTable.client.config, { credentials: async () => credentials });
  return { listener, requests, faults, own, signWith, put };
}

function signatureBy(credentials, { url, method, headers, body }) {
  const names = /SignedHeaders=([^,]+)/.exec(headers.authorization)[1].split(";");
  const request = {
    service: "dynamodb",
    region: "eu-central-1",
    path: url,
    method,
    body,
    headers: Object.fromEntries(names.map((name) => [name, headers[name]])),
    doNotModifyHeaders: true,
    extraHeadersToInclude: Object.fromEntries(names.map((name) => [name, true])),
  };
  const signer = new aws4.RequestSigner(request, credentials);
  signer.datetime = headers["x-amz-date"];
  return signer.authHeader();
}

const withoutRevision = (body) => JSON.parse(body, (name, value) => (name === "revision" ? undefined : value));

test("a write after the SDK's has the same headers and body, and a signature that another signer agrees with", async () => {
  const { put, requests, own } = await table();
  for (let count = 0; count < 3; count++) await put();
  expect(own).toEqual([false, true, true]);
  const [ofSdk, ...ours] = requests;
  const { connection: _, ...expected } = ofSdk.headers;
  for (const name of ["authorization", "amz-sdk-invocation-id", "x-amz-content-sha256", "x-amz-date"]) {
    expected[name] = expect.any(String);
  }
  for (const request of ours) {
    expect(request.headers).toEqual(expected);
    expect(withoutRevision(request.body)).toEqual(withoutRevision(ofSdk.body));
  }
  for (const request of requests) expect(request.headers.authorization).toBe(signatureBy(CREDENTIALS, request));
  expect(new Set(requests.map(({ headers }) => headers["amz-sdk-invocation-id"])).size).toBe(3);
});

test("items are encoded as the SDK encodes them", () => {
  const leaf = fc.oneof(fc.string({ unit: "binary" }), fc.integer(), fc.boolean(), fc.constantFrom(null, 0.5));
  const objectOf = (value) =>
    fc.dictionary(fc.stringMatching(/^[a-z"\\é]{1,4}$/), fc.option(value, { nil: undefined }), {
      noNullPrototype: true,
    });
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof({ maxDepth: 3 }, leaf, fc.array(tie("value"), { maxLength: 3 }), objectOf(tie("value"))),
  }));
  const isSame = (item) =>
    void expect(attributesJson(item)).toBe(JSON.stringify(marshall(item, { removeUndefinedValues: true })));
  fc.assert(fc.property(objectOf(value), isSame), { seed: 1 });
});

const throttled = '{"__type":"com.amazonaws.dynamodb.v20120810#ThrottlingException"}';

test.for([
  ["is throttled", (response) => response.writeHead(400).end(throttled)],
  ["gets an error with the body of a success", (response) => response.writeHead(500).end(WRITTEN)],
  ["is left unprocessed", (response, input) => response.end(JSON.stringify({ UnprocessedItems: input.RequestItems }))],
  ["gets an empty answer", (response) => response.end()],
  ["gets no answer", () => undefined],
  ["gets half an answer", (response) => response.write(WRITTEN)],
  ["is hung up on", (response) => response.destroy()],
  ["gets something else than HTTP", (response) => response.socket.write("hello\r\n")],
])("a write that %s is made again by the SDK", async ([, fault]) => {
  const { put, requests, faults, own } = await table();
  await put();
  faults.push(fault);
  await put();
  expect(requests).toHaveLength(3);
  await put();
  expect(own).toEqual([false, false, true]);
});

test("a table that keeps failing gets the SDK's three tries, and gives the SDK's error", async () => {
  const { put, requests, faults, own } = await table();
  await put();
  faults.push(...Array(7).fill((response) => response.writeHead(400).end(throttled)));
  await expect(put()).rejects.toMatchObject({ name: "ThrottlingException" });
  await expect(put()).rejects.toMatchObject({ name: "ThrottlingException" });
  expect([own, requests.length]).toEqual([[false, false, false], 8]);
});

test.for([
  ["another access key", ({ signWith }) => signWith({ ...CREDENTIALS, accessKeyId: "B" })],
  ["another token", ({ signWith }) => signWith({ ...CREDENTIALS, sessionToken: "B" })],
  ["another day", () => moveClock(86_400)],
])("with %s, the SDK signs again", async ([, change]) => {
  const made = await table();
  await made.put();
  change(made);
  await made.put();
  expect([made.own, made.requests.length]).toEqual([[false, false], 2]);
});

test("more items than one request takes are left to the SDK", async () => {
  const { put, requests, own } = await table();
  await put();
  await put(Array.from({ length: 26 }, (_, index) => ({ ...ITEM, sk: `${index}` })));
  expect([own, requests.length]).toEqual([[false, false], 3]);
});

test.skipIf(!tls.setDefaultCACertificates)(
  "over TLS it names the host, keeps its connection, and sends nothing to a server with a wrong certificate (Node 22.19+)",
  async () => {
    const folder = scratchFolder();
    const root = certify(folder, { subject: "/CN=Root", extensions: CA });
    const issue = (issuer, extensions = TLS) => certify(folder, { subject: "/CN=Table", issuer, extensions });
    const trusted = tls.getCACertificates();
    tls.setDefaultCACertificates([root.cert]);
    onTestFinished(() => tls.setDefaultCACertificates(trusted));
    const { listener, put, requests, faults, own } = await table(issue(root));
    for (let count = 0; count < 3; count++) await put();
    expect(own).toEqual([false, true, true]);
    expect(requests[1].socket.servername).toBe("localhost");
    expect(requests[2].socket).toBe(requests[1].socket);
    expect(requests[2].headers.authorization).toBe(signatureBy(CREDENTIALS, requests[2]));

    const ofSdk = requests[0].socket;
    faults.push((response) => response.writeHead(200, { connection: "close" }).end(WRITTEN));
    await put();
    for (const wrong of [issue(undefined), issue(root, ["subjectAltName=DNS:other.example"])]) {
      listener.setSecureContext(wrong);
      await put();
      expect([own.at(-1), requests.at(-1).socket === ofSdk]).toEqual([false, true]);
    }
  },
);
