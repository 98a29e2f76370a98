// The proxies' HTTP/1.1 server, byte by byte.
import { once } from "node:events";
import { METHODS } from "node:http";
import { connect, createServer } from "node:net";
import { text } from "node:stream/consumers";
import { expect, onTestFinished, test } from "vitest";
import { Refusals } from "../../proxy/call/refusals.ts";
import { createHttp1Server } from "../../proxy/downstream/http1/server.ts";
import { Client } from "../../proxy/serving/clients.ts";
import { serve } from "../support/http.ts";
import { connected, createWorld, eventually } from "../support/world.ts";

const world = await createWorld();
const provider = await world.peer({ inway: true });
const consumer = await world.peer({ outway: true });
const echo = await world.service();
const { grantHash } = await connected(consumer, provider, "echo", echo.url);

function client() {
  const socket = connect({ port: consumer.ports.outway, host: "127.0.0.1", noDelay: true }).on(
    "error",
    () => undefined,
  );
  const heard = {
    socket,
    text: "",
    statuses: () => [...heard.text.matchAll(/HTTP\/1.1 (\d+)/g)].map(([, code]) => +code),
  };
  socket.on("data", (bytes) => Object.assign(heard, { text: heard.text + bytes }));
  echo.calls.length = 0;
  onTestFinished(() => socket.destroy());
  return heard;
}

async function answersTo(bytes) {
  const heard = client();
  await once(heard.socket.end(bytes), "close");
  return [heard.statuses(), echo.calls.map(({ url, body }) => url + body)];
}

const request = (path, more = "") => `GET /echo/${path} HTTP/1.1\r\nHost: x\r\n${more}\r\n`;
const UPGRADE = "Connection: upgrade\r\nUpgrade: other/1\r\n";

test("a request that comes a byte at a time is read whole", async () => {
  const heard = client();
  const chunked = `${request("a", "Transfer-Encoding: chunked\r\n")}2\r\nhi\r\n1;x=y\r\n!\r\n0\r\n\r\n`;
  for (const byte of chunked) await new Promise((resolve) => heard.socket.write(byte, () => setTimeout(resolve, 1)));
  await eventually(() => expect(heard.statuses()).toEqual([200]));
  expect(echo.calls).toMatchObject([{ url: "/a", body: "hi!" }]);
});

/** The server by itself, with `onExchange` in the place of a proxy. */
async function bareServer(onExchange, timing) {
  const http1 = createHttp1Server(new Refusals("ERROR_DOMAIN_OUTWAY", consumer.records), onExchange, timing);
  const { port, close } = await serve(createServer((socket) => http1.accept(new Client(socket))));
  onTestFinished(() => close(http1.close()));
  return connect(port, "127.0.0.1");
}

test("headers that take too long get a 408", async () => {
  const answer = (exchange) => {
    exchange.respond(204, "", []);
    exchange.end();
  };
  const socket = await bareServer(answer, { headersTimeout: 200, connectionsCheckingInterval: 20 });
  socket.write(`${request("a")}GET /echo/b HTTP/1.1\r\n`);
  expect(await text(socket)).toMatch(/^HTTP\/1.1 204 .*HTTP\/1.1 408 .*did not arrive within 20 s/s);
});

test.for([
  ["another request", request("b")],
  ["bytes that are not HTTP", "\x81\x05hello"],
])("a request for an upgrade is an ordinary one, and the last: %s behind it is not read", async ([, behind]) => {
  const heard = client();
  heard.socket.write(request("a", UPGRADE) + behind);
  await once(heard.socket, "end");
  expect([heard.statuses(), echo.calls.map(({ url }) => url)]).toEqual([[200], ["/a"]]);
  expect(heard.text).toContain("Connection: close");
});

test("a client that asks for h2c in every request keeps its connection", async () => {
  const heard = client();
  for (const count of [1, 2]) {
    heard.socket.write(request("a", "Connection: Upgrade, HTTP2-Settings\r\nUpgrade: h2c\r\nHTTP2-Settings: AA\r\n"));
    await eventually(() => expect(heard.statuses()).toEqual(Array(count).fill(200)));
  }
});

test("the body of a request for an upgrade is not taken for a request", async () => {
  const planted = request("planted");
  const bytes = request("a", `${UPGRADE}Content-Length: ${planted.length}\r\n`) + planted;
  expect(await answersTo(bytes)).toEqual([[200], [`/a${planted}`]]);
});

test.for([
  ["two lengths", "Content-Length: 1\r\nContent-Length: 1\r\n"],
  ["a length and chunks", "Content-Length: 1\r\nTransfer-Encoding: chunked\r\n"],
  ["chunks twice", "Transfer-Encoding: chunked\r\nTransfer-Encoding: chunked\r\n"],
  ["a space before a colon", "Content-Length : 1\r\n"],
  ["a folded line", "X: 1\r\n 2\r\n"],
  ["a bare line feed", "X: 1\nY: 2\r\n"],
  ["two Hosts", "Host: y\r\n"],
  ["the same Host twice", "host: x\r\n"],
  ["two Grants", `Fsc-Grant-Hash: ${grantHash}\r\nFsc-Grant-Hash: ${grantHash}\r\n`],
])("a request with %s is refused", async ([, lines]) => {
  const [[status, ...more], calls] = await answersTo(request("a", lines));
  expect([Math.floor(status / 100), more, calls]).toEqual([4, [], []]);
});

test("every method that Node knows keeps its name, and one of another protocol is refused", async () => {
  const methods = METHODS.filter((method) => method !== "CONNECT");
  await answersTo(methods.map((method) => request("a").replace("GET", method)).join(""));
  expect(echo.calls.map(({ method }) => method)).toEqual(methods);
  expect(await answersTo("DESCRIBE /echo/a RTSP/1.0\r\n\r\n")).toEqual([[400], []]);
});

test("more than 1,000 trailers end the call, and not the proxy", async () => {
  const bytes = `${request("a", "Transfer-Encoding: chunked\r\n")}0\r\n${"X: 1\r\n".repeat(1001)}\r\n`;
  expect((await answersTo(bytes))[0]).toEqual([431]);
  expect(await answersTo(request("b"))).toEqual([[200], ["/b"]]);
});

test.for(["a", "abc"])("a response of two bytes is not sent with the body %s", async (body) => {
  const socket = await bareServer((exchange) => {
    exchange.respond(200, "OK", ["Content-Length", "2"]);
    exchange.write(Buffer.from(body));
    exchange.end();
  });
  socket.write(request("a"));
  expect(await text(socket)).toBe("");
});
