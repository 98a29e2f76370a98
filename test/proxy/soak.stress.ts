// Four Peers call healthy and faulty Services of a fifth, whose Inways are drained and replaced, as are their Outways.
// Then clients leave at every stage of a call, and the proxies must be left holding nothing.
import { createHash } from "node:crypto";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { Agent, createServer } from "node:http";
import { connect as connectHttp2, createServer as createHttp2Server } from "node:http2";
import { connect } from "node:net";
import { buffer } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test, vi } from "vitest";
import { startTask } from "../../infra/local/processes.ts";
import { Capacity } from "../../proxy/call/capacity.ts";
import { BUDGETS, Buffers } from "../../proxy/message/buffers.ts";
import { chance } from "../support/chance.ts";
import { moveClock } from "../support/clock.ts";
import { open, serve } from "../support/http.ts";
import { freePorts } from "../support/scratch.ts";
import { balancer } from "../support/sockets.ts";
import { connected, createWorld } from "../support/world.ts";
import { descriptorsFor, freeReplaySlots } from "./held.ts";

const SEED = process.env.TEST_SEED ?? "soak";
const CALLS_PER_CLIENT = 250 * Number(process.env.TEST_ROUNDS ?? 1);
const CLIENTS_PER_PEER = 6;

const world = await createWorld();
const variables = { PEERWAY_DRAIN_SECONDS: "60", POWERTOOLS_LOG_LEVEL: "ERROR" };
const inways = await balancer();
world.atEnd(inways.close);
const provider = await world.peer({
  inway: true,
  variables,
  fsc: { inwayAddress: `https://127.0.0.1:${inways.port}` },
});
const consumers = [];
for (let count = 0; count < 4; count++) consumers.push(await world.peer({ outway: true, variables }));
await Promise.all([provider.stop("inway"), ...consumers.map((consumer) => consumer.stop("outway"))]);

const digest = (bytes) => createHash("sha1").update(bytes).digest("hex");
/** How often each call has reached a Service, by its ID. */
const arrivals = new Map();

/** The path says what to do with a call. A whole reply names the call, its caller and its body. */
async function listener(request, response) {
  const [, id, fault, size] = request.url.split("/");
  const { sub } = JSON.parse(Buffer.from(request.headers["fsc-authorization"].split(".")[1], "base64url"));
  const hangUp = () => (request.stream ? request.stream.destroy(new Error("reset")) : request.socket.resetAndDestroy());
  arrivals.set(id, (arrivals.get(id) ?? 0) + 1);
  request.on("error", () => undefined);
  response.setHeader("x-call", `${id} ${sub}`);
  if (fault === "stall") return;
  if (fault === "reset") return hangUp();
  if (fault === "early") return response.writeHead(401).end();
  const body = await buffer(request).catch(() => undefined);
  if (fault === "cut") return response.write("half", hangUp);
  if (body) response.end(digest(body).padEnd(Number(size)));
}

const SERVICES = [];
for (const kind of ["healthy", "faulty"]) {
  for (const isHttp2 of [false, true]) {
    const port = await freePorts(1);
    const start = () => serve((isHttp2 ? createHttp2Server : createServer)(listener), port);
    const service = {
      name: `${kind}-${isHttp2 ? 2 : 1}`,
      isHealthy: kind === "healthy",
      start,
      running: await start(),
    };
    for (const consumer of consumers) {
      await connected(consumer, provider, service.name, `http://127.0.0.1:${port}`, { isHttp2 });
    }
    world.atEnd(() => service.running.close());
    SERVICES.push(service);
  }
}

const tasks = [];
world.atEnd(() => Promise.all(tasks.map((task) => task.close())));

/** A proxy as a process of its own, on ports of its own. */
async function startProxy(peer, name) {
  const port = await freePorts(2);
  const ports = { ...peer.ports, [name]: port, [`${name}Health`]: port + 1 };
  const task = startTask({ ...peer.prepared, ports }, name);
  tasks.push(task);
  await task.started;
  return { ...task, port };
}

