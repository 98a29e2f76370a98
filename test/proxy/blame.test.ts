import { once } from "node:events";
import { connect } from "node:net";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { connect as connectTls } from "node:tls";
import grpc from "@grpc/grpc-js";
import { afterAll, describe, expect, test } from "vitest";
import { moveClock } from "../support/clock.ts";
import { grpcClient, grpcService, metadata } from "../support/grpc.ts";
import { open, refusal } from "../support/http.ts";
import { certify, TLS } from "../support/openssl.ts";
import { balancer, captureLog, rawServer } from "../support/sockets.ts";
import { connected, createWorld, eventually } from "../support/world.ts";

const world = await createWorld();
const front = await balancer();
const provider = await world.peer({ inway: true, fsc: { inwayAddress: `https://127.0.0.1:${front.port}` } });
const consumer = await world.peer({ outway: true });
front.targets.push(provider.ports.inway);
world.atEnd(front.close);

describe("a Service", async () => {
  const calls = [];
  const service = await rawServer((socket) => socket.once("data", () => calls.push(socket)));
  world.atEnd(service.close);
  const hasty = await world.peer({ outway: true, fsc: { idleSeconds: 100 } });
  for (const caller of [consumer, hasty])
    await connected(caller, provider, "faulty", `http://127.0.0.1:${service.port}`);
  const arrival = () => eventually(() => calls[0] ?? Promise.reject(new Error("No call yet")));
  const expectOneCall = () => expect(calls.splice(0)).toHaveLength(1);

  test("that is too slow is named by the Inway, when both proxies wait equally long", async () => {
    const reply = consumer.call("/faulty/");
    await arrival();
    moveClock(300);
    expect(await reply).toMatchObject(
      refusal(502, "ERROR_CODE_SERVICE_UNREACHABLE", /'faulty' did not answer in time/),
    );
    expectOneCall();
  });

  test("that is too slow is named by the Outway, when that waits less long", async () => {
    const reply = hasty.call("/faulty/");
    await arrival();
    moveClock(102);
    expect(await reply).toMatchObject(refusal(504, "ERROR_CODE_SERVICE_TIMEOUT", /'faulty' of Peer '0+2' did not/));
    expectOneCall();
  });

  test.for(["write", "end"])("gets its head to the client before any body (%s), and cuts it by dying", async (how) => {
    const request = open(`${consumer.outway}/faulty/`).end();
    const socket = await arrival();
    socket[how]("HTTP/1.1 200 OK\r\nContent-Length: 10\r\n\r\n");
    const [response] = await once(request, "response");
    socket.destroy();
    expect(response.statusCode).toBe(200);
    await expect(text(response)).rejects.toThrow("aborted");
    expectOneCall();
  });

  test("that works on a GET and then closes does not get it again", async () => {
    const reply = consumer.call("/faulty/");
    await sleep(2100, await arrival()).then((socket) => socket.destroy());
    expect(await reply).toMatchObject(refusal(502, "ERROR_CODE_SERVICE_UNREACHABLE", /without an answer/));
    expectOneCall();
  });

  test("that floods a call with interim replies gets only so many through", async () => {
    let count = 0;
    const request = open(`${consumer.outway}/faulty/`)
      .end()
      .on("information", () => count++);
    const hint = `HTTP/1.1 103 Early Hints\r\nX: ${"x".repeat(1000)}\r\n\r\n`;
    (await arrival()).end(`${hint.repeat(500)}HTTP/1.1 204 No Content\r\nConnection: close\r\n\r\n`);
    expect((await once(request, "response"))[0].statusCode).toBe(204);
    expect(count).toBe(61);
    expectOneCall();
  });

  test("is not waited for long once the client has closed its side", async () => {
    const socket = connect(consumer.ports.outway, "127.0.0.1").resume();
    socket.end("GET /faulty/ HTTP/1.1\r\nHost: x\r\n\r\n");
    const upstream = await arrival();
    await eventually(() => expect(upstream.readableEnded).toBe(true));
    moveClock(11);
    await new Promise((resolve) => socket.on("error", () => undefined).on("close", resolve));
    expectOneCall();
  });
});

