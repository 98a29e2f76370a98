import { once } from "node:events";
import { Agent } from "node:http";
import { connect, createServer } from "node:net";
import { PassThrough, Writable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, onTestFinished, test } from "vitest";
import { Upload } from "../../proxy/message/upload.ts";
import { RequestWriter } from "../../proxy/upstream/http1/request.ts";
import { Pool } from "../../proxy/upstream/pool.ts";
import { moveClock } from "../support/clock.ts";
import { open, refusal, serve } from "../support/http.ts";
import { rawServer } from "../support/sockets.ts";
import { connected, createWorld } from "../support/world.ts";

const world = await createWorld();
const [provider, consumer] = [await world.peer({ inway: true }), await world.peer({ outway: true })];

const ok = (body, headers = "") => `HTTP/1.1 200 OK\r\n${headers}Content-Length: ${body.length}\r\n\r\n${body}`;

// A Service that answers the next request as `script` says, and any other with "next".
let script = null;
const sockets = [];
const { port, close } = await serve(
  createServer((socket) => {
    socket.on("error", () => undefined);
    socket.on("data", (bytes) => {
      if (!bytes.includes("HTTP/1.1\r\n")) return;
      const answer = script ?? ok("next");
      script = null;
      sockets.push(socket);
      if (typeof answer === "string") socket.write(answer);
      else answer(socket);
    });
  }),
);
world.atEnd(close);
await connected(consumer, provider, "raw", `http://127.0.0.1:${port}`);

function answered(answer, options) {
  script = answer;
  return consumer.call("/raw/", options);
}

/** Whether the next call, which must get its own answer, uses the connection of the last. */
async function isReused() {
  expect((await consumer.call("/raw/")).text).toBe("next");
  return sockets.at(-1) === sockets.at(-2);
}

describe("a connection to a Service", () => {
  const many = Array.from({ length: 100 }, (_, index) => `X-${index}: ${index}\r\n`).join("");

  test.for([
    ["a plain answer", ok("one")],
    ["100 Continue that nobody asked for", `HTTP/1.1 100 Continue\r\n\r\n${ok("one")}`],
    ["early hints", `HTTP/1.1 103 Early Hints\r\n${many}\r\n${ok("one")}`],
    ["chunks", "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n1\r\no\r\n2\r\nne\r\n0\r\n\r\n"],
  ])("is used again after %s", async ([, answer]) => {
    const { status, text, headers } = await answered(answer);
    expect([status, text, headers["x-1"]]).toEqual([200, "one", undefined]);
    expect(await isReused()).toBe(true);
  });

  test("carries an answer with many headers that comes a few bytes at a time", async () => {
    const { text, headers } = await answered(async (socket) => {
      for (const piece of ok("one", many).match(/.{1,97}/gs)) await sleep(1, socket.setNoDelay().write(piece));
    });
    expect([text, headers["x-0"], headers["x-50"], headers["x-99"]]).toEqual(["one", "0", "50", "99"]);
  });

  test.for([
    ["a second answer", ok("one") + ok("forged")],
    ["the start of a second answer", `${ok("one")}HTTP/1.1 200 OK\r\nX-Forged: `],
    ["more than its length", `${ok("one")}junk`],
    ["Connection: close", ok("one", "Connection: close\r\n")],
    ["a keep-alive time that leaves no margin", ok("one", "Keep-Alive: timeout=1\r\n")],
    ["a 204 that claims a body", "HTTP/1.1 204 No Content\r\nContent-Length: 40\r\n\r\n"],
    ["HEAD", "HTTP/1.1 200 OK\r\n\r\n", { method: "HEAD" }],
    ["a GET with a body", ok("one"), { body: "x", headers: { "content-length": 1 } }],
  ])("is not used again after %s", async ([, answer, options]) => {
    expect((await answered(answer, options)).status).toBeLessThan(300);
    expect(await isReused()).toBe(false);
  });

  test("is closed when bytes come that nobody asked for", async () => {
    await answered(ok("one"));
    sockets.at(-1).write(ok("forged"));
    await once(sockets.at(-1), "close");
    expect(await isReused()).toBe(false);
  });

  test("is not used again when the answer came before the whole request", async () => {
    script = ok("early");
    const request = open(`${consumer.outway}/raw/`, { method: "POST", headers: { "content-length": 10 } });
    request.on("error", () => undefined).write("half");
    await once(request, "response");
    expect(await isReused()).toBe(false);
    request.destroy();
  });

  test.for([
    ["an upgrade", "HTTP/1.1 101 Switching Protocols\r\nConnection: upgrade\r\nUpgrade: x\r\n\r\n"],
    ["two lengths", ok("one", "Content-Length: 4\r\n")],
    ["a length and chunks", ok("0\r\n\r\n", "Transfer-Encoding: chunked\r\n")],
    ["headers past 64 KiB", ok("one", `X: ${"x".repeat(70_000)}\r\n`)],
    ["more than 1,000 headers", ok("one", "X: 1\r\n".repeat(1000))],
    ["a bare line feed", ok("one", "X: 1\nY: 2\r\n")],
    ["another protocol", "SSH-2.0\r\n"],
  ])("gives a 502 for %s", async ([, answer]) => {
    expect(await answered(answer)).toMatchObject(refusal(502, "ERROR_CODE_SERVICE_UNREACHABLE"));
    expect(await isReused()).toBe(false);
  });

  test("passes 990 headers, and cuts a reply with more than 1,000 trailers", async () => {
    const head = `HTTP/1.1 200 OK\r\n${"X: 1\r\n".repeat(990)}Transfer-Encoding: chunked\r\n\r\n`;
    expect((await answered(`${head}0\r\n\r\n`)).headers.x.split(",")).toHaveLength(990);
    await expect(answered(`${head}0\r\n${"Y: 1\r\n".repeat(1001)}\r\n`)).rejects.toThrow("aborted");
  });

  test("ends a body without a length by closing, and cuts it short by a reset", async () => {
    const start = "HTTP/1.1 200 OK\r\n\r\nsome";
    expect((await answered((socket) => socket.end(start))).text).toBe("some");
    const reset = (socket) => socket.write(start, () => setTimeout(() => socket.resetAndDestroy(), 50));
    await expect(answered(reset)).rejects.toThrow("aborted");
  });
});

