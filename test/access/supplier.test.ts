// One file for many customers.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { moveClock } from "../support/clock.ts";
import { connection, contract, now } from "../support/contracts.ts";
import { accessWorld, DAY, reference } from "./support.ts";

const { world, provider, supplier, customers, service, agree, outcomeOf, accesses, apply, configure } =
  await accessWorld();
const [a, b] = customers;

async function agreeAll() {
  for (const waiting of await provider.admin.all("/contracts", { state: "proposed" })) await agree(waiting);
}

const listed = async () =>
  (await supplier.admin.all("/directory/services", { name: "zaken" }))
    .map(({ delegator, externalReference, properties }) =>
      `${delegator ?? externalReference.delegatorId} ${properties?.v ?? ""}`.trim(),
    )
    .sort();

test("one Service is published for a list of customers, and a link to it is kept for each", async () => {
  const publish = [{ onBehalfOf: a.id }, { onBehalfOf: b.id }, reference("X"), reference("Y")];
  const offer = (list) => ({ services: { zaken: { url: service.url, publish: list } } });
  expect(await apply(provider, offer(publish), "--check")).toMatchObject({ status: 2, steps: { length: 5 } });
  expect((await apply(provider, offer(publish))).steps).toEqual([
    "add zaken done",
    ...Array(4).fill("publish zaken done"),
  ]);
  await agreeAll();
  expect(await listed()).toEqual([a.id, b.id, "X", "Y"]);
  expect(await apply(provider, offer(publish), "--check")).toMatchObject({ status: 0, steps: [] });

  const to = { peer: provider.id, service: "zaken" };
  const links = {
    a: { ...to, serviceDelegator: a.id },
    b: { ...to, serviceDelegator: b.id },
    "b-for-x": { ...to, serviceDelegator: b.id, ...reference("X") },
    "b-for-a": { ...to, serviceDelegator: b.id, onBehalfOf: a.id },
  };
  expect(await apply(supplier, { links })).toMatchObject({ status: 0, steps: { length: 8 } });
  await agreeAll();
  expect(await Promise.all(Object.keys(links).map((name) => outcomeOf(name)))).toMatchObject([
    { offeredFor: a.id, onBehalfOf: undefined },
    { offeredFor: b.id, onBehalfOf: undefined },
    { offeredFor: b.id, onBehalfOf: "X" },
    { offeredFor: b.id, onBehalfOf: a.id },
  ]);
  const { steps, results } = await apply(supplier, { links: { ...links, a: to, vague: to } });
  expect([steps, results[0].error]).toEqual([
    ["link vague failed"],
    expect.stringContaining(`serviceDelegator ${b.id}`),
  ]);

  // One customer leaves, and another's properties change and change back.
  const withVersion = (v) => [publish[0], publish[1], { ...publish[2], properties: { v } }];
  for (const v of [1, 2, 1]) {
    expect((await apply(provider, offer(withVersion(v)))).steps).toEqual(["publish zaken done"]);
    await agreeAll();
    expect(await listed()).toEqual([a.id, b.id, `X ${v}`, "Y"]);
  }
  expect((await apply(provider, offer(withVersion(1)), "--prune")).steps).toEqual(Array(3).fill("revoke zaken done"));
  expect(await listed()).toEqual([a.id, b.id, "X 1"]);
});

test("only the Grants that are wanted are renewed", async () => {
  const names = ["wanted", "removed"];
  for (const name of names) await provider.offer(name);
  const grants = names.map((name) => connection("2.0.0", supplier, provider, name, { domain: "LOCALHOST" }));
  const { content } = contract("2.0.0", grants, { validity: { not_before: now(), not_after: now() + 30 * DAY } });
  await agree(supplier.admin.call("POST", "/contracts", { content }));
  await provider.admin.call("DELETE", "/services/removed");
  moveClock(25 * DAY);
  const { steps } = await apply(supplier, { links: { wanted: { peer: provider.id, service: "wanted" } } });
  expect(steps).toEqual(["link wanted done", "renew wanted done"]);
  const [{ pending }] = await accesses(provider, "wanted");
  expect((await provider.show({ hash: pending[0] })).grants).toMatchObject([
    { service: { name: "wanted" }, outway: { domainName: "localhost" } },
  ]);
  await provider.decide("reject", { hash: pending[0] });
});