describe("a gRPC client", async () => {
  const client = grpcClient(consumer.ports.outway);
  afterAll(() => client.close());
  const streaming = async (name) => {
    const service = await grpcService({ count: (call) => call.write("first") });
    world.atEnd(service.close);
    const contract = await connected(consumer, provider, name, service.url, { isHttp2: true });
    const call = client.count("1", metadata({ "peerway-link": name }));
    await once(call, "data");
    return { service, contract, failure: once(call, "error").then(([error]) => error) };
  };
  const status = (name, details) => ({ code: grpc.status[name], details: expect.stringMatching(details) });

  test("is told of a refusal in its own terms", async () => {
    await connected(consumer, provider, "down", "http://127.0.0.1:1", { isHttp2: true });
    const ask = (headers) => client.ask("hello", headers);
    expect(await ask({ "peerway-link": "100%" })).toMatchObject(status("UNIMPLEMENTED", /no link '100%'/));
    expect(await ask({ "fsc-grant-hash": "x" })).toMatchObject(status("PERMISSION_DENIED", /^UNKNOWN_GRANT_HASH/));
    const down = await ask({ "peerway-link": "down" });
    expect(down).toMatchObject(status("UNAVAILABLE", /'down' cannot be reached/));
    expect(down.metadata.get("fsc-error-code")).toEqual(["ERROR_CODE_SERVICE_UNREACHABLE"]);
  });

  test("is told in mid-stream that its Service is lost", async () => {
    const { service, failure } = await streaming("lost");
    service.close();
    expect(await failure).toMatchObject(status("UNAVAILABLE", /The Service 'lost' broke off/));
  });

  test("is told in mid-stream that the Inway is lost", async () => {
    const { failure } = await streaming("cut");
    front.flows.at(-1).front.resetAndDestroy();
    expect(await failure).toMatchObject(status("UNAVAILABLE", /or its Inway, broke off/));
  });

  test("is told in mid-stream that its Contract has ended", async () => {
    const { contract, failure } = await streaming("ended");
    await provider.decide("revoke", contract);
    expect(await failure).toMatchObject(status("PERMISSION_DENIED", /Contract ended/));
  });
});

describe("a table that hangs", async () => {
  const echo = await world.service();

  test.for([
    ["consumer", "BatchWriteItem", "TRANSACTION_LOG_WRITE_ERROR", "OUTWAY"],
    ["consumer", "Query", "ERROR_CODE_INTERNAL", "OUTWAY"],
    ["provider", "BatchWriteItem", "TRANSACTION_LOG_WRITE_ERROR", "INWAY"],
    ["provider", "Query", "ERROR_CODE_INTERNAL", "INWAY"],
  ])("at the %s, on %s, has a call refused once that has waited 4 s", async ([who, operation, code, domain]) => {
    const name = `${who}-${operation}`;
    await connected(consumer, provider, name, echo.url);
    await consumer.call(`/${name}/`);
    moveClock(3);
    const [hung, released] = [Promise.withResolvers(), Promise.withResolvers()];
    let isReleased = false;
    ({ consumer, provider })[who].intercept((call) => {
      if (call.operation !== operation || isReleased) return undefined;
      hung.resolve();
      return released.promise;
    });
    const before = echo.calls.length;
    const reply = consumer.call(`/${name}/`);
    await hung.promise;
    moveClock(7);
    expect(await reply).toMatchObject({ status: 500, body: { code, domain: `ERROR_DOMAIN_${domain}` } });
    isReleased = true;
    released.resolve();
    expect((await consumer.call(`/${name}/`)).status).toBe(200);
    expect(echo.calls).toHaveLength(before + 1);
  });

  test("for one request only costs a call no more than a second try", async () => {
    await connected(consumer, provider, "hiccup", echo.url);
    let tries = 0;
    consumer.intercept(({ operation }) =>
      operation === "BatchWriteItem" && ++tries === 1 ? new Promise(() => undefined) : undefined,
    );
    expect([(await consumer.call("/hiccup/")).status, tries]).toEqual([200, 2]);
  });
});

describe.each(["inway", "manager"])("a refused TLS handshake at the %s", (name) => {
  test("is counted, and logged with its reason and address at a bounded rate", async () => {
    const lines = captureLog();
    const variables = { POWERTOOLS_LOG_LEVEL: "WARN", PEERWAY_DEPLOYMENT: "test" };
    const peer = await world.peer({ inway: true, variables });
    const to = (localAddress) => ({ host: "127.0.0.1", port: peer.ports[name], localAddress });
    const closed = (socket) => new Promise((resolve) => socket.on("error", resolve).on("close", resolve).resume());
    const stranger = certify(world.folder, { subject: "/serialNumber=123/O=Stranger/CN=tls", extensions: TLS });
    const reasonsFor = (address) => lines.filter((line) => line.address === address).map(({ reason }) => reason);

    await closed(connectTls({ ...to("127.0.0.2"), ca: world.ca, cert: stranger.cert, key: stranger.key }));
    await closed(connectTls({ ...to("127.0.0.3"), ca: world.ca }));
    await closed(connect(to("127.0.0.4")).end());
    await Promise.all(Array.from({ length: 40 }, () => closed(connect(to("127.0.0.5")).end("GET / HTTP/1.1\r\n\r\n"))));
    await peer.stop();

    expect(reasonsFor("127.0.0.2")).toEqual([expect.stringMatching(/does not chain to a trust anchor/)]);
    expect(reasonsFor("127.0.0.3")).toEqual(["it sent no certificate"]);
    expect(reasonsFor("127.0.0.4")).toEqual([]);
    expect(new Set(reasonsFor("127.0.0.5"))).toEqual(new Set(["it spoke HTTP without TLS"]));
    expect(reasonsFor("127.0.0.5").length).toBeLessThanOrEqual(20);
    expect(lines.filter((line) => line.RefusedHandshakes)).toMatchObject([{ service: name, RefusedHandshakes: 42 }]);
  });
});
