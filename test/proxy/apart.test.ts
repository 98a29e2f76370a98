import { EventEmitter, on, once } from "node:events";
import { createServer as createHttp2Server } from "node:http2";
import { connect } from "node:net";
import { PassThrough } from "node:stream";
import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import { connect as connectTls } from "node:tls";
import { describe, expect, onTestFinished, test } from "vitest";
import { Capacity } from "../../proxy/call/capacity.ts";
import { paceHandshakes } from "../../proxy/serving/handshakes.ts";
import { RequestWriter } from "../../proxy/upstream/http1/request.ts";
import { refusal, serve } from "../support/http.ts";
import { balancer, http2Client, ok, rawServer, sendHttp2 } from "../support/sockets.ts";
import { connected, createWorld, eventually } from "../support/world.ts";

const world = await createWorld();
const provider = await world.peer({ inway: true });
const [alice, bob] = [await world.peer({ outway: true }), await world.peer({ outway: true })];
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

describe("a Service that never reads a request's body", async () => {
  const seen = [];
  // It answers one request at a time and takes a moment over each, as Python's http.server does.
  const answer = async (socket) => {
    let input = "";
    socket.on("end", () => socket.end());
    for await (const bytes of on(socket, "data", { close: ["close"] })) {
      input += bytes;
      while (input.includes("\r\n\r\n")) {
        const [, method, path] = /^(GET|POST) (\S+) HTTP\/1.1\r\n/.exec(input) ?? [];
        input = input.slice(input.indexOf("\r\n\r\n") + 4);
        seen.push({ socket, path });
        await sleep(path === "/planted" ? 100 : 0);
        if (!method) socket.end("HTTP/1.1 400 Bad Request\r\nConnection: close\r\nContent-Length: 0\r\n\r\n");
        else socket.write(ok(`reply to ${path}`).replace("200", path === "/denied" ? "401" : "200"));
      }
    }
  };
  const service = await rawServer((socket) => answer(socket).catch(() => socket.destroy()));
  world.atEnd(service.close);
  const url = `http://127.0.0.1:${service.port}`;
  for (const consumer of [alice, bob]) await connected(consumer, provider, "careless", url);
  const socketOf = (path) => seen.findLast((call) => call.path === path).socket;

  test.for(["/denied", "/accepted"])("gives nobody the reply to a request planted in a POST to %s", async (path) => {
    await alice.call(`/careless${path}`, { method: "POST", body: "GET /planted HTTP/1.1\r\nHost: x\r\n\r\n" });
    const replies = await Promise.all([bob.call("/careless/bob"), alice.call("/careless/alice")]);
    expect(replies.map(({ text }) => text)).toEqual(["reply to /bob", "reply to /alice"]);
    expect(socketOf("/alice")).not.toBe(socketOf(path));
  });

  test("is not trusted after a request that is planted a few bytes at a time", () => {
    const hides = (body) => {
      const writer = new RequestWriter(new PassThrough(), true, () => undefined);
      for (const piece of body.match(/.{1,2}/gs)) writer.write(Buffer.from(piece));
      return writer.mayHideRequest;
    };
    expect([hides("GET /planted HTTP/1.1\r\n\r\n"), hides("A text on HTTP, version 1.1")]).toEqual([true, false]);
  });

  test("never has two Grants on one connection", async () => {
    for (const [consumer, path] of times(3, () => [
      [alice, "/alice"],
      [bob, "/bob"],
    ]).flat()) {
      await consumer.call(`/careless${path}`);
    }
    const socketsOf = (path) => new Set(seen.filter((call) => call.path === path).map(({ socket }) => socket));
    expect(socketsOf("/alice").intersection(socketsOf("/bob")).size).toBe(0);
  });

  test("is found out when it accepts one, and then gets a new connection after each", async () => {
    const post = async () => (await bob.call("/careless/ignored", { method: "POST", body: '{"a":1}' })).status;
    const statuses = [];
    for (let count = 0; count < 6; count++) statuses.push(await post());
    expect(statuses).toEqual([200, 400, 200, 200, 200, 200]);
  });
});

test("a Service that reads its bodies keeps its connection", async () => {
  const sockets = new Set();
  const service = await world.service((request, response) =>
    request.resume().on("end", () => response.end(String(sockets.add(request.socket).size))),
  );
  await connected(alice, provider, "careful", service.url);
  for (let count = 0; count < 5; count++) await alice.call("/careful/", { method: "POST", body: "{}" });
  expect(sockets.size).toBe(1);
});

