import { existsSync, globSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { isAbsolute, join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { assertFree } from "../../infra/local/ports.ts";
import { commandFor, ENCODINGS, launch, peerway, startPeerway } from "../support/command.ts";
import { send, serve } from "../support/http.ts";
import { lacksTool } from "../support/reference.ts";
import { freePorts, scratchFolder } from "../support/scratch.ts";

const scratch = scratchFolder();
const folder = join(scratch, "state with a space");
const dev = (port, ...more) => ["dev", "--dir", folder, "--port", String(port), ...more];
const groupFile = join(folder, "group.json");
const allFree = (port) =>
  assertFree(Array.from({ length: 50 }, (_, offset) => port + offset)).then(
    () => true,
    () => false,
  );

async function startGroup(port, ...more) {
  const started = startPeerway(dev(port, ...more), { detached: true });
  onTestFinished(() => started.child.kill("SIGKILL"));
  await expect.poll(() => started.output.stderr || started.output.stdout, { timeout: 50_000 }).toMatch(/Ctrl-C/);
  return { ...started, group: JSON.parse(readFileSync(groupFile, "utf8")) };
}

test.skipIf(lacksTool("curl"))("a first start makes a call, stays up, and Ctrl-C stops every process", async () => {
  const port = await freePorts(50);
  const { child, output, done, group } = await startGroup(port);
  const { directory, provider, consumer } = group.peers;
  for (const path of [
    ...Object.values(group.ca),
    ...[directory, provider, consumer].flatMap(({ cert, key }) => [cert, key]),
  ]) {
    expect([path, isAbsolute(path), existsSync(path)]).toEqual([path, true, true]);
  }
  expect(statSync(provider.key).mode & 0o077).toBe(0);
  expect([provider.inwayPid, consumer.outwayPid].map((pid) => process.kill(pid, 0))).toEqual([true, true]);

  const curl = async (...args) => (await launch("curl", ["-sS", ...args]).done).stdout;
  expect(await curl(.../^ {2}curl (.*)$/m.exec(output.stdout)[1].split(" "))).toContain(`"caller":"${consumer.id}"`);
  expect(await curl("-H", `Fsc-Grant-Hash: ${group.service.grantHash}`, `${consumer.outway}/a`)).toContain(
    '"path":"/a"',
  );
  const mutual = ["--cacert", group.ca.root, "--cert", consumer.cert, "--key", consumer.key];
  expect(JSON.parse(await curl(...mutual, `${provider.manager}/v1/peer`)).peer_name).toBe(provider.name);
  expect(await curl("--cacert", group.ca.root, `${directory.public}/ocen/certs`)).toContain("RS256");
  expect(await commandFor(consumer.target).json("contract", "list")).toMatchObject([{ state: "valid" }]);
  const [, origin, key] = /^ {2}provider +(\S+)#(\S+)$/m.exec(output.stdout);
  expect(await curl("-H", `Authorization: Bearer ${key}`, `${origin}api/peer`)).toContain(provider.inway);
  expect((await peerway(dev(await freePorts(50)))).stderr).toMatch(/already running/);

  process.kill(-child.pid, "SIGINT");
  expect(await done).toMatchObject({ status: 0, stderr: "", stdout: expect.not.stringContaining("has stopped") });
  expect(await allFree(port)).toBe(true);

  const logs = globSync(join(folder, "*/logs/*.log")).flatMap((path) => readFileSync(path, "utf8").trim().split("\n"));
  expect(logs.map((line) => JSON.parse(line).service)).toEqual(expect.arrayContaining(["token", "inway", "outway"]));
  const { secret } = JSON.parse(readFileSync(join(consumer.target, "admin.json")));
  expect(logs.join()).not.toMatch(new RegExp(`eyJ[\\w-]+\\.eyJ|PRIVATE KEY|${secret}`));
});

test.skipIf(lacksTool("python3"))(
  "a second start reuses the state on other ports, offers a server that is not ours, and ends even when it is killed",
  async () => {
    const before = existsSync(groupFile)
      ? readFileSync(groupFile)
      : (await peerway(dev(await freePorts(50), "--once", "--json"))).stdout;
    const configuration = join(folder, "consumer", "peerway.config.json");
    writeFileSync(configuration, ENCODINGS["UTF-16LE"](`// mine\n${readFileSync(configuration, "utf8")}`));
    const [port, filesPort] = [await freePorts(50), await freePorts(1)];
    writeFileSync(join(scratch, "a file.txt"), "served by Python");
    const python = launch("python3", ["-m", "http.server", String(filesPort), "--bind", "127.0.0.1"], { cwd: scratch });
    onTestFinished(() => python.child.kill());

    const { child, group } = await startGroup(port, "--service", `hello=http://127.0.0.1:${filesPort}`);
    expect(group.service.grantHash).toBe(JSON.parse(before).service.grantHash);
    expect(readFileSync(configuration, "utf8")).toMatch(/^\/\/ mine/);
    expect((await send(`${group.service.url}a%20file.txt`)).text).toBe("served by Python");
    expect((await send(`${group.service.url}missing`)).status).toBe(404);
    child.kill("SIGKILL");
    await expect.poll(() => allFree(port)).toBe(true);
  },
);

test("a service that does not answer is reported, and no group.json is left", async () => {
  const port = await freePorts(50);
  const { status, stderr } = await peerway(dev(port, "--once", "--service", `down=http://127.0.0.1:${port + 49}`));
  expect([status, existsSync(groupFile), await allFree(port)]).toEqual([1, false, true]);
  expect(stderr).toMatch(/Start your service first/);
});

test("it starts with keys, HTTPS, an access log and a policy server that is down", async () => {
  const own = join(scratch, "strict");
  const start = async () => peerway(["dev", "--dir", own, "--port", String(await freePorts(50)), "--once"]);
  await start();
  const policy = Object.fromEntries(["inway", "contracts"].map((point) => [point, "http://127.0.0.1:1/v0/data/p"]));
  for (const [label, more] of Object.entries({
    consumer: { outwayAuth: "required", outwayTls: true },
    provider: { policy, accessLog: true },
  })) {
    const file = join(own, label, "peerway.config.json");
    const held = JSON.parse(readFileSync(file, "utf8"));
    writeFileSync(file, JSON.stringify({ ...held, fsc: { ...held.fsc, ...more } }));
  }
  const { status, stdout, stderr } = await start();
  expect([status, stderr, existsSync(join(own, "group.json"))]).toEqual([0, "", true]);
  expect(stdout).toMatch(/GET https:.* was refused.*policy server gave no decision.*client add NAME --links hello/s);
});

test("a busy port gets a clear message", async () => {
  const port = await freePorts(50);
  onTestFinished((await serve(createServer(), port + 23)).close);
  const stderr = expect.stringMatching(new RegExp(`^error: Port ${port + 23} .* in use.*--port\\.\n$`));
  expect(await peerway(dev(port))).toMatchObject({ status: 1, stderr });
});
