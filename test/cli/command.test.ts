import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { commandHere, ENCODINGS, peerway, peerwayHere } from "../support/command.ts";
import { connection, contract, publication } from "../support/contracts.ts";
import { send } from "../support/http.ts";
import { agreed, createWorld } from "../support/world.ts";

const world = await createWorld();
const provider = await world.peer({ inway: true });
const consumer = await world.peer({ outway: true });
const service = await world.service();
const [asProvider, asConsumer] = [commandHere(provider), commandHere(consumer)];
const file = (content) => {
  const path = join(world.folder, `${world.nextId()}.json`);
  writeFileSync(path, content);
  return path;
};
const failure = (message) => ({ status: 1, stdout: "", stderr: expect.stringMatching(message) });

test("two operators publish, connect, accept, link, call, revoke and remove", async () => {
  expect(await asProvider.json("service", "add", "permits", service.url)).toMatchObject({ published: false });
  expect(await asProvider.json("service", "publish", "permits")).toMatchObject({ state: "valid", version: "2.0.0" });
  expect((await asProvider("service", "list")).stdout).toMatch(/^NAME +URL +PUBLISHED$.*^permits +http\S+ +yes$/ms);
  expect((await asConsumer.json("directory", "peers")).map(({ id }) => id)).toContain(provider.id);
  expect(await asConsumer.json("directory", "services")).toMatchObject([{ name: "permits", peerId: provider.id }]);

  const { hash, grants } = await asConsumer.json("contract", "connect", provider.id, "permits", "--fsc-version", "1.1");
  expect((await asConsumer("link", "set", "p", provider.id, "permits")).stdout).toMatch(/does not work yet.*unsigned/);
  expect(await asProvider.json("contract", "list", "--state", "proposed")).toMatchObject([{ hash, version: "1.1" }]);
  expect((await asProvider("contract", "accept", hash.slice(5, 15))).stdout).toMatch(/is valid/);
  expect(await asConsumer.json("link", "list")).toMatchObject([{ name: "p", grantHash: grants[0].hash }]);
  expect((await consumer.call("/p/hello")).body.url).toBe("/hello");

  expect((await asConsumer("contract", "show", grants[0].hash)).stdout).toContain(
    `(${consumer.id}) may call 'permits'`,
  );
  expect(await asConsumer.json("contract", "revoke", hash)).toMatchObject({ hash, state: "revoked" });
  expect(await asConsumer.json("link", "remove", "p")).toEqual({ name: "p" });
  expect((await asProvider.json("service", "remove", "permits")).revoked).toHaveLength(1);
  expect(await consumer.admin.all("/directory/services")).toEqual([]);
});

describe("contract create", async () => {
  await provider.offer("maps");
  const grant = (version) => connection(version, consumer, provider, "maps");

  test("fills in a draft, in the version that its Grants are written in", async () => {
    const draft = file(`{ // a comment\n "grants": [{ "data": ${JSON.stringify(grant("1.1"))} }], }`);
    const created = await asConsumer.json("contract", "create", draft, "--days", "2");
    expect(created).toMatchObject({ state: "proposed", version: "1.1" });
    expect(await asProvider.json("contract", "reject", created.hash)).toMatchObject({ state: "rejected" });
  });

  test("refuses times in milliseconds, which would make a Contract last for ever", async () => {
    const draft = { grants: [{ data: grant("2.0.0") }], validity: { not_before: 0, not_after: Date.now() } };
    expect(await asConsumer("contract", "create", file(JSON.stringify(draft)))).toMatchObject(failure(/milliseconds/));
  });

  test("keeps a complete Contract's hash, even one that starts with a hyphen", async () => {
    let complete = contract("2.0.0", grant("2.0.0"));
    while (complete.hash[5] !== "-") complete = contract("2.0.0", grant("2.0.0"));
    const path = file(JSON.stringify({ content: complete.content }));
    expect(await asConsumer.json("contract", "create", path)).toMatchObject({ hash: complete.hash });
    expect(await asProvider.json("contract", "show", complete.hash.slice(5, 13))).toMatchObject({
      hash: complete.hash,
    });
  });
});