describe("HTTP/2 streams", () => {
  /** Answers `/quick` at once, and holds any other stream open. */
  async function holding(name, options) {
    const held = [];
    const server = createHttp2Server(options).on("stream", (stream, headers) => {
      stream.on("error", () => undefined);
      if (headers[":path"] === "/quick") stream.end("quick");
      else held.push(stream);
      server.emit("held");
    });
    const { port, close } = await serve(server);
    world.atEnd(close);
    await connected(alice, provider, name, `http://127.0.0.1:${port}`, { isHttp2: true });
    return { held, server };
  }

  test("that are cancelled by the hundred leave other streams alone, of that Service and of another", async () => {
    // This Service ends a connection after 200 resets, as Netty does.
    const hanging = await holding("hanging", { streamResetBurst: 200, streamResetRate: 1 });
    const healthy = await holding("healthy");
    const bystanders = ["/hanging/kept", "/healthy/kept"].map((path) => sendHttp2(http2Client(alice.outway), path));
    await eventually(() => expect([hanging.held.length, healthy.held.length]).toEqual([1, 1]));

    const clients = times(8, () => http2Client(alice.outway));
    while (hanging.held.length < 1300) {
      const goal = hanging.held.length + 160;
      const streams = clients.flatMap((client) => times(20, () => client.request({ ":path": "/hanging/" })));
      while (hanging.held.length < goal) await once(hanging.server, "held");
      for (const stream of streams) stream.on("error", () => undefined).close(8);
      await eventually(() => expect(hanging.held.filter(({ closed }) => !closed)).toHaveLength(1));
    }
    for (const { held } of [hanging, healthy]) held[0].end("still here");
    expect((await Promise.all(bystanders)).map(({ text }) => text)).toEqual(["still here", "still here"]);
  });

  test("past the ten that a Service allows on a connection get another connection", async () => {
    const { held } = await holding("narrow", { settings: { maxConcurrentStreams: 10 } });
    const client = http2Client(alice.outway);
    const slow = times(25, () => sendHttp2(client, "/narrow/slow"));
    await eventually(() => expect(held).toHaveLength(25));
    expect((await sendHttp2(http2Client(alice.outway), "/narrow/quick")).text).toBe("quick");
    expect(new Set(held.map(({ session }) => session)).size).toBe(3);
    for (const stream of held) stream.end("slow");
    await Promise.all(slow);
  });
});

describe("open calls", () => {
  const FULL = { ...refusal(503, "ERROR_CODE_TOO_MANY_CALLS"), headers: { "retry-after": "1" } };

  test.for(["inway", "outway"])("past a Grant's limit at the %s are refused, and no other Grant's", async (name) => {
    const limited = await world.peer({ [name]: true, fsc: { maxOpenCallsPerGrant: 5 } });
    const [consumer, host] = name === "inway" ? [alice, limited] : [limited, provider];
    const held = [];
    const service = await world.service(({ url }, response) => (url === "/" ? held.push(response) : response.end()));
    for (const link of ["slow", "other"]) await connected(consumer, host, `${name}-${link}`, service.url);

    const slow = times(5, () => consumer.call(`/${name}-slow/`));
    await eventually(() => expect(held).toHaveLength(5));
    const refused = await consumer.call(`/${name}-slow/now`, { method: "POST", body: "x" });
    expect(refused).toMatchObject(FULL);
    expect(refused.body.domain).toBe(`ERROR_DOMAIN_${name.toUpperCase()}`);
    expect((await consumer.call(`/${name}-other/now`)).status).toBe(200);
    expect(await limited.logs({ service_name: `${name}-slow` })).toHaveLength(5);

    for (const response of held) response.end();
    await Promise.all(slow);
    const again = await Promise.all(times(5, () => consumer.call(`/${name}-slow/now`)));
    expect(again.map(({ status }) => status)).toEqual(times(5, () => 200));
  });

  /** Lets each of these Grants take calls in turn until none gets any more. */
  function fill(capacity, grants) {
    const admits = ([grant, peer]) => {
      try {
        return !!capacity.reserve(grant, peer);
      } catch {
        return false;
      }
    };
    let taken = 0;
    for (let round = 1; round > 0; taken += round) round = grants.filter(admits).length;
    return taken;
  }
  const capacity = () => new Capacity({ maxOpenCalls: 768, maxOpenCallsPerGrant: 384 });

  test("of one Peer's stalled Grants leave room for its healthy one", () => {
    const task = capacity();
    expect(
      fill(
        task,
        times(5, (index) => [`stalled ${index}`, "peer"]),
      ),
    ).toBeLessThan(768);
    expect(fill(task, [["healthy", "peer"]])).toBeGreaterThan(20);
  });

  test("of a Peer with a thousand Grants leave room for other Peers, and never pass the limit", () => {
    const task = capacity();
    const greedy = fill(
      task,
      times(1000, (index) => [`greedy ${index}`, "greedy"]),
    );
    const other = fill(task, [["other", "other"]]);
    expect(other).toBeGreaterThan(40);
    expect(
      greedy +
        other +
        fill(
          task,
          times(1000, (index) => [`many ${index}`, `peer ${index}`]),
        ),
    ).toBe(768);
  });
});

