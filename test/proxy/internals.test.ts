// Each use of Node's undocumented behaviour in proxy/internals, against the Node that runs this test. Where a test also
// shows what Node does by itself, a failure there means that the workaround may no longer be needed.
import { once } from "node:events";
import { createServer as createHttpServer } from "node:http";
import { connect as connectHttp2, constants, createServer as createHttp2Server } from "node:http2";
import { connect, createServer } from "node:net";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { createServer as createTlsServer } from "node:tls";
import { expect, onTestFinished, test, vi } from "vitest";
import { watchEndOfStream } from "../../proxy/internals/end-of-stream.ts";
import {
  closeLastWith,
  serveWithoutListening,
  skipStartOfHead,
  UnbufferedRequest,
  wantsKeepAlive,
} from "../../proxy/internals/http-server.ts";
import { createResponseParser } from "../../proxy/internals/parser.ts";
import { release } from "../../proxy/internals/release.ts";
import { isDisconnected, tcpSocketOf, wasReset } from "../../proxy/internals/tcp-socket.ts";
import { readOnAfterWriteError } from "../../proxy/internals/write-errors.ts";
import { serve } from "../support/http.ts";

async function portOf(server) {
  const { port, close } = await serve(server);
  onTestFinished(() => close());
  return port;
}

/** Both ends of a new TCP connection. */
async function socketPair(options) {
  const server = createServer({ allowHalfOpen: true });
  const near = connect({ port: await portOf(server), host: "127.0.0.1", ...options });
  const [[far]] = await Promise.all([once(server, "connection"), once(near, "connect")]);
  onTestFinished(() => void near.destroy());
  return [near, far].map((socket) => socket.on("error", () => undefined));
}

/** A client of an HTTP server that is handed its connection. */
async function httpClient(options, onRequest, prepare = serveWithoutListening) {
  const server = createHttpServer(options, onRequest);
  const [client, accepted] = await socketPair({ allowHalfOpen: true });
  prepare(server);
  server.emit("connection", accepted);
  onTestFinished(() => void server.close());
  return { client, accepted };
}

function parse(message) {
  const events = [];
  const parser = createResponseParser({
    onBegin: () => events.push("begin"),
    onHead: (head) => !events.push(head),
    onBody: (chunk) => events.push(chunk),
    onEnd: (trailers) => events.push(trailers),
  });
  const bytes = Buffer.from(message);
  const result = parser.execute(bytes);
  parser.finish();
  parser.close();
  // The proxies read every socket into one buffer, so the parser has to hand out copies.
  bytes.fill(0);
  return { result, events: events.map((event) => (Buffer.isBuffer(event) ? String(event) : event)) };
}

test("the parser reports a response's head, a copy of its body, and its trailers", () => {
  const headers = Array.from({ length: 100 }, (_, index) => [`X-${index}`, "1"]);
  const lines = [...headers, ["Transfer-Encoding", "chunked"]];
  const message = `HTTP/1.1 201 Made\r\n${lines.map((line) => `${line.join(": ")}\r\n`).join("")}\r\n2\r\nhi\r\n0\r\nT: 2\r\n\r\n`;
  const head = {
    status: 201,
    statusText: "Made",
    headers: lines.flat(),
    isHttp11: true,
    keepAlive: true,
    isUpgrade: false,
  };
  expect(parse(message)).toEqual({ result: message.length, events: ["begin", head, "hi", ["T", "2"]] });
  expect(parse("HTTP/1.0 200 OK\r\nA: 1\r\n\r\nto the end").events).toEqual([
    "begin",
    { status: 200, statusText: "OK", headers: ["A", "1"], isHttp11: false, keepAlive: false, isUpgrade: false },
    "to the end",
    [],
  ]);
});

test.for([
  ["Content-Length: 1\r\nTransfer-Encoding: chunked", /^HPE_/],
  ["A: 1\nB: 2", /^HPE_/],
  [`A: ${"a".repeat(65 * 1024)}`, /^HPE_HEADER_OVERFLOW$/],
])("the parser is strict, and keeps to its limit (%#)", ([lines, code]) => {
  expect(parse(`HTTP/1.1 200 OK\r\n${lines}\r\n\r\n`).result.code).toMatch(code);
});

test.for([
  ["Node by itself loses", false, ""],
  ["readOnAfterWriteError keeps", true, "answer"],
])("%s an answer that waits behind a failed write", async ([, isPatched, expected]) => {
  for (const count of [1, 2]) {
    const [client, server] = await socketPair();
    const errors = [];
    if (isPatched) readOnAfterWriteError(client, ({ code }) => errors.push(code));
    let heard = "";
    client.on("data", (bytes) => {
      heard += bytes;
    });
    // Loopback delivers at once, so the reset is there before the client has had a turn to read.
    server.write("answer");
    server.resetAndDestroy();
    client.cork();
    for (let index = 0; index < count; index++) client.write("more");
    client.uncork();
    await new Promise((resolve) => client.on("close", resolve));
    expect([heard, errors.length]).toEqual([expected, Number(isPatched)]);
  }
});

test.for([
  ["resetAndDestroy", true],
  ["end", false],
])("after data and then %s, an error or wasReset tells whether the socket was reset", async ([ending, expected]) => {
  const [client, server] = await socketPair({ allowHalfOpen: true });
  server.write("data");
  server[ending]();
  const isReset = await once(client.resume(), "end").then(
    () => wasReset(client),
    ({ code }) => code === "ECONNRESET",
  );
  expect(isReset).toBe(expected);
});