/** As on AWS: the load balancer turns to the new task, and the old one gets SIGTERM with its connections open. */
async function replace(slot) {
  const [old, next] = [slot.task, await startProxy(slot.peer, slot.name)];
  slot.task = next;
  slot.front.targets[slot.index] = next.port;
  if (!old) return;
  // The connections that the load balancer was just making still have to be accepted.
  if (slot.name === "outway") await sleep(200);
  process.kill(old.pid, "SIGTERM");
  await old.ended;
}

function http1Client(port) {
  const agent = new Agent({ keepAlive: true });
  const call = async ({ method, path, body, signal }) => {
    const request = open(`http://127.0.0.1:${port}${path}`, { method, agent, signal }).on("error", () => undefined);
    const [response] = await once(request.end(body), "response");
    return { status: response.statusCode, headers: response.headers, text: String(await buffer(response)) };
  };
  return { call, close: () => agent.destroy() };
}

function http2Client(port) {
  let session = null;
  const call = async ({ method, path, body, signal }) => {
    if (!session || session.closed || session.destroyed) {
      session = connectHttp2(`http://127.0.0.1:${port}`).on("error", () => undefined);
    }
    const stream = session.request({ ":method": method, ":path": path }, { endStream: !body, signal });
    if (body) stream.end(body);
    const closed = new Promise((_, reject) =>
      stream.on("error", reject).on("close", () => reject(new Error("closed"))),
    );
    // This client's own stream, sent as the Outway said GOAWAY, is its own to repeat.
    const [headers] = await Promise.race([once(stream, "response"), closed]).catch((error) =>
      stream.rstCode === 7 ? [] : Promise.reject(error),
    );
    if (!headers) return call({ method, path, body, signal });
    const text = String(await buffer(stream));
    return { status: headers[":status"], headers, text };
  };
  return { call, close: () => session?.destroy() };
}

/** What is wrong with how a call ended, if anything. */
function judge({ id, caller, service, fault, body, size }, reply) {
  if (reply instanceof Error) return service.isHealthy ? `failed with ${reply.message}` : undefined;
  const code = reply.headers["fsc-error-code"];
  if (code) return service.isHealthy || code !== "ERROR_CODE_SERVICE_UNREACHABLE" ? `got ${reply.text}` : undefined;
  if (reply.headers["x-call"] !== `${id} ${caller}`) return `got the reply to ${reply.headers["x-call"]}`;
  if (fault === "early") return reply.status === 401 ? undefined : `got ${reply.status}`;
  return reply.text === digest(body ?? "").padEnd(size) ? undefined : `got ${reply.text.length} wrong bytes`;
}

