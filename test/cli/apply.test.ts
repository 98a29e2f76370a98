import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { apply } from "../../cli/fsc/apply/apply.ts";
import { moveClock } from "../support/clock.ts";
import { ENCODINGS } from "../support/command.ts";
import { examplesIn, runExamples } from "../support/manual.ts";
import { certify, TLS } from "../support/openssl.ts";
import { createWorld, untilAll } from "../support/world.ts";

const world = await createWorld();
const us = await world.peer({ inway: true, outway: true });
const provider = await world.peer({ inway: true, id: "00000009876543210000" });
await provider.offer("addresses");

function saved(name, content) {
  writeFileSync(
    join(world.folder, name),
    typeof content === "string" || Buffer.isBuffer(content) ? content : JSON.stringify(content),
  );
  return join(world.folder, name);
}

const steps = async (wanted, options = {}) =>
  (await apply(us.admin, saved("wanted.json", wanted), options)).json.map(
    ({ action, name, outcome }) => `${action} ${name} ${outcome}`,
  );

const link = { peer: provider.id, service: "addresses", days: 20 };
const maps = { url: "http://127.0.0.1:1/maps", publish: { days: 20 }, secretHeaders: { "X-Key": "@key.txt" } };
const wanted = { services: { maps }, links: { one: link, two: link } };
const contracts = () => us.admin.all("/contracts");

test("a plan changes nothing, a run makes the peer match, and a second run changes nothing", async () => {
  saved("key.txt", "first\n");
  const all = ["add maps", "publish maps", "link one", "connect one", "link two"];
  const empty = await us.snapshot();
  expect(await steps(wanted, { plan: true })).toEqual(all.map((step) => `${step} planned`));
  expect(await us.snapshot()).toEqual(empty);
  expect(await steps(wanted)).toEqual(all.map((step) => `${step} done`));
  await untilAll(
    [us],
    (await contracts()).find(({ grants }) => grants[0].kind === "publication"),
    "valid",
  );

  const before = await us.snapshot();
  for (const encode of Object.values(ENCODINGS))
    expect(await steps(encode(`// Ours\n${JSON.stringify(wanted)}`))).toEqual([]);
  expect(await us.snapshot()).toEqual(before);
});

test("a public URL is set, kept in any spelling, and taken away", async () => {
  const withUrl = (publicUrl) => ({
    services: { maps: { ...maps, publicUrl } },
    links: { one: { ...link, publicUrl } },
  });
  const both = ["change maps done", "link one done"];
  expect([await steps(withUrl("https://A.nl:443/x/")), await steps(withUrl("https://a.nl/x"))]).toEqual([both, []]);
  expect((await us.admin.all("/links")).map(({ publicUrl }) => publicUrl)).toEqual(["https://a.nl/x", undefined]);
  expect(await steps(wanted)).toEqual(both);
});

test("a secret that has changed is set again", async () => {
  saved("key.txt", "second");
  expect([await steps(wanted), await steps(wanted)]).toEqual([["change maps done"], []]);
});

test.for([
  [{ services: { fine: { url: "http://a" }, bad: { url: "http://a", allow: ["x"] } } }, /services.bad: --allow/],
  [{ services: { fine: { url: "http://a" }, bad: { url: "http://a", secretHeaders: { A: "plain" } } } }, /must be @/],
  [{ services: { twice: { url: "http://a", publish: [{ days: 1 }, { days: 2 }] } } }, /two entries for one party/],
  [{ services: { fine: { url: "http://a" } }, links: { a: { ...link, publicUrl: "a.nl" } } }, /links.a: --public-url/],
  [{ services: { fine: { url: "http://a" } }, links: { "a/b": link } }, /links.a\/b.*cannot be a name/],
  [{ service: {} }, /"service"/],
])("a mistake in the file's own text stops it before its first step (%#)", async ([file, message]) => {
  const before = await us.snapshot();
  await expect(steps(file)).rejects.toThrow(message);
  expect(await us.snapshot()).toEqual(before);
});

test("what is near its end is renewed, once", async () => {
  await provider.decide(
    "accept",
    (await contracts()).find(({ state }) => state === "proposed"),
  );
  moveClock(10 * 86_400);
  expect(await steps(wanted)).toEqual([]);
  moveClock(15 * 86_400);
  expect([await steps(wanted), await steps(wanted)]).toEqual([["renew maps done", "renew one done"], []]);
});

test("a step that fails does not stop the others", async () => {
  const { exitCode } = process;
  expect(await steps({ links: { typo: { ...link, service: "adresses" }, three: link } })).toEqual([
    "link typo done",
    "connect typo failed",
    "link three done",
  ]);
  expect(process.exitCode).toBe(1);
  process.exitCode = exitCode;
});

test("only --prune removes, and only of what the file speaks of", async () => {
  await us.offer("stray");
  const less = { services: { maps: { ...maps, publish: false } } };
  expect(await steps(less)).toEqual([]);
  expect(await steps(less, { prune: true })).toEqual(["revoke maps done", "revoke maps done", "remove stray done"]);
  expect(await steps({ links: { one: link } }, { prune: true })).toEqual(
    ["three", "two", "typo"].map((name) => `remove ${name} done`),
  );
  expect((await us.admin.all("/services")).map(({ name }) => name)).toEqual(["maps"]);
});

test("the manual's page on Services runs as it is written", async () => {
  const { chain, key } = certify(world.folder, { subject: "/CN=Inway", issuer: world.issuer, extensions: TLS });
  const files = {
    "internal-ca.pem": world.ca,
    "inway.pem": chain,
    "inway.key": key,
    "api-key.txt": "7\n",
    "peer.json": examplesIn("guide/services.md", "jsonc")[0],
  };
  for (const [name, text] of Object.entries(files)) saved(name, text);
  const { status, stdout, stderr } = await runExamples(
    "guide/services.md",
    await world.peer({ inway: true, outway: true }),
    world.folder,
  );
  expect([status, stderr]).toEqual([0, ""]);
  expect(stdout).toMatch(/^connect +link addresses .* done$/m);
});
