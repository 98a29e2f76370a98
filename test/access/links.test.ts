import { expect, test } from "vitest";
import { moveClock } from "../support/clock.ts";
import { launch } from "../support/command.ts";
import { accessWorld, reference } from "./support.ts";

const { provider, supplier, customers, service, agree, outcomeOf, callGets, apply } = await accessWorld();
const [a, b] = customers;
const setLink = (name, ...flags) => supplier.run("link", "set", name, provider.id, name.split("-")[0], ...flags);
const linkNamed = async (name) => (await supplier.admin.all("/links")).find((link) => link.name === name);
const finding = async (check) => (await supplier.admin.get("/doctor")).find((each) => each.check === check);

// Each step is past the time for which the proxies keep what they have read.
function clock() {
  let seconds = 0;
  return () => {
    seconds += 3;
    moveClock(seconds);
  };
}

async function offeredForBoth(name) {
  await provider.offer(name, service.url);
  for (const { id } of customers) await agree(provider.publish(name, { onBehalfOf: id }));
}

test("a link to a Service that is offered for one party stays with it, also once that access has ended", async () => {
  const later = clock();
  await offeredForBoth("zaken");
  const first = await agree(supplier.connect(provider, "zaken", { serviceDelegator: a.id }));
  expect((await setLink("zaken")).stdout).toContain(`offered for Town A (${a.id})`);
  await agree(supplier.connect(provider, "zaken", { serviceDelegator: b.id }));
  await setLink("zaken");
  expect(await outcomeOf("zaken")).toMatchObject({ status: 200, offeredFor: a.id });

  expect(await setLink("zaken-new")).toMatchObject({
    status: 1,
    stderr: `error: 2 accesses fit. Say which you mean, with --service-delegator ${a.id}, or --service-delegator ${b.id}.\n`,
  });
  await setLink("zaken-b", "--service-delegator", "Town B");
  const forged = { headers: { "Peerway-Offered-For": a.id, peerway_offered_for: a.id } };
  expect(await outcomeOf("zaken-b", forged)).toMatchObject({ offeredFor: b.id });
  expect(service.calls.at(-1).rawHeaders.filter((text) => /offered.for/i.test(text))).toHaveLength(1);

  await a.decide("revoke", first);
  later();
  expect(await outcomeOf("zaken")).toMatchObject({ status: 400, message: expect.stringContaining("revoked") });
  expect((await finding("link zaken")).mend).toMatch(
    new RegExp(`connect ${provider.id} zaken --service-delegator ${a.id}$`),
  );
});

test("a link in our own name never calls in a customer's, and one for a customer never in ours", async () => {
  const later = clock();
  await provider.offer("fines", service.url);
  const own = await agree(supplier.connect(provider, "fines"));
  await setLink("fines");
  await agree(supplier.connect(provider, "fines", reference("X")));
  await setLink("fines-after");
  await setLink("fines-x", "--delegator-id", "X");
  await setLink("fines-y", "--delegator-id", "Y");
  const behalves = async () => {
    const outcomes = await Promise.all(["fines", "fines-after", "fines-x", "fines-y"].map((link) => outcomeOf(link)));
    return outcomes.map(({ status, onBehalfOf = "own" }) => (status === 200 ? onBehalfOf : status));
  };
  expect(await behalves()).toEqual(["own", "own", "X", 400]);
  await provider.decide("revoke", own);
  await setLink("fines-after", "--no-service-delegator");
  later();
  expect(await behalves()).toEqual([400, 400, "X", 400]);
  expect((await setLink("fines-x", "--delegator-id", "X", "--on-behalf-of", a.id)).stderr).toMatch(/not both/);
});

test("a link that was set before any Contract goes to the first that turns valid, whenever it is first called", async () => {
  const later = clock();
  await offeredForBoth("early");
  expect((await setLink("early")).stdout).toMatch(/does not work yet.*\n.*stays with the first access/);
  const [forA, forB] = [
    await supplier.connect(provider, "early", { serviceDelegator: a.id }),
    await supplier.connect(provider, "early", { serviceDelegator: b.id }),
  ];
  await agree(forB);
  await agree(forA);
  expect(await outcomeOf("early")).toMatchObject({ offeredFor: b.id });
  expect((await supplier.records.links.get("early")).bound).toEqual({ serviceDelegator: b.id, hadChoice: true });
  expect(await finding("binding early")).toMatchObject({ status: "warning", message: expect.stringContaining(b.id) });
  await provider.decide("revoke", forB);
  await setLink("early");
  later();
  expect(await outcomeOf("early")).toMatchObject({ status: 400 });
  await setLink("early", "--service-delegator", b.id);
  expect(await finding("binding early")).toBeUndefined();
});