test("an entry whose file is missing, or whose Peer is unknown, stops no other", async () => {
  const services = {
    broken: { url: "https://a", ca: "missing.pem", publish: true },
    fine: { url: service.url, publish: true },
  };
  const offered = await apply(provider, { services });
  expect(offered).toMatchObject({
    status: 1,
    steps: ["add broken failed", "publish broken failed", "add fine done", "publish fine done"],
  });
  expect(offered.results[0].error).toMatch(/Cannot read/);
  const links = { lost: { peer: "nobody", service: "fine" }, fine: { peer: provider.id, service: "fine" } };
  expect((await apply(supplier, { links })).steps).toEqual([
    "link lost done",
    "connect lost failed",
    "link fine done",
    "connect fine done",
  ]);
});

test("a file that says the same in other words has nothing to do", async () => {
  writeFileSync(join(world.folder, "key.txt"), "7");
  const file = (order, name) => ({
    services: {
      worded: {
        url: `${service.url}/api`,
        tokenData: Object.fromEntries(
          order([
            ["a", 1],
            ["b", 2],
          ]),
        ),
        allow: order(["GET /a", "GET /b"]),
        dropHeaders: order([name("X-A"), name("X-B")]),
        secretHeaders: { [name("X-Key")]: "@key.txt" },
        publish: {
          properties: Object.fromEntries(
            order([
              ["a", 1],
              ["b", 2],
            ]),
          ),
        },
      },
    },
  });
  await apply(
    provider,
    file((list) => list, String),
  );
  expect(
    (
      await apply(
        provider,
        file(
          (list) => list.toReversed(),
          (text) => text.toLowerCase(),
        ),
      )
    ).steps,
  ).toEqual([]);
});

test("a file that adds a Service under a used name says who can call it", async () => {
  await provider.offer("again");
  await agree(supplier.connect(provider, "again"));
  await provider.admin.call("DELETE", "/services/again");
  const { results } = await apply(provider, { services: { again: { url: service.url } } }, "--plan");
  expect(results).toMatchObject([{ detail: `at ${service.url}; earlier Contracts open it to Peer ${supplier.id}` }]);
});

test("the Directory is read once, and a provider without room is asked once", async () => {
  await provider.offer("crowded");
  await agreeAll();
  await configure(provider, { maxUndecided: 3 });
  const entry = (index) => [`crowded-${index}`, { peer: provider.id, service: "crowded", ...reference(`${index}`) }];
  const links = Object.fromEntries([...Array(8).keys()].map(entry));
  const run = async () => {
    for (const peer of [world.directory, supplier]) peer.aws.requests.length = 0;
    const { status, results } = await apply(supplier, { links });
    const count = (peer, text) =>
      peer.aws.requests.filter((request) => JSON.stringify([request.operation, request.input]).includes(text)).length;
    const outcomes = results.filter(({ action }) => action === "connect").map(({ outcome }) => outcome);
    await agreeAll();
    return [status, outcomes.join(), count(world.directory, '{"S":"publications"}'), count(supplier, '"Sign"')];
  };
  const times = (count, outcome) => Array(count).fill(outcome).join();
  expect(await run()).toEqual([0, `${times(3, "done")},${times(5, "postponed")}`, 1, 4]);
  expect(await run()).toEqual([0, `${times(3, "done")},${times(2, "postponed")}`, 0, 4]);
  expect(await run()).toEqual([0, times(2, "done"), 0, 2]);
});
