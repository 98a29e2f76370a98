// What a call holds comes back when its client has gone, and a client that is only slow keeps its call.
import { once } from "node:events";
import { createServer as createHttp2Server } from "node:http2";
import { connect } from "node:net";
import { buffer, text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test, vi } from "vitest";
import { moveClock } from "../support/clock.ts";
import { open, refusal, serve } from "../support/http.ts";
import { http2Client, sendHttp2 } from "../support/sockets.ts";
import { connected, createWorld } from "../support/world.ts";
import { freeReplaySlots } from "./held.ts";

const world = await createWorld();
const fsc = { maxOpenCallsPerGrant: 3, idleSeconds: 20 };
const [provider, consumer] = [await world.peer({ inway: true, fsc }), await world.peer({ outway: true, fsc })];

/** The calls that have reached a Service under /hang, which nothing reads or answers. */
const hanging = [];
async function listener(request, response) {
  request.on("error", () => undefined);
  if (request.url === "/hang") hanging.push({ request, response });
  else response.end(String((await buffer(request).catch(() => "")).length));
}
const [http1, http2] = [await world.service(listener), await serve(createHttp2Server(listener))];
world.atEnd(http2.close);
await connected(consumer, provider, "http1", http1.url);
await connected(consumer, provider, "http2", `http://127.0.0.1:${http2.port}`, { isHttp2: true });
await connected(consumer, provider, "signed", http1.url);
await provider.offer("signed", http1.url, { sigv4: "execute-api" });

// The proxies look at their open calls twice a second.
const ROUND = 600;
const BYTES = Buffer.alloc(30_000_000);

function client(head, body = "") {
  const socket = connect(consumer.ports.outway, "127.0.0.1").on("error", () => undefined);
  onTestFinished(() => void socket.destroy());
  socket.write(head);
  socket.write(body);
  return socket;
}

const post = (path, size, more = "") => `POST ${path} HTTP/1.1\r\nHost: x\r\n${more}Content-Length: ${size}\r\n\r\n`;

async function arrived(count) {
  await vi.waitFor(() => expect(hanging).toHaveLength(count), 10_000);
  return hanging.splice(0);
}

test("clients that give up on a Service that hangs leave their places free", async () => {
  const links = ["http1", "http2"];
  const clients = links.flatMap((link) => [
    client(post(`/${link}/hang`, 150_000), BYTES.subarray(0, 150_000)),
    client(post(`/${link}/hang`, BYTES.length), BYTES),
    client(`GET /${link}/hang HTTP/1.1\r\nHost: x\r\n\r\n`.repeat(2)),
  ]);
  await arrived(6);
  for (const link of links) expect((await consumer.call(`/${link}/`)).status).toBe(503);
  for (const socket of clients) socket.destroy();

  // Every place is free in both proxies once each Grant can have all of its calls open again.
  const fill = async (link) => {
    const requests = [1, 2, 3].map(() => open(`${consumer.outway}/${link}/`, { method: "POST" }));
    const statuses = requests.map(async (request) => (await once(request, "response"))[0].resume().statusCode);
    for (const request of requests) request.on("error", () => undefined).write("a");
    await sleep(ROUND);
    for (const request of requests) request.end();
    return Promise.all(statuses);
  };
  let statuses = [];
  for (let seconds = 2; seconds <= 18 && statuses.join() !== Array(6).fill(200).join(); seconds += 2) {
    moveClock(seconds);
    statuses = (await Promise.all(links.map(fill))).flat();
  }
  expect(statuses).toEqual(Array(6).fill(200));
});

