import { spawnSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { Agent } from "node:http";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { launch } from "../support/command.ts";
import { grpcClient, grpcService } from "../support/grpc.ts";
import { lacks, lacksTool } from "../support/reference.ts";
import { freePorts } from "../support/scratch.ts";
import { pathOf, startServer, startStockNginx, stopAll } from "../support/servers.ts";
import { balancer } from "../support/sockets.ts";
import { connected, createWorld } from "../support/world.ts";

const world = await createWorld();
const fsc = { transactionLog: false };
const provider = await world.peer({ inway: true, fsc });
const [consumer, other] = [await world.peer({ outway: true, fsc }), await world.peer({ outway: true, fsc })];
afterAll(stopAll);

const PYTHON = join(import.meta.dirname, "python");
const env = { PYTHONDONTWRITEBYTECODE: "1" };
const at = (port, path = "") => `http://127.0.0.1:${port}${path}`;
const [noCurl, noPython] = [lacksTool("curl"), lacksTool("python3")];

async function output(program, ...args) {
  const { status, stdout, stderr } = await launch(program, args, { env }).done;
  return status === 0 ? stdout.trim() : `exit ${status}: ${stderr}`;
}
const upload = (path, size) => output("python3", join(PYTHON, "upload.py"), consumer.outway + path, String(size));

/** Runs `call` so many times, `width` at once, and counts what it answers. */
async function tally(count, width, call) {
  const counts = {};
  let next = 0;
  const worker = async () => {
    while (next < count) {
      const outcome = await call(next++);
      counts[outcome] = (counts[outcome] ?? 0) + 1;
    }
  };
  await Promise.all(Array.from({ length: width }, worker));
  return counts;
}

describe.skipIf(lacksTool("nginx"))("stock nginx", () => {
  const folder = join(world.folder, "nginx");
  const seen = [];
  const grants = {};

  beforeAll(async () => {
    const port = await freePorts(2);
    const behind = await world.service((request, response) => {
      request.resume().on("end", () => response.end(String(seen.push(request.url))));
    });
    mkdirSync(join(folder, "cases"), { recursive: true });
    writeFileSync(join(folder, "cases", "index.html"), "all cases");
    writeFileSync(join(folder, "large"), Buffer.alloc(20_000_000));
    const site = `root ${folder}; location /app/ { proxy_pass ${behind.url}; }`;
    const servers = `server { listen 127.0.0.1:${port}; ${site} } server { listen 127.0.0.1:${port + 1} http2; ${site} }`;
    await startStockNginx(folder, port, servers);
    const relay = await balancer(port + 1);
    world.atEnd(relay.close);
    grants.flows = relay.flows;
    for (const [name, url] of [
      ["site", at(port)],
      ["cases", at(port, "/cases")],
      ["site2", at(relay.port)],
    ]) {
      grants[name] = (await connected(consumer, provider, name, url, { isHttp2: name === "site2" })).grantHash;
    }
  });

  test("takes each of 3,000 POSTs once, though it ends an HTTP/2 connection after 1,000", async () => {
    const agent = new Agent({ keepAlive: true });
    onTestFinished(() => agent.destroy());
    const post = async (index) =>
      (await consumer.call(`/site2/app/${index}`, { method: "POST", body: "x", agent })).status;
    expect(await tally(3000, 32, post)).toEqual({ 200: 3000 });
    expect([seen.length, new Set(seen).size]).toEqual([3000, 3000]);
    expect(grants.flows.length).toBeGreaterThanOrEqual(3);
  });

  test.skipIf(noCurl).for([
    ["site", "/cases"],
    ["site2", "/cases"],
    ["cases", ""],
  ])("redirects curl to a folder of %s, by link and by Grant hash", async ([name, path]) => {
    for (const args of [
      [`${consumer.outway}/${name}${path}`],
      [consumer.outway + path, "-H", `Fsc-Grant-Hash: ${grants[name]}`],
    ]) {
      const shown = await output("curl", "-siL", "--max-redirs", "1", ...args);
      expect(shown).toMatch(/^HTTP\/1.1 301 .*all cases$/s);
      expect(shown).not.toContain("127.0.0.1");
    }
  });

  test.skipIf(noCurl).for(["site", "site2"])("has its 413 reach curl before any of the upload (%s)", async (name) => {
    const args = ["-so", join(folder, "out"), "-w", "%{http_code} %{size_upload}", "--expect100-timeout", "30"];
    const data = ["--data-binary", `@${join(folder, "large")}`, `${consumer.outway}/${name}/app/`];
    expect(await output("curl", ...args, ...data)).toBe("413 0");
    expect(await output("curl", ...args, "--http2-prior-knowledge", ...data)).toMatch(/^413 /);
  });

  test.skipIf(noPython).for(["/site/app/", "/site2/app/"])("has its 413 reach urllib (%s)", async (path) => {
    expect(await upload(path, 20_000_000)).toBe("413");
  });
});

describe.skipIf(lacksTool("gunicorn")).each(["sync", "gthread"])("gunicorn's %s worker", (worker) => {
  const post = (body, path = "/") => consumer.call(`/${worker}${path}`, { method: "POST", body });

  beforeAll(async () => {
    const port = await freePorts(1);
    await startServer("gunicorn", ["--chdir", PYTHON, "-k", worker, "-b", `127.0.0.1:${port}`, "wsgi:app"], port, env);
    await connected(consumer, provider, worker, at(port));
  });

  test("takes POSTs, many at once and around the end of its keep-alive time", async () => {
    expect(await tally(200, 16, async () => (await post("four")).body.size)).toEqual({ 4: 200 });
    const { port } = (await post("four")).body;
    await sleep(worker === "gthread" ? 1990 : 0);
    const later = await post("four");
    expect([later.status, later.body.port === port]).toEqual([200, false]);
  });

  test("has its 401 reach twelve clients that are uploading 8 MB", async () => {
    const agent = new Agent({ keepAlive: true });
    onTestFinished(() => agent.destroy());
    const options = { method: "POST", body: Buffer.alloc(8_000_000), agent };
    expect(await tally(12, 12, async () => (await consumer.call(`/${worker}/denied`, options)).status)).toEqual({
      401: 12,
    });
  });
});

describe.skipIf(noPython)("Python's http.server", () => {
  beforeAll(async () => {
    const port = await freePorts(1);
    await startServer("python3", [join(PYTHON, "careless.py"), String(port)], port, { ...process.env, ...env });
    for (const caller of [consumer, other]) await connected(caller, provider, "python", at(port));
  });

  test("gives no Peer the reply to a request that another has planted in a body", async () => {
    await consumer.call("/python/", { method: "POST", body: "GET /planted HTTP/1.1\r\nHost: x\r\n\r\n" });
    expect((await other.call("/python/other")).text).toBe("reply to /other");
    expect((await consumer.call("/python/own")).text).toBe("reply to /own");
  });

  test("has its 401 reach urllib in the middle of an upload, and so has the Outway its own 400", async () => {
    const statuses = await Promise.all(["/python/close", "/nowhere"].map((path) => upload(path, 20_000_000)));
    expect(statuses).toEqual(["401", "400"]);
  });
});

test("a grpc-js server that ends its connections by age fails no call, and gets none twice", async () => {
  const [words, peers] = [[], new Set()];
  const shout = (call, done) => {
    words.push(call.request);
    peers.add(call.getPeer());
    setTimeout(() => done(null, call.request.toUpperCase()), 2);
  };
  const service = await grpcService({ shout }, { "grpc.max_connection_age_ms": 100 });
  const client = grpcClient(consumer.ports.outway);
  onTestFinished(() => [client, service].forEach((end) => void end.close()));
  await connected(consumer, provider, "ageing", service.url, { isHttp2: true });
  const ask = async (index) => {
    const { reply, details } = await client.ask(`w${index}`, { "peerway-link": "ageing" });
    return reply === `W${index}` ? "right" : details;
  };
  expect(await tally(1200, 8, ask)).toEqual({ right: 1200 });
  expect([words.length, new Set(words).size]).toEqual([1200, 1200]);
  expect(peers.size).toBeGreaterThanOrEqual(3);
});

// Debian's packages are for its own Python, which need not be the first on the path.
const pythonWith = (modules) =>
  [pathOf("python3"), "/usr/bin/python3"].find(
    (python) => python && spawnSync(python, ["-c", `import ${modules}`]).status === 0,
  );
const [soapPython, restPython] = [pythonWith("spyne, zeep"), pythonWith("rest_framework, requests")];

test.skipIf(lacks("Python with Django REST Framework and requests", restPython))(
  "a client that knows only a link pages through a Django API, and posts a reference to it",
  async () => {
    const [port, publicUrl] = [await freePorts(1), "https://zaken.example.nl"];
    await startServer(restPython, [join(PYTHON, "cases_service.py"), String(port)], port, { ...process.env, ...env });
    await connected(consumer, provider, "zaken", at(port), { options: { publicUrl } });
    await consumer.link("zgw", provider, "zaken", { publicUrl });
    const urlOf = (id, root = `${consumer.outway}/zgw`) => `${root}/zaken/api/v1/zaken/${id}`;
    expect(
      await output(restPython, join(PYTHON, "cases_client.py"), `${consumer.outway}/zgw`).then(JSON.parse),
    ).toEqual({
      urls: Array.from({ length: 25 }, (_, index) => urlOf(index + 1)),
      created: { url: urlOf(26), hoofdzaak: urlOf(25) },
    });
    // A link without a public URL shows what leaves the provider.
    const { body } = await consumer.call("/zaken/zaken/api/v1/zaken/26");
    expect(body).toEqual({ url: urlOf(26, publicUrl), hoofdzaak: urlOf(25, publicUrl) });
  },
);

test.skipIf(lacks("Python with spyne and zeep", soapPython))("zeep calls the address in a spyne WSDL", async () => {
  const port = await freePorts(1);
  await startServer(soapPython, [join(PYTHON, "soap_service.py"), String(port)], port, { ...process.env, ...env });
  const publicUrl = "http://permits.example.nl/ws/Permits";
  await connected(consumer, provider, "permits", at(port, "/ws/Permits"), { options: { publicUrl } });
  await consumer.link("permits", provider, "permits", { publicUrl });
  expect(await output(soapPython, join(PYTHON, "soap_client.py"), `${consumer.outway}/permits`)).toBe(
    "7 is granted, and was asked for through the Inway",
  );
});
