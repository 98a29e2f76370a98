import { once } from "node:events";
import { connect, createServer as createHttp2Server } from "node:http2";
import { PassThrough } from "node:stream";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { brotliCompressSync, constants, deflateRawSync, deflateSync, gzipSync } from "node:zlib";
import { describe, expect, onTestFinished, test } from "vitest";
import { Buffers } from "../../proxy/message/buffers.ts";
import { Upload } from "../../proxy/message/upload.ts";
import { readBody } from "../../proxy/message/whole-body.ts";
import { CpuShare } from "../../proxy/outway/rewrite/cpu-share.ts";
import { rewriting } from "../../proxy/outway/rewrite/transport.ts";
import { open, refusal, serve } from "../support/http.ts";
import { connected, createWorld, eventually } from "../support/world.ts";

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

  test("gets a WebDAV Destination on the host that it is told", async () => {
    await consumer.call("/cases/7", { method: "MOVE", headers: { destination: `${consumer.outway}/cases/8` } });
    expect(seen.headers.destination).toBe("http://zaken.example.nl/api/8");
  });

  test("shows it", async () => {
    expect(await provider.admin.list("GET /services")).toContainEqual(
      expect.objectContaining({ name: "cases", publicUrl: PUBLIC }),
    );
  });
});

describe("a link with a public URL", async () => {
  await consumer.link("zgw", provider, "cases", { publicUrl: PUBLIC });
  const LINK = `${consumer.outway}/zgw`;
  const JSON_TYPE = { "content-type": "application/json" };
  const XML_TYPE = { "content-type": "text/xml; charset=utf-8" };
  const page = (root, count = 1) => JSON.stringify(Array(count).fill({ url: `${root}/7`, name: "Café" }));
  const post = (body, headers) =>
    consumer.call("/zgw/7", { method: "POST", body, headers: { ...JSON_TYPE, ...headers } });
  const withLength = (headers, body) => replies({ ...headers, "content-length": Buffer.byteLength(body) }, body);
  const CODINGS = [
    ["identity", Buffer.from],
    ["gzip", gzipSync],
    ["deflate", deflateSync],
    ["deflate", deflateRawSync],
    ["br", (body) => brotliCompressSync(body, { params: { [constants.BROTLI_PARAM_QUALITY]: 2 } })],
  ];

  test.for(CODINGS)("swaps bodies in %s both ways, and states their new lengths (%#)", async ([coding, encode]) => {
    for (const count of [1, 5000]) {
      withLength({ ...JSON_TYPE, "content-encoding": coding }, encode(page(PUBLIC, count)));
      const { text, headers } = await post(encode(page(LINK, count)), { "content-encoding": coding });
      expect([text === page(LINK, count), seen.body === page(PUBLIC, count)]).toEqual([true, true]);
      expect([headers["content-encoding"], seen.headers["content-encoding"]]).toEqual([undefined, undefined]);
      expect(seen.headers["content-length"]).toBe(String(Buffer.byteLength(seen.body)));
      expect(headers["content-length"]).toBe(count === 1 ? String(Buffer.byteLength(text)) : undefined);
    }
  });

  test("swaps queries and references, and asks for no coding that it cannot undo", async () => {
    const headers = { referer: `${LINK}/1`, "accept-encoding": "zstd, gzip;q=0.5" };
    replies({ location: `https://login.example.nl/?next=${encodeURIComponent(`${PUBLIC}/7`)}` });
    const reply = await consumer.call(`/zgw/?a=${encodeURIComponent(`${LINK}/7`)}&b=${LINK}&c=${LINK}x`, { headers });
    expect(seen.url).toBe(`/api?a=${encodeURIComponent(`${PUBLIC}/7`)}&b=${PUBLIC}&c=${LINK}x`);
    expect(seen.headers).toMatchObject({ referer: `${PUBLIC}/1`, "accept-encoding": "gzip;q=0.5" });
    expect(reply.headers.location).toBe(`https://login.example.nl/?next=${encodeURIComponent(`${LINK}/7`)}`);
  });

  test("serves a client that speaks HTTP/2", async () => {
    const session = connect(consumer.outway);
    onTestFinished(() => session.close());
    replies(JSON_TYPE, page(PUBLIC, 5000));
    const stream = session.request({ ":method": "POST", ":path": "/zgw/7", ...JSON_TYPE }).end(page(LINK, 5000));
    expect([(await text(stream)) === page(LINK, 5000), seen.body === page(PUBLIC, 5000)]).toEqual([true, true]);
  });

  test("passes on each piece as it comes, and trailers, after 100 Continue", async () => {
    const service = new Promise((resolve) => {
      next = resolve;
    });
    const request = open(`${LINK}/7`, { method: "POST", headers: { ...JSON_TYPE, expect: "100-continue" } });
    await once(request, "continue");
    request.addTrailers({ "X-Count": "1" });
    request.end(page(LINK));
    const response = await service;
    expect([seen.body, seen.trailers]).toEqual([page(PUBLIC), { "x-count": "1" }]);
    response.writeHead(200, JSON_TYPE).write(`["${PUBLIC}/1","${PUBLIC.slice(0, 20)}`);
    const [reply] = await once(request, "response");
    expect(String(await once(reply, "data"))).toBe(`["${LINK}/1","`);
    response.addTrailers({ "X-Count": "2" });
    response.end(`${PUBLIC.slice(20)}"]`);
    expect([await text(reply), reply.trailers]).toEqual([`${LINK}"]`, { "x-count": "2" }]);
  });

  test("reads no faster than its client, and ends the Service's reply when the client leaves", async () => {
    const [piece, state] = [Buffer.from(page(PUBLIC, 1000)), { sent: 0, isClosed: false }];
    next = (response) => {
      const fill = () => {
        do state.sent += piece.length;
        while (response.write(piece));
      };
      response.writeHead(200, JSON_TYPE).on("drain", fill);
      response.on("close", () => Object.assign(state, { isClosed: true }));
      fill();
    };
    const request = open(`${LINK}/7`).end();
    const [reply] = await once(request, "response");
    for (let before = 0; before !== state.sent && state.sent < 64 << 20; await sleep(300)) before = state.sent;
    expect(state.sent).toBeLessThan(64 << 20);
    reply.on("error", () => undefined).destroy();
    await eventually(() => expect(state.isClosed).toBe(true));
  });

  test("gives a rewritten body an ETag of its own, which works in conditions", async () => {
    const fields = { ...JSON_TYPE, etag: '"a"', "accept-ranges": "bytes" };
    for (const method of ["GET", "HEAD"]) {
      withLength(fields, page(PUBLIC));
      const { headers } = await consumer.call("/zgw/7", { method });
      expect([headers.etag, headers["accept-ranges"]]).toEqual(['"a-peerway"', undefined]);
      expect(headers["content-length"]).toBe(method === "GET" ? String(Buffer.byteLength(page(LINK))) : undefined);
    }
    replies({ etag: '"a"' }, undefined, 304);
    const conditions = { "if-none-match": '"a-peerway"', "if-match": '"a-peerway"', "if-range": '"a-peerway"' };
    expect((await consumer.call("/zgw/7", { headers: conditions })).headers.etag).toBe('"a-peerway"');
    expect(seen.headers).toMatchObject({ "if-none-match": '"a"', "if-match": '"a"', "if-range": '"a-peerway"' });
    withLength(fields, "[]");
    expect((await consumer.call("/zgw/7")).headers).toMatchObject(fields);
  });

  test.for([
    ...["digest", "content-digest", "signature", "x-jws-signature", "nlgov-adr-payload-sig"].map((name) => ({
      [name]: "x",
    })),
    { "content-range": "bytes 0-9/99" },
    { "content-type": "text/plain" },
    { "content-encoding": "zstd" },
  ])("leaves a body with %o alone", async (headers) => {
    replies({ ...JSON_TYPE, ...headers }, page(PUBLIC));
    expect([(await post(page(LINK), headers)).text, seen.body]).toEqual([page(PUBLIC), page(LINK)]);
  });

  test("leaves signed XML alone, and refuses if it finds the signature too late for that", async () => {
    const signed = (root, padding) => `<a><b>${root}/7</b>${" ".repeat(padding)}<ds:SignedInfo></ds:SignedInfo></a>`;
    replies(XML_TYPE, signed(PUBLIC, 100));
    expect([(await post(signed(LINK, 100), XML_TYPE)).text, seen.body]).toEqual([
      signed(PUBLIC, 100),
      signed(LINK, 100),
    ]);
    expect(await post(signed(LINK, 300_000), XML_TYPE)).toMatchObject(
      refusal(400, "ERROR_CODE_INVALID_REQUEST", /signature/),
    );
    replies(XML_TYPE, signed(PUBLIC, 300_000));
    await expect(consumer.call("/zgw/7")).rejects.toThrow();
  });

  test("names who sent a body that cannot be decompressed, and never makes a broken one look whole", async () => {
    const gzip = { ...JSON_TYPE, "content-encoding": "gzip" };
    expect(await post("nonsense", gzip)).toMatchObject(refusal(400, "ERROR_CODE_INVALID_REQUEST", /not valid gzip/));
    withLength(gzip, gzipSync(page(PUBLIC)).subarray(0, -4));
    expect(await consumer.call("/zgw/7")).toMatchObject(
      refusal(502, "ERROR_CODE_REPLY_BROKEN_OFF", /cases.*not valid gzip/),
    );
    next = (response) => response.writeHead(200, JSON_TYPE).write("[", () => response.destroy());
    await expect(consumer.call("/zgw/7")).rejects.toThrow();
    withLength(
      { ...JSON_TYPE, "content-encoding": "br" },
      brotliCompressSync(Buffer.alloc(24 << 20, " "), { params: { [constants.BROTLI_PARAM_QUALITY]: 4 } }),
    );
    await expect(consumer.call("/zgw/7")).rejects.toThrow();
  });

  test("rewrites a retry from the start, and gives back the memory of an attempt that is given up", async () => {
    const budget = new Buffers(1 << 20);
    const claim = (_, most, signal) => budget.claim("peer", most, signal);
    const isFree = () =>
      budget
        .claim("other", 1 << 20, AbortSignal.abort())
        .growTo(1 << 20)
        ?.catch(() => undefined) === undefined;
    const body = Buffer.from(page(LINK, 2000));
    const stream = new PassThrough();
    const upload = new Upload(stream, { uploaded: true, trailers: [] });
    stream.write(body);
    const attempt = (dispatch) =>
      new Promise((resolve) => {
        const headers = ["Content-Type", "application/json", "Content-Length", String(body.length)];
        const handler = { onQueued: () => undefined, onInterim: () => undefined, onError: resolve };
        const transport = rewriting({ dispatch }, { publicUrl: PUBLIC, linkUrl: LINK, cpu: new CpuShare(), claim });
        transport.dispatch({ method: "POST", path: "/", headers, upload }, handler);
      });
    expect(await attempt((_, handler) => handler.onError(isFree()))).toBe(false);
    const read = await attempt(async (request, handler) =>
      handler.onError(await readBody(request.upload, 1 << 20, AbortSignal.timeout(5000))),
    );
    upload.forget();
    expect([String(read) === page(PUBLIC, 2000), isFree()]).toEqual([true, true]);
  });

  test("refuses a Host that could break out of a string, and a URL that could", async () => {
    expect(await consumer.call("/zgw/7", { headers: { host: 'a"b' } })).toMatchObject(
      refusal(400, "ERROR_CODE_INVALID_REQUEST", /Host/),
    );
    await expect(consumer.link("bad", provider, "cases", { publicUrl: 'https://a.nl/"' })).rejects.toThrow(
      "--public-url",
    );
  });

  test("changes nothing on another link to the same Service", async () => {
    replies(JSON_TYPE, page(PUBLIC));
    expect((await consumer.call("/cases/7")).text).toBe(page(PUBLIC));
  });
});