test("a client that waits out a stalled upload gets its responses byte for byte", async () => {
  const plain = client(post("/http1/hang", BYTES.length, "Connection: close\r\n"), BYTES);
  const [first] = await arrived(1);
  const hinted = client(post("/http1/hang", BYTES.length, "Connection: close\r\n"), BYTES);
  const [second] = await arrived(1);
  const replies = [plain, hinted].map((socket) => text(socket));
  for (let seconds = 3; plain.bytesRead === 0 || hinted.bytesRead === 0; seconds++) {
    expect(seconds).toBeLessThan(18);
    moveClock(seconds);
    await sleep(ROUND);
  }
  second.response.writeEarlyHints({ link: "<https://example.org/a>; rel=preload" });
  for (const { request, response } of [first, second]) response.end(String((await buffer(request)).length));
  expect(await replies[0]).toMatch(/^HTTP\/1.1 200 OK\r\n.*\r\n\r\n30000000$/s);
  expect(await replies[1]).toMatch(/^HTTP\/1.1 103 Early Hints\r\n.*\r\n\r\nHTTP\/1.1 200 OK\r\n.*30000000$/s);
});

test.for([
  ["5 bytes in chunks", "Transfer-Encoding: chunked\r\n\r\n5\r\nhello\r\n"],
  ["500 kB in chunks", `Transfer-Encoding: chunked\r\n\r\nfffff\r\n${"x".repeat(500_000)}`],
  ["5 bytes of 10 MiB", `Content-Length: ${10 << 20}\r\n\r\nhello`],
])("a signed upload that pauses after %s holds up no other", async ([, rest]) => {
  client(`POST /signed/ HTTP/1.1\r\nHost: x\r\n${rest}`);
  await sleep(200);
  const options = { method: "POST", headers: { "transfer-encoding": "chunked" }, body: BYTES.subarray(0, 200_000) };
  expect((await consumer.call("/signed/", { ...options, signal: AbortSignal.timeout(5000) })).text).toBe("200000");
});

test("signed uploads that do not fit in memory together take turns", async () => {
  const options = { method: "POST", headers: { "transfer-encoding": "chunked" }, body: BYTES.subarray(0, 10 << 20) };
  const replies = await Promise.all([1, 2, 3].map(() => consumer.call("/signed/", options)));
  expect(replies.map((reply) => reply.text)).toEqual(Array(3).fill(String(10 << 20)));
});

test("a signed call gives back its room for a retry", async () => {
  expect((await consumer.call("/signed/", { method: "POST", body: BYTES.subarray(0, 100_000) })).text).toBe("100000");
  expect(freeReplaySlots()).toBe(64);
});

test("a client or a Service gets the time to read what the network holds for it, and no more", async () => {
  const download = open(`${consumer.outway}/http1/hang`).end();
  const [slowly] = await arrived(1);
  slowly.response.end(BYTES);
  const [response] = await once(download, "response");
  const upload = consumer.call("/http1/hang", { method: "POST", body: BYTES });
  const [reading] = await arrived(1);
  client("GET /http1/hang HTTP/1.1\r\nHost: x\r\n\r\n").pause();
  const [unread] = await arrived(1);
  unread.response.write(BYTES);
  await sleep(3 * ROUND);

  // At 100 kB a second, 23 s are too few to empty the sockets' buffers, so the proxies see nothing move.
  moveClock(23);
  await sleep(ROUND);
  reading.response.end(String((await buffer(reading.request)).length));
  expect([(await buffer(response)).length, (await upload).text]).toEqual([BYTES.length, String(BYTES.length)]);
  moveClock(23 + 257);
  await once(unread.response, "close");
  expect(unread.response.writableEnded).toBe(false);
});

test.for([
  ["that the token takes past the limit", { big: "x".repeat(32_600) }],
  ["past the limit", { big: "x".repeat(40_000) }],
  ["of too many lines", Object.fromEntries(Array.from({ length: 1001 }, (_, index) => [`x${index}`, "a"]))],
])("headers %s get 431 in HTTP/2, and the connection goes on", async ([, headers]) => {
  const session = http2Client(consumer.outway);
  expect((await sendHttp2(session, "/http1/", { headers: { big: "x".repeat(12_000) } })).status).toBe(200);
  expect(await sendHttp2(session, "/http1/", { headers })).toMatchObject(refusal(431, "ERROR_CODE_TOO_LARGE"));
  expect((await sendHttp2(session, "/http1/")).status).toBe(200);
});