test("a link without properties does not take up those of a new entry beside it", async () => {
  const later = clock();
  await provider.offer("plain", service.url);
  await agree(supplier.connect(provider, "plain"));
  await setLink("plain");
  const entry = { peer: provider.id, service: "plain" };
  expect((await apply(supplier, { links: { plain: entry } })).steps).toEqual([]);
  later();
  await apply(supplier, { links: { plain: entry, "plain-write": { ...entry, properties: { scope: "write" } } } });
  await agree((await provider.admin.all("/contracts", { state: "proposed" }))[0]);
  later();
  expect([(await outcomeOf("plain")).scope, (await outcomeOf("plain-write")).scope]).toEqual([undefined, "write"]);

  await supplier.run("client", "add", "desk", "--links", "plain");
  const { results } = await apply(supplier, { links: { plain: { ...entry, ...reference("X") } } }, "--plan");
  expect(results[0].detail).toMatch(/also for the keys of desk$/);
  await supplier.run("client", "remove", "desk");
});

test("calls carry the properties that a link states, also when the file goes back to earlier ones", async () => {
  const later = clock();
  await provider.offer("files", service.url);
  const file = (scope) => ({
    links: { files: { peer: provider.id, service: "files", properties: scope && { scope } } },
  });
  const applied = async (scope) => {
    const { steps } = await apply(supplier, file(scope));
    for (const waiting of await provider.admin.all("/contracts", { state: "proposed" })) await agree(waiting);
    later();
    const { status, scope: carried } = await outcomeOf("files");
    return [steps.join(), status, carried];
  };
  for (const scope of [undefined, "read", "write"]) {
    expect(await applied(scope)).toEqual(["link files done,connect files done", 200, scope]);
  }
  for (const scope of ["read", undefined]) expect(await applied(scope)).toEqual(["link files done", 200, scope]);
  expect(await applied(undefined)).toEqual(["", 200, undefined]);

  await setLink("files-write", "--properties", '{"scope":"write"}');
  await setLink("files-admin", "--properties", '{"scope":"admin"}');
  expect(await outcomeOf("files-write")).toMatchObject({ scope: "write" });
  expect(await outcomeOf("files-admin")).toMatchObject({ message: expect.stringContaining("the link's properties") });
  expect((await setLink("files-big", "--properties", JSON.stringify({ a: "x".repeat(4096) }))).stderr).toMatch(/4 KiB/);
});

test.for([
  ["another Peer", ["--on-behalf-of", a.id], { onBehalfOf: a.id }],
  [
    "a reference",
    ["--delegator-id", "O'Brien", "--properties", '{"scope":"a b"}'],
    { onBehalfOf: "O'Brien", scope: "a b" },
  ],
])("the doctor's advice for a link on behalf of %s makes that link work", async ([, flags, expected], { task }) => {
  const name = `advised${task.id.at(-1)}`;
  await provider.offer(name, service.url);
  await setLink(name, ...flags);
  const [, command] = (await finding(`link ${name}`)).mend.split("To propose one: peerway ");
  const words = (await launch("sh", ["-c", `printf '%s\\n' ${command}`]).done).stdout.trimEnd().split("\n");
  await agree(supplier.run.json(...words));
  await callGets(name, { status: 200, ...expected });
});

test("a client's key opens its link's own access, and no later link of that name", async () => {
  await provider.offer("keyed", service.url);
  const own = await agree(supplier.connect(provider, "keyed"));
  const customer = await agree(supplier.connect(provider, "keyed", reference("X")));
  await setLink("keyed");
  const { key } = await supplier.run.json("client", "add", "portal", "--links", "keyed");
  const withKey = (more) => ({ headers: { "proxy-authorization": `Bearer ${key}`, ...more } });
  const byHash = async ({ grants }) => (await outcomeOf("", withKey({ "fsc-grant-hash": grants[0].hash }))).status;
  expect([await byHash(own), await byHash(customer)]).toEqual([200, 403]);
  expect((await setLink("keyed", "--delegator-id", "X")).stdout).toContain("keys of these clients follow it: portal.");

  expect((await supplier.run("link", "remove", "keyed")).stdout).toContain("taken from the clients portal");
  await setLink("keyed");
  // The Outway still has the client as it was, and reads the link for the first time.
  expect(await outcomeOf("keyed", withKey())).toMatchObject({ status: 403 });
  clock()();
  expect([(await outcomeOf("keyed", withKey())).status, await byHash(own)]).toEqual([403, 403]);
  expect(await linkNamed("keyed")).toMatchObject({ grantHash: own.grants[0].hash });

  // An earlier release left the name of a removed link with its clients.
  await supplier.records.clients.update("portal", (held) => ({ ...held, links: ["keyed-gone"] }));
  await setLink("keyed-gone");
  expect(await supplier.run.json("client", "list")).toMatchObject([{ links: [] }]);
});