test("a connection whose call left while it was being opened is kept no longer than any idle one", async () => {
  const accepted = Promise.withResolvers();
  const service = await rawServer(accepted.resolve);
  const pool = new Pool(10);
  onTestFinished(() => service.close(pool.close()));
  let leave = null;
  const opened = Promise.withResolvers();
  const destination = {
    kind: "service",
    origin: `http://127.0.0.1:${service.port}`,
    async connect(options) {
      const socket = connect({ ...options, port: service.port, host: "127.0.0.1" });
      await once(socket, "connect");
      opened.resolve(leave());
      return socket;
    },
  };
  const onQueued = (given) => {
    leave = given;
  };
  pool.to("grant", destination).dispatch({}, { onQueued });
  const [socket] = await Promise.all([accepted.promise, opened.promise]);
  socket.resume();
  await expect.poll(() => socket.readableEnded, { timeout: 5000 }).toBe(true);
});

describe("a request is not written", () => {
  /** What became of it, and what reached the socket. */
  function write(changes, body) {
    const written = [];
    const socket = new Writable({ write: (chunk, _encoding, done) => done(null, written.push(chunk)) });
    const upload = body && new Upload(new PassThrough().end(body), { uploaded: true, trailers: [] });
    const faults = [];
    const request = { method: "POST", path: "/", headers: [], upload, ...changes };
    new RequestWriter(socket, false, (failure) => faults.push(failure?.fault)).start("host", request);
    return { fault: faults[0], text: written.join("") };
  }

  test.for([
    { path: "/ HTTP/1.1\r\nX: y" },
    { method: "GET /other" },
    { headers: ["X", "1\r\nY: 2"] },
    { headers: ["X: 1\r\nY", "2"] },
    { headers: ["Content-Length", "5"] },
  ])("with %j", (changes) => {
    expect(write(changes)).toEqual({ fault: "unsendable", text: "" });
  });

  test.for(["four", "sixsix"])("to its end with the body %s and a length of 5", (body) => {
    expect(write({ headers: ["Content-Length", "5"] }, body).fault).toBe("unsendable");
  });
});

test("a client's connection is closed once it has been idle for 75 s, and not during a call", async () => {
  const agent = new Agent({ keepAlive: true });
  const arrived = Promise.withResolvers();
  await consumer.call("/raw/", { agent });
  const [socket] = Object.values(agent.freeSockets).flat();
  const busy = answered(arrived.resolve);
  const upstream = await arrived.promise;
  await sleep(1100);
  moveClock(76);
  await once(socket, "close");
  upstream.write(ok("late"));
  expect((await busy).text).toBe("late");
});