describe("connections", () => {
  const keep = (socket) => {
    onTestFinished(() => socket.destroy());
    return socket.on("error", () => undefined).resume();
  };
  const toInway = (peer, localAddress) => ({ host: "127.0.0.1", port: peer.ports.inway, localAddress });

  test("in a burst from one address do not hold up another's handshake", async () => {
    const order = [];
    const shake = async (address) => {
      await once(keep(connectTls({ ...toInway(provider, address), ...alice.tls })), "secureConnect");
      order.push(address);
    };
    await Promise.all([...times(120, () => shake("127.0.0.2")), shake("127.0.0.3")]);
    expect(order.indexOf("127.0.0.3")).toBeLessThan(60);
  });

  test("that never shake hands are bounded, at the cost of the address that has the most", async () => {
    const patient = keep(connect(toInway(provider, "127.0.0.3")));
    const flood = [];
    while (flood.length < 1100) {
      const more = times(100, () => keep(connect(toInway(provider, "127.0.0.2"))));
      await Promise.all(more.map((socket) => once(socket, "connect")));
      flood.push(...more);
    }
    await eventually(() => expect(flood.filter(({ destroyed }) => destroyed).length).toBeGreaterThanOrEqual(77), 5000);
    expect([patient.destroyed, flood.at(-1).destroyed]).toEqual([false, false]);
  });

  test("that close while they wait for their handshake leave the queue", async () => {
    let shaken = null;
    const server = new EventEmitter().on("connection", (socket) => {
      shaken = socket;
    });
    paceHandshakes(server);
    const sockets = times(500, () => new PassThrough());
    for (const socket of sockets) server.emit("connection", socket.end("hello"));
    await once(sockets.at(-1), "readable");
    for (const socket of sockets.slice(0, -1)) socket.destroy();
    let turns = 0;
    for (; shaken !== sockets.at(-1); turns++) await nextTurn();
    expect(turns).toBeLessThan(10);
  });

  test("that lie idle are bounded too, in the same way", async () => {
    const small = await world.peer({ inway: true, fsc: { maxOpenCalls: 4 } });
    const sockets = [];
    for (const address of ["127.0.0.3", ...times(10, () => "127.0.0.2")]) {
      sockets.push(keep(connectTls({ ...toInway(small, address), ...alice.tls })));
      await once(sockets.at(-1), "secureConnect");
    }
    await eventually(() =>
      expect(sockets.flatMap(({ destroyed }, index) => (destroyed ? [index] : []))).toEqual([1, 2, 3]),
    );
  });

  test("to an Inway that is slow to answer are opened a few at a time, and hold up no other Grant", async () => {
    const front = await balancer();
    const distant = await world.peer({ inway: true, fsc: { inwayAddress: `https://127.0.0.1:${front.port}` } });
    const stuck = [];
    const tarpit = await rawServer((socket) => stuck.push(socket));
    world.atEnd(front.close);
    front.targets.push(tarpit.port);
    const { url } = await world.service();
    await connected(bob, distant, "distant", url);
    await connected(bob, provider, "near", url);

    const calls = times(60, () => bob.call("/distant/", { method: "POST", body: "x" }));
    await eventually(() => expect(stuck).toHaveLength(16));
    expect((await bob.call("/near/")).status).toBe(200);
    expect(stuck).toHaveLength(16);
    front.targets[0] = distant.ports.inway;
    await tarpit.close();
    expect((await Promise.all(calls)).map(({ status }) => status)).toEqual(times(60, () => 200));
  });
});
