import { createHash, randomBytes } from "node:crypto";
import { once } from "node:events";
import { connect } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { describe, expect, onTestFinished, test } from "vitest";
import { Sender, WebSocketServer, WebSocket as Ws } from "ws";
import { asRole } from "../../infra/local/functions.ts";
import { startInway } from "../../proxy/inway/inway.ts";
import { FrameTracker } from "../../proxy/message/websocket.ts";
import { startOutway } from "../../proxy/outway/outway.ts";
import { moveClock } from "../support/clock.ts";
import { rawServer } from "../support/sockets.ts";
import { connected, createWorld, eventually } from "../support/world.ts";

const world = await createWorld();
const provider = await world.peer({ inway: true, fsc: { idleSeconds: 100 } });
const consumer = await world.peer({ outway: true });
const service = await world.service();
const server = new WebSocketServer({ server: service.server, perMessageDeflate: true });
server.on("headers", (headers) => headers.push("Set-Cookie: a=1; Path=/api"));
await connected(consumer, provider, "chat", `${service.url}/api`, { options: { allow: ["GET /room"] } });

let onRaw = (socket) => socket.destroy();
const raw = await rawServer((socket) => onRaw(socket));
world.atEnd(raw.close);
await connected(consumer, provider, "raw", `http://127.0.0.1:${raw.port}`);

const KEY = randomBytes(16).toString("base64");
const ACCEPT = createHash("sha1").update(`${KEY}258EAFA5-E914-47DA-95CA-C5AB0DC85B11`).digest("base64");
const UPGRADE = "Connection: Upgrade\r\nUpgrade: websocket\r\n";
const ACCEPTED = `HTTP/1.1 101 OK\r\n${UPGRADE}Sec-WebSocket-Accept: ${ACCEPT}\r\n\r\n`;
const urlOf = (path) => consumer.outway.replace("http", "ws") + path;
const handshake = (path, more = "") =>
  `GET ${path} HTTP/1.1\r\nHost: x\r\n${UPGRADE}Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: ${KEY}\r\n${more}\r\n`;
const frame = (data, mask = false) => Buffer.concat(Sender.frame(Buffer.from(data), { fin: true, opcode: 2, mask }));
const closeOf = (end) => once(end, "close").then(([code, reason]) => `${code} ${reason}`);

async function pair(link = "chat") {
  const client = new Ws(urlOf(`/${link}/room`), { perMessageDeflate: false });
  const [[far], [response]] = await Promise.all([
    once(server, "connection"),
    once(client, "upgrade"),
    once(client, "open"),
  ]);
  onTestFinished(() => client.terminate());
  return { client, far, response };
}

/** Keeps what a socket receives in `heard`. */
function recording(socket) {
  onTestFinished(() => void socket.destroy());
  socket.heard = "";
  socket.until = (pattern) => eventually(() => expect(socket.heard).toMatch(pattern));
  socket.ended = new Promise((resolve) => socket.on("end", resolve).on("error", resolve));
  return socket.on("data", (bytes) => {
    socket.heard += bytes.toString("latin1");
  });
}

function sending(bytes) {
  const socket = recording(connect({ port: consumer.ports.outway, host: "127.0.0.1", allowHalfOpen: true }));
  socket.write(bytes);
  return socket;
}

async function rawPair(bytes = handshake("/raw/")) {
  const arrived = new Promise((resolve) => {
    onRaw = (socket) => resolve(recording(socket));
  });
  const client = sending(bytes);
  const far = await arrived;
  await far.until(/\r\n\r\n/);
  return { client, far };
}

test("Node's own client talks to the ws package, with a subprotocol, compression and its own close", async () => {
  const client = new WebSocket(urlOf("/chat/room?a=1"), ["v2"]);
  const [[far, request]] = await Promise.all([once(server, "connection"), once(client, "open")]);
  expect([request.url, request.headers["peerway-caller"]]).toEqual(["/api/room?a=1", consumer.id]);
  expect([client.protocol, client.extensions]).toEqual(["v2", expect.stringContaining("permessage-deflate")]);
  far.on("message", (data) => far.send(String(data)));
  const text = randomBytes(300_000).toString("hex");
  client.send(text);
  expect((await once(client, "message"))[0].data === text).toBe(true);
  client.close(4000, "done");
  const [atService, [event]] = await Promise.all([closeOf(far), once(client, "close")]);
  expect([atService, event.code, event.wasClean]).toEqual(["4000 done", 4000, true]);
});