test("every reply belongs to its request, no POST runs twice, and no call to a healthy Service fails", async () => {
  const slots = [0, 1].map((index) => ({ peer: provider, name: "inway", front: inways, index }));
  for (const peer of consumers) slots.push({ peer, name: "outway", front: await balancer(), index: 0 });
  for (const slot of slots) {
    await replace(slot);
    world.atEnd(slot.front.close);
  }

  const wrong = [];
  const counts = { healthy: 0, faulty: 0, inway: 0, outway: 0, restarts: 0 };
  const posts = [];
  const keepCalling = async ({ peer, front }, number) => {
    const luck = chance(SEED, `${peer.id} ${number}`);
    const client = (number % 3 === 2 ? http2Client : http1Client)(front.port);
    for (let count = 0; count < CALLS_PER_CLIENT; count++) {
      const service = luck.pick(SERVICES);
      const id = `${Number(peer.id)}-${number}-${count}`;
      const fault = service.isHealthy ? "none" : luck.pick(["none", "stall", "reset", "early", "cut"]);
      const length = luck.pick([0, 0, 40, 4000, 4000, 100_000, 400_000]);
      const body = length
        ? Buffer.alloc(length, `GET /planted/none/0 HTTP/1.1\r\n\r\n`.repeat(count % 2) + id)
        : undefined;
      const size = luck.pick([40, 40, 4000, 300_000]);
      const signal = AbortSignal.timeout(fault === "stall" ? 150 : 30_000);
      const path = `/${service.name}/${id}/${fault}/${size}`;
      const reply = await client.call({ method: body ? "POST" : "GET", path, body, signal }).catch((error) => error);
      const problem =
        signal.aborted && fault !== "stall"
          ? "hung"
          : judge({ id, caller: peer.id, service, fault, body, size }, reply);
      if (problem) wrong.push(`${path} with ${length} bytes ${problem}`);
      if (body) posts.push(id);
      counts[service.isHealthy ? "healthy" : "faulty"]++;
    }
    client.close();
  };

  let isOver = false;
  const keepDoing = async (name, act) => {
    const luck = chance(SEED, name);
    for (; !isOver; counts[name]++) {
      await sleep(300 + luck.below(1500));
      await act(luck);
    }
  };
  const upheaval = Promise.all([
    ...["inway", "outway"].map((name) =>
      keepDoing(name, (luck) => replace(luck.pick(slots.filter((slot) => slot.name === name)))),
    ),
    keepDoing("restarts", async (luck) => {
      const service = luck.pick(SERVICES.filter(({ isHealthy }) => !isHealthy));
      await service.running.close();
      await sleep(luck.below(200));
      service.running = await service.start();
    }),
  ]);
  const outways = slots.filter(({ name }) => name === "outway");
  await Promise.all(
    outways.flatMap((slot) => Array.from({ length: CLIENTS_PER_PEER }, (_, number) => keepCalling(slot, number))),
  );
  isOver = true;
  await upheaval;

  console.log(`Seed ${SEED}: ${JSON.stringify(counts)}`);
  expect(wrong).toEqual([]);
  expect(posts.filter((id) => arrivals.get(id) > 1)).toEqual([]);
  expect(arrivals.has("planted")).toBe(false);
  expect([...new Set(tasks.map(({ logFile }) => readFileSync(logFile, "utf8")))]).toEqual([""]);
  expect(Math.min(counts.inway, counts.outway, counts.restarts)).toBeGreaterThanOrEqual(3);
}, 600_000);

/** When a client leaves, as what the Service does with the call and how much of its body the client has sent by then. */
const STAGES = {
  "in its head": { fault: "none", sent: 0, cutsHead: true },
  "while the call is decided": { fault: "none", sent: 1, stays: 0 },
  "before its body": { fault: "none", sent: 0 },
  "in its body": { fault: "none", sent: 0.5 },
  "in a body that is not read": { fault: "stall", sent: 0.9 },
  "while it waits": { fault: "stall", sent: 1 },
  "after an early answer": { fault: "early", sent: 0.5 },
  "in the reply": { fault: "none", sent: 1, size: 8_000_000 },
  "after the reply": { fault: "none", sent: 1 },
};

/** Starts a call in either version of HTTP, reads nothing, and returns the ways in which its client can leave. */
function startCall(port, isHttp2, path, length, { sent, cutsHead }) {
  const socket = connect(port, "127.0.0.1").on("error", () => undefined);
  const body = Buffer.alloc(length * sent);
  const ways = [() => socket.destroy(), () => socket.resetAndDestroy()];
  if (!isHttp2 || cutsHead) {
    const head = `POST ${path} HTTP/1.1\r\nHost: x\r\nContent-Length: ${length}\r\n\r\n`;
    socket.write(cutsHead ? (isHttp2 ? "PRI * HT" : head.slice(0, 30)) : head);
    socket.write(body);
    return { socket, ways };
  }
  const session = connectHttp2("http://x", { createConnection: () => socket }).on("error", () => undefined);
  const cancel = new AbortController();
  const stream = session.request({ ":method": "POST", ":path": path }, { signal: cancel.signal });
  stream.on("error", () => undefined)[sent === 1 ? "end" : "write"](body);
  const reset = async () => {
    cancel.abort();
    await sleep(50);
    session.destroy();
  };
  return { socket, ways: [() => session.destroy(), reset] };
}