test("after a failed handshake, the TCP socket under the TLS socket is the one that was accepted", async () => {
  const server = createTlsServer({});
  const client = connect(await portOf(server), "127.0.0.1").on("error", () => undefined);
  const [accepted] = await once(server, "connection");
  client.end("this is no handshake");
  const [, socket] = await once(server, "tlsClientError");
  expect(tcpSocketOf(socket)).toBe(accepted);
});

test("an HTTP/2 body that is reset ends as a whole one does, and watchEndOfStream tells them apart", async () => {
  const server = createHttp2Server();
  const session = connectHttp2(`http://127.0.0.1:${await portOf(server)}`);
  onTestFinished(() => session.destroy());
  const outcomeOf = async (finish) => {
    const abort = new AbortController();
    const request = session.request({ ":method": "POST" }, { signal: abort.signal }).on("error", () => undefined);
    request.write("part");
    const [stream] = await once(server, "stream");
    const onWhole = vi.fn();
    watchEndOfStream(stream, onWhole);
    finish(request, abort);
    await once(stream.resume(), "end");
    await sleep(1);
    return [stream.rstCode ?? constants.NGHTTP2_NO_ERROR, onWhole.mock.calls.length];
  };
  expect(await outcomeOf((request) => request.end())).toEqual([constants.NGHTTP2_NO_ERROR, 1]);
  expect(await outcomeOf((_, abort) => abort.abort())).toEqual([constants.NGHTTP2_CANCEL, 0]);
});

test.skipIf(!ArrayBuffer.prototype.transfer)(
  "a large chunk from a socket owns its memory, which release frees, and a slice is left alone (Node 21+)",
  async () => {
    const [client, server] = await socketPair();
    server.write(Buffer.alloc(16 * 1024));
    const [chunk] = await once(client, "data");
    release(chunk.subarray(1));
    expect(chunk.length).toBe(16 * 1024);
    release(chunk);
    expect(chunk.length).toBe(0);
  },
);

test.for([
  ["Node by itself drops", () => undefined, /^$/],
  ["serveWithoutListening answers", serveWithoutListening, /^HTTP\/1.1 200/],
])("%s a request whose client has closed its side", async ([, prepare, expected]) => {
  const answerLate = ({ socket }, response) => socket.once("end", () => setImmediate(() => response.end()));
  const { client } = await httpClient({}, answerLate, prepare);
  expect(await text(client.end("GET / HTTP/1.1\r\nHost: x\r\n\r\n"))).toMatch(expected);
});

test("serveWithoutListening starts the timer behind headersTimeout", async () => {
  const { client } = await httpClient({ headersTimeout: 50, connectionsCheckingInterval: 10 }, () => undefined);
  client.write("GET / HTTP/1.1\r\n");
  expect(await text(client)).toMatch(/^HTTP\/1.1 408/);
});

test("closeLastWith is called after the response to the request for which wantsKeepAlive is false", async () => {
  const kept = [];
  const { client, accepted } = await httpClient({}, (_, response) =>
    response.end(`${kept.push(wantsKeepAlive(response))}`),
  );
  const closed = new Promise((resolve) => closeLastWith(accepted, resolve));
  client.write("GET / HTTP/1.1\r\nHost: x\r\n\r\nGET / HTTP/1.1\r\nHost: x\r\nConnection: close\r\n\r\n");
  await closed;
  expect([kept, accepted.writable]).toEqual([[true, false], true]);
});

test("an UnbufferedRequest hands over its body, also after the response, and false pauses the socket", async () => {
  const chunks = [];
  const { client, accepted } = await httpClient({ IncomingMessage: UnbufferedRequest }, (request, response) => {
    request.takeBody((chunk) => chunks.push(chunk && String(chunk)) > 1);
    response.end();
  });
  client.write("POST / HTTP/1.1\r\nHost: x\r\nContent-Length: 2\r\n\r\n");
  await once(client, "data");
  client.write("a");
  await vi.waitFor(() => expect([chunks, accepted.isPaused()]).toEqual([["a"], true]), 5000);
  client.write("b");
  accepted.resume();
  await vi.waitFor(() => expect(chunks).toEqual(["a", "b", null]), 5000);
});

test("skipStartOfHead leaves out the first bytes of a response", async () => {
  const { client } = await httpClient({}, (_, response) => {
    skipStartOfHead(response.writeHead(204), 4);
    response.end();
  });
  client.write("GET / HTTP/1.1\r\nHost: x\r\n\r\n");
  expect(String(await once(client, "data"))).toMatch(/^\/1.1 204 /);
});

test("isDisconnected sees the reset of a paused socket, which Node does not", async () => {
  const [near, far] = await socketPair();
  near.write(Buffer.alloc(1_000_000));
  await vi.waitFor(() => expect(far.readableLength).toBeGreaterThanOrEqual(far.readableHighWaterMark), 5000);
  expect([far.remoteAddress, isDisconnected(far)]).toEqual(["127.0.0.1", false]);
  near.resetAndDestroy();
  await vi.waitFor(() => expect(isDisconnected(far)).toBe(true), 5000);
  expect([far.remoteAddress, far.destroyed]).toEqual(["127.0.0.1", false]);
});