test("a WebSocket is one call in both logs and both counts, and holds its place until it closes", async () => {
  await connected(consumer, provider, "single", `${service.url}/api`, { options: { maxCalls: 1 } });
  const { client, far, response } = await pair("single");
  expect(response.headers["set-cookie"]).toEqual(["a=1; Path=/single"]);
  await sending(handshake("/single/room")).until(/^HTTP\/1.1 (429|503)/);
  client.send("12345");
  await once(far, "message");
  far.send("123");
  await once(client, "message");
  far.terminate();
  expect(await closeOf(client)).toBe("1006 ");
  await eventually(async () => expect((await consumer.call("/single/")).status).toBe(200));

  await Promise.all([provider.stop("inway"), consumer.stop("outway")]);
  await Promise.all([provider.start("inway"), consumer.start("outway")]);
  for (const peer of [provider, consumer]) {
    const id = response.headers["fsc-transaction-id"];
    expect((await peer.logs()).filter((record) => JSON.stringify(record).includes(id))).toHaveLength(1);
    const row = (await peer.admin.all("/traffic", { after: "0" })).find((each) => each.service === "single");
    expect(row).toMatchObject({ statuses: { none: 0, "2xx": 2 }, requestBytes: 11 });
  }
});

describe("the handshake", () => {
  test("is held to the allow-list", async () => {
    const client = sending(handshake("/chat/admin"));
    await client.ended;
    expect(client.heard).toMatch(/^HTTP\/1.1 403.*Connection: close/s);
  });

  test("works on a link with a public URL", async () => {
    await consumer.link("public", provider, "chat", { publicUrl: "https://chat.example.org/api" });
    const { client, far } = await pair("public");
    far.send("https://chat.example.org/api/7");
    expect(String(await once(client, "message").then(([data]) => data))).toBe("https://chat.example.org/api/7");
  });

  test("may follow another request on its connection", async () => {
    const client = sending(`GET /chat/room HTTP/1.1\r\nHost: x\r\n\r\n${handshake("/chat/room")}`);
    await client.until(/^HTTP\/1.1 200.*HTTP\/1.1 101/s);
  });

  test("holds early bytes back until the 101, and passes on those that come with it", async () => {
    const { client, far } = await rawPair(`${handshake("/raw/")}early`);
    client.write(" and later");
    await sleep(50);
    expect(far.heard).toMatch(/\r\n\r\n$/);
    far.write(`${ACCEPTED}welcome`);
    await far.until(/\r\n\r\nearly and later$/);
    await client.until(/^HTTP\/1.1 101.*\r\n\r\nwelcome$/s);
  });

  test.for([
    ["a refusal", "HTTP/1.1 401 No\r\nContent-Length: 2\r\n\r\nno", /^HTTP\/1.1 401.*\r\n\r\nno$/s],
    ["a 200", ACCEPTED.replace("101 OK", "200 OK\r\nContent-Length: 0"), /^HTTP\/1.1 200/],
    ["a wrong proof", ACCEPTED.replace(ACCEPT, KEY), /^HTTP\/1.1 502/],
    ["another protocol", ACCEPTED.replace("websocket", "h2c"), /^HTTP\/1.1 502/],
    ["a 101 that is no upgrade", ACCEPTED.replace("Connection: Upgrade\r\n", ""), /^HTTP\/1.1 502/],
  ])("opens no tunnel after %s, and both connections close", async ([, answer, expected]) => {
    const { client, far } = await rawPair(`${handshake("/raw/")}GET /raw/planted HTTP/1.1\r\nHost: x\r\n\r\n`);
    far.write(answer);
    await Promise.all([client.ended, far.ended]);
    expect(client.heard).toMatch(expected);
    expect(far.heard).not.toContain("planted");
  });

  test.for([
    ["a POST", handshake("/raw/").replace("GET", "POST")],
    ["HTTP/1.0", handshake("/raw/").replace("1.1", "1.0")],
    ["a body", `${handshake("/raw/", "Content-Length: 2\r\n")}ab`],
    ["no key", handshake("/raw/").replace("Sec-WebSocket-Key", "Other")],
  ])("with %s is an ordinary request, which cannot get a 101", async ([, request]) => {
    const { client, far } = await rawPair(request);
    expect(far.heard).not.toMatch(/^upgrade:/im);
    far.write(ACCEPTED);
    await client.until(/^HTTP\/1.1 502/);
  });

  test("that a client gives up on is taken from a Service that stalls", async () => {
    const { client, far } = await rawPair();
    client.resetAndDestroy();
    await far.ended;
    expect(client.heard).toBe("");
  });

  test.for([
    ["h2", service.url, { isHttp2: true }],
    ["signed", service.url, { options: { sigv4: "lambda" } }],
    ["function", "arn:aws:lambda:eu-central-1:123456789012:function:a", {}],
  ])("is refused for a Service that cannot take it: %s", async ([name, url, more]) => {
    await connected(consumer, provider, name, url, more);
    await sending(handshake(`/${name}/`)).until(/^HTTP\/1.1 400.*cannot carry WebSockets/s);
  });
});