test("clients that leave at every stage leave every place, buffer and descriptor free", async ({ skip }) => {
  skip(!existsSync("/proc/net/tcp"), "Descriptors are counted in Linux's /proc");
  const [offering, calling] = [await world.peer({ inway: true }), await world.peer({ outway: true })];
  // A Service that has stopped reading sees no close either, so the Services' own sockets are counted apart.
  const accepted = [];
  const servers = [];
  for (const [name, isHttp2, sigv4] of [
    ["plain", false],
    ["two", true],
    ["signed", false, "execute-api"],
  ]) {
    const server = (isHttp2 ? createHttp2Server : createServer)(listener);
    const { port, close } = await serve(server.on("connection", (socket) => accepted.push(socket)));
    world.atEnd(close);
    await connected(calling, offering, name, `http://127.0.0.1:${port}`, { isHttp2 });
    if (sigv4) await offering.offer(name, `http://127.0.0.1:${port}`, { sigv4 });
    servers.push({ name, port, close });
  }
  const ports = [calling.ports.outway, offering.ports.inway, ...servers.map(({ port }) => port)];
  const before = new Set(descriptorsFor(ports));
  const places = { taken: 0, open: 0 };
  const { reserve } = Capacity.prototype;
  const counting = vi.spyOn(Capacity.prototype, "reserve").mockImplementation(function (...names) {
    const release = reserve.apply(this, names);
    places.taken++;
    places.open++;
    return () => {
      places.open--;
      release();
    };
  });
  const claims = vi.spyOn(Buffers.prototype, "claim");
  onTestFinished(() => [counting, claims].forEach((spy) => void spy.mockRestore()));

  const luck = chance(SEED, "leaving");
  for (const { name } of servers) {
    for (const length of [1000, 150_000, 8_000_000]) {
      const calls = Object.values(STAGES).flatMap((stage) =>
        [0, 1, 2, 3].map(async (variant) => {
          const path = `/${name}/leaving/${stage.fault}/${stage.size ?? 40}`;
          const { socket, ways } = startCall(calling.ports.outway, variant > 1, path, length, stage);
          const stays = stage.stays ?? 300 + luck.below(700);
          await once(socket, "connect");
          await sleep(stays);
          await ways[variant % 2]();
        }),
      );
      await Promise.all(calls);
    }
  }

  // The clock stays far below the idle timeout, which would end every call anyway.
  let seconds = 0;
  const passTime = async (limit, isDone) => {
    while (seconds < limit && !isDone()) {
      moveClock(++seconds);
      await sleep(500);
    }
  };
  await passTime(40, () => places.open === 0);
  console.log(`${places.taken} places were taken, and ${places.open} are open after ${seconds} s`);
  expect(places.taken).toBeGreaterThan(300);
  expect([places.open, freeReplaySlots()]).toEqual([0, 64]);
  const whole = claims.mock.contexts[0].claim("another Peer", BUDGETS.requests, AbortSignal.timeout(60_000));
  expect(whole.growTo(BUDGETS.requests)).toBeUndefined();

  // Connections that are kept for the next call retire within a minute.
  seconds += 60;
  const left = () => descriptorsFor(ports).filter((inode) => !before.has(inode));
  const unread = () => accepted.filter((socket) => !socket.destroyed).length;
  await passTime(seconds + 30, () => left().length <= unread());
  expect(left().length).toBeLessThanOrEqual(unread());
  for (const server of servers) await server.close();
  await expect.poll(left).toEqual([]);
}, 300_000);