describe("contract hash", () => {
  const { content, hash, grants } = contract(
    "2.0.0",
    publication(world.directory, provider, "maps", { properties: { city: "Zürich 😀" } }),
  );

  test.each(Object.entries(ENCODINGS))("reads a file with %s", async (_name, encode) => {
    const { stdout } = await peerwayHere([
      "contract",
      "hash",
      file(encode(JSON.stringify(content, null, 2))),
      "--json",
    ]);
    expect(JSON.parse(stdout)).toEqual({ hash, grants });
  });

  test.each([
    [Buffer.from('{"a": "caf\xe9"}', "latin1"), /not UTF-8 or UTF-16/],
    ['{\n"grants": [}', /line 2/],
    [JSON.stringify({ ...content, group_id: 1 }), /group_id: expected string/],
    [" ".repeat(3 << 20), /limit of 2 MiB/],
  ])("names what is wrong with a file (%#)", async (bytes, message) => {
    expect(await peerwayHere(["contract", "hash", file(bytes)])).toMatchObject(failure(message));
  });
});

test("other people's text cannot steer the terminal", async () => {
  const rude = await world.foreign({ name: "Evil\u001b[2J\u009b\u202eInc" });
  await agreed(rude, world.directory, contract("2.0.0", publication(world.directory, rude, "rude")));
  const [forPeople, forScripts] = [
    await asConsumer("directory", "services"),
    await asConsumer("directory", "services", "--json"),
  ];
  expect(forPeople.stdout).toContain("Evil\\u001b[2J\\u009b\\u202eInc");
  expect(forPeople.stdout + forScripts.stdout).toMatch(/^[\n\x20-\x7e]*$/);
  expect(JSON.parse(forScripts.stdout)[0].peerName).toBe(rude.name);
});

test("errors say what to do next", async () => {
  await provider.offer("taken");
  const results = await Promise.all([
    peerway(["contract", "list"]),
    asProvider("contract", "show", "zzzzzzzzzz"),
    asProvider("service", "add", "taken", "http://127.0.0.1:2"),
    asProvider("service", "add", "..", "http://127.0.0.1:2"),
    asProvider("service", "add", "secret", "http://user:hunter2@127.0.0.1:2"),
    asConsumer("service", "add", "a", "http://127.0.0.1:2"),
    asProvider("link", "set", "a", consumer.id, "a"),
  ]);
  const messages = [
    /--target/,
    /single quotes/,
    /--replace/,
    /cannot be a name/,
    /^(?!.*hunter2).*password/,
    /inwayAddress/,
    /fsc\.outway/,
  ];
  expect(results).toMatchObject(messages.map(failure));
});

test("a prefix that fits several Contracts is refused", async () => {
  const foreign = await world.foreign();
  const proposals = Array.from({ length: 65 }, () =>
    contract("2.0.0", connection("2.0.0", foreign, provider, "taken")),
  );
  const twins = Object.values(Object.groupBy(proposals, ({ hash }) => hash[5])).find((group) => group.length > 1);
  for (const twin of twins) await foreign.submit(provider, twin);
  await expect(provider.decide("accept", { hash: twins[0].hash[5] })).rejects.toThrow(/Several Contracts/);
});

test("the local admin API and the local AWS endpoint need this run's secrets", async () => {
  const { url, secret } = JSON.parse(readFileSync(join(provider.folder, "admin.json")));
  const statusWith = async (authorization) => (await send(`${url}/services`, { headers: { authorization } })).status;
  expect([await statusWith(""), await statusWith("Bearer wrong"), await statusWith(`Bearer ${secret}`)]).toEqual([
    403, 403, 200,
  ]);
  const headers = { "x-amz-target": "DynamoDB_20120810.ListTables" };
  expect((await send(world.aws.environment.AWS_ENDPOINT_URL, { method: "POST", headers, json: {} })).text).toMatch(
    /UnrecognizedClient/,
  );
});

test("a peer that is not running is reported as such", async () => {
  await consumer.stop();
  expect(await peerway(["link", "list"], { env: { PEERWAY_TARGET: consumer.folder } })).toMatchObject(
    failure(/npm start/),
  );
});
