import { once } from "node:events";
import { createServer as createHttp2Server } from "node:http2";
import { text } from "node:stream/consumers";
import { describe, expect, onTestFinished, test } from "vitest";
import { open, serve } from "../support/http.ts";
import { connected, createWorld } from "../support/world.ts";

const world = await createWorld();
const [provider, consumer] = [await world.peer({ inway: true }), await world.peer({ outway: true })];

const PUBLIC = "https://zaken.example.nl/gemeente/api";

/** The next call is answered by `next`. The last call that the Service got is in `seen`. */
let next = null;
let seen = null;
const { url } = await world.service(async (request, response) => {
  const answer = next;
  next = null;
  const body = await text(request).catch(() => undefined);
  seen = { url: request.url, headers: request.headers, trailers: request.trailers, body };
  if (answer) answer(response);
  else response.end();
});
const replies = (headers, body, status = 200) => {
  next = (response) => response.writeHead(status, headers).end(body);
};
await connected(consumer, provider, "cases", `${url}/api`, { options: { publicUrl: `${PUBLIC}/` } });

describe("a Service with a public URL", () => {
  test("is told that URL, whatever a caller sends in its place", async () => {
    const names = ["Forwarded", "X-Forwarded-Host", "x_forwarded_proto", "X.Forwarded.Port", "X-FORWARDED-PREFIX"];
    const forged = Object.fromEntries([...names, "SCRIPT_NAME", "X-Forwarded-Ssl"].map((name) => [name, "forged"]));
    const headers = { ...forged, connection: "x-forwarded-host" };
    const request = open(`${consumer.outway}/cases/7`, { method: "POST", headers });
    request.write("a");
    request.addTrailers({ ...forged, Host: "forged", "X-Sum": "1" });
    await once(request.end(), "response");
    expect(seen.headers).toMatchObject({
      host: "zaken.example.nl",
      forwarded: "host=zaken.example.nl;proto=https",
      "x-forwarded-host": "zaken.example.nl",
      "x-forwarded-proto": "https",
      "x-forwarded-port": "443",
      "x-forwarded-prefix": "/gemeente",
    });
    expect([seen.url, seen.trailers]).toEqual(["/api/7", { "x-sum": "1" }]);
    expect(JSON.stringify(seen)).not.toContain("forged");
  });

  test.for(["a.example.nl", "a.example.nl:8443"])("is told %s in HTTP/2", async (host) => {
    const server = await serve(createHttp2Server(({ headers }, response) => response.end(JSON.stringify(headers))));
    onTestFinished(server.close);
    const name = `h2-${host.length}`;
    const options = { publicUrl: `https://${host}` };
    await connected(consumer, provider, name, `http://127.0.0.1:${server.port}`, { isHttp2: true, options });
    const headers = JSON.parse((await consumer.call(`/${name}/`)).text);
    expect([headers[":authority"], headers.forwarded, headers["x-forwarded-prefix"]]).toEqual([
      host,
      host.includes(":") ? `host="${host}";proto=https` : `host=${host};proto=https`,
      undefined,
    ]);
  });

  test.for([
    ["location", `${PUBLIC}/8?a=%2f`, "/cases/8?a=%2f"],
    ["location", "HTTPS://Zaken.example.nl:443/gemeente/api/8", "/cases/8"],
    ["location", "/gemeente/api/8", "/cases/8"],
    ["location", "http://zaken.example.nl/api/8", "/cases/8"],
    ["location", `${url}/api/8`, "/cases/8"],
    ["location", `${PUBLIC}2/8`, `${PUBLIC}2/8`],
    ["location", "https://zaken.example.nl:8443/gemeente/api/8", "https://zaken.example.nl:8443/gemeente/api/8"],
    ["link", `<${PUBLIC}/2>; rel=next, <${PUBLIC}/9>; rel=last`, "</cases/2>; rel=next, </cases/9>; rel=last"],
    ["refresh", `5; url=${PUBLIC}/8`, "5; url=/cases/8"],
    ["set-cookie", "a=1; Domain=example.nl; Path=/gemeente/api/x", ["a=1; Path=/cases/x"]],
  ])("has %s: %s lead through the proxies, if it is its own", async ([name, value, expected]) => {
    replies({ [name]: value });
    expect((await consumer.call("/cases/7")).headers[name]).toEqual(expected);
  });

  test("shows it", async () => {
    expect(await provider.admin.list("GET /services")).toContainEqual(
      expect.objectContaining({ name: "cases", publicUrl: PUBLIC }),
    );
  });
});