test.for(["client", "far"])("a %s end that does not read holds the other up, and then gets it all", async (side) => {
  const { client, far } = await pair();
  const [reader, writer] = side === "client" ? [client, far] : [far, client];
  const message = randomBytes(1 << 20);
  const same = [];
  reader.on("message", (data) => same.push(data.equals(message))).pause();
  const leaves = () => Promise.race([new Promise((resolve) => writer.send(message, () => resolve(true))), sleep(200)]);
  let sent = 1;
  while (sent < 100 && (await leaves())) sent++;
  expect(sent).toBeLessThan(100);
  reader.resume();
  await eventually(() => expect(same).toEqual(Array(sent).fill(true)));
});

test("a revocation closes both ends with 1008", async () => {
  const contract = await connected(consumer, provider, "revoked", service.url);
  const { client, far } = await pair("revoked");
  const closed = Promise.all([closeOf(client), closeOf(far)]);
  await provider.decide("revoke", contract);
  expect(await closed).toEqual(Array(2).fill("1008 ERROR_CODE_CONTRACT_ENDED"));
});

describe("a task that drains", () => {
  async function taskOf(name) {
    const [peer, start] = name === "inway" ? [provider, startInway] : [consumer, startOutway];
    await peer.stop(name);
    onTestFinished(() => peer.start(name));
    return start(asRole(name, peer.environment), { host: "127.0.0.1", port: peer.ports[name] });
  }

  test.for(["inway", "outway"])("closes both ends with 1001: %s", async (name) => {
    const task = await taskOf(name);
    const { client, far } = await pair();
    const [atClient, atService] = await Promise.all([closeOf(client), closeOf(far), task.close(600_000)]);
    expect([atClient, atService]).toEqual(Array(2).fill("1001 The proxy is stopping. Connect again."));
  });

  test("lets a frame end first, puts no Close inside one, and does not wait for ends that stall", async () => {
    const task = await taskOf("outway");
    const { client, far } = await rawPair();
    const [down, up] = [frame("first half, second half"), frame("never whole", true).subarray(0, 9)];
    far.write(Buffer.concat([Buffer.from(ACCEPTED), down.subarray(0, 12)]));
    client.write(up);
    await client.until(/first half$/);
    const drained = task.close(600_000);
    far.write(Buffer.concat([down.subarray(12), frame("too late")]));
    await Promise.all([drained, client.ended, far.ended]);
    expect(client.heard.split("second half")[1]).toBe("\x88\x27\x03\xe9The proxy is stopping. Connect again.");
    expect(far.heard.endsWith(up.toString("latin1"))).toBe(true);
  });
});

test("the end of each frame is found, however the bytes are cut", () => {
  const frames = fc.array(fc.tuple(fc.constantFrom(0, 1, 125, 126, 65_535, 65_536), fc.boolean()), { maxLength: 5 });
  const property = fc.property(frames, fc.integer({ min: 1, max: 16 }), (shapes, step) => {
    const tracker = new FrameTracker();
    for (const [size, mask] of shapes) {
      const bytes = frame(Buffer.alloc(size, 0x88), mask);
      for (let at = 0; at < bytes.length; ) {
        const end = at + (at < 32 ? step : 30_000);
        tracker.pass(bytes.subarray(at, end));
        at = end;
        expect([tracker.isAtBoundary, tracker.hasClosed]).toEqual([at >= bytes.length, false]);
      }
    }
  });
  fc.assert(property, { seed: 1 });
});

test("a silent WebSocket is closed with 1001 after the idle timeout, and one with pings is left alone", async () => {
  const [silent, lively] = [await pair(), await pair()];
  const beat = setInterval(() => lively.client.ping(), 20);
  onTestFinished(() => clearInterval(beat));
  await sleep(600);
  moveClock(101);
  const closed = await Promise.all([closeOf(silent.client), closeOf(silent.far)]);
  expect([...closed, lively.client.readyState]).toEqual([...Array(2).fill("1001 ERROR_CODE_TIMEOUT"), Ws.OPEN]);
});
