import { expect, test } from "vitest";
import { moveClock } from "../support/clock.ts";
import { connection, contract } from "../support/contracts.ts";
import { keyThumbprint } from "../support/foreign-peer.ts";
import { untilAll } from "../support/world.ts";
import { accessWorld, reference, renew, short } from "./support.ts";

const { provider, supplier, customers, service, agree, outcomeOf, callGets, accesses, newKey } = await accessWorld({
  customers: 1,
});
const [town] = customers;

async function linked(name, terms) {
  await provider.offer(name, service.url);
  const made = await agree(supplier.connect(provider, name, terms));
  await supplier.link(name, provider, name, { delegator: terms?.onBehalfOf });
  return made;
}

const expiring = async () => (await supplier.admin.get("/attention")).expiring;

test("provider, consumer and delegator see one access over its Contracts, and each can end it", async () => {
  for (const [index, ender] of [provider, supplier, town].entries()) {
    const name = `shared.${index}`;
    const first = await linked(name, { onBehalfOf: town.id });
    const second = await agree(renew(supplier, first));
    const third = await renew(supplier, second, { days: 400 });
    const rows = await Promise.all([provider, supplier, town].map((peer) => accesses(peer, name)));
    const [[{ id }]] = rows;
    const row = {
      id,
      service: name,
      state: "valid",
      contracts: [third.hash, second.hash, first.hash],
      pending: [third.hash],
    };
    expect(rows).toMatchObject([[row], [row], [row]]);
    const { stdout } = await ender.run("access", "list", "--service", name);
    expect(stdout).toMatch(/valid, renewal pending .* Supplier may call '.*' of Office on behalf of Town A$/m);
    const [typed] = /^shared\S+/m.exec(stdout);
    expect((await ender.run("access", "show", typed)).stdout).toMatch(
      new RegExp(`^${short(third)} +proposed .* awaits`, "m"),
    );
    expect(await outcomeOf(name)).toMatchObject({ status: 200 });

    expect((await ender.run("access", "end", typed)).stdout).toMatch(/The access has ended: Supplier .* may not call/);
    for (const peer of [provider, supplier, town])
      expect(await accesses(peer, name)).toMatchObject([{ state: "ended" }]);
    moveClock(3 * (index + 1));
    expect(await outcomeOf(name)).toMatchObject({ status: 400 });
    expect((await ender.run("access", "end", typed)).stdout).toMatch(/^The access had already ended/);
  }
});

test.for([
  ["permits", /not the ID of an access/],
  ["nothing.0000", /There is no access/],
])("the ID %s is refused", async ([id, message]) => {
  expect(await provider.run("access", "end", id)).toMatchObject({ status: 1, stderr: expect.stringMatching(message) });
});

test("ending one of two Contracts names the one that still holds, which calls go on under", async () => {
  const old = await linked("overlap");
  const successor = await agree(renew(supplier, old));
  const turnedDown = await renew(supplier, successor, { days: 500 });
  const [{ id }] = await accesses(provider, "overlap");
  const advice = `To end the whole access: peerway access end ${id.slice(0, 18)}`;
  const rejected = (await provider.run("contract", "reject", turnedDown.hash)).stdout;
  expect(rejected).toContain(`That still holds, under Contract ${short(successor)} and ${short(old)}`);
  const revoked = (await provider.run("contract", "revoke", successor.hash)).stdout;
  expect(revoked).toContain(`That still holds, under Contract ${short(old)}, until ${old.notAfter}. ${advice}`);
  await callGets("overlap", { status: 200, grantHash: old.grants[0].hash });
  expect((await provider.run("contract", "revoke", old.hash)).stdout).not.toContain("holds");
  moveClock(3);
  expect(await outcomeOf("overlap")).toMatchObject({ status: 400 });
});

test("a request says whether it is new or a renewal, and what differs", async () => {
  await provider.offer("asked");
  const said = async (proposal) => (await provider.run("contract", "show", (await proposal).hash)).stdout;
  const first = await supplier.connect(provider, "asked", { days: 30, properties: { a: 1, b: 2 } });
  expect(await said(first)).toContain("This access is new.");
  await agree(first);
  const same = await renew(supplier, first, { days: 30 });
  expect(await said(same)).toContain(`on the same terms. In force is Contract ${short(first)}.`);
  expect((await provider.run("contract", "list", "--state", "proposed")).stdout).toContain("proposed renewal");
  const other = { days: 60, properties: { a: 2 }, outway: { domainName: "localhost" } };
  expect(await said(supplier.connect(provider, "asked", other))).toContain(
    "with other properties, another Outway, and a longer period.",
  );
  expect(await said(supplier.connect(provider, "asked", reference("X")))).toContain("This access is new.");
  await provider.run("access", "end", first.accesses[0].id);
  expect(await said(supplier.connect(provider, "asked"))).toContain("asks again for an access that was ended");
});

test("asking, renewing or publishing twice proposes once, also at the same moment", async () => {
  await provider.offer("twice");
  const once = async (ask) => {
    const [one, ...others] = [...(await Promise.all([ask(), ask()])), await ask()];
    expect(others.map(({ hash }) => hash)).toEqual([one.hash, one.hash]);
    return one;
  };
  const orders = [
    { a: 1, b: 2 },
    { b: 2, a: 1 },
  ];
  const terms = () => ({ days: 3, properties: orders.reverse()[0] });
  const first = await agree(once(() => supplier.connect(provider, "twice", terms())));
  expect((await supplier.connect(provider, "twice", terms())).hash).toBe(first.hash);
  const successor = await once(() => renew(supplier, first));
  expect((await supplier.admin.get("/doctor")).find(({ check }) => check.endsWith(short(first)))).toMatchObject({
    message: expect.stringContaining("Its renewal is proposed"),
    mend: `Run: peerway contract show ${short(successor)}`,
  });
  await agree(successor);
  expect((await renew(supplier, first)).hash).toBe(successor.hash);
  await once(() => provider.publish("twice", terms()));
  expect((await accesses(provider, "twice")).map(({ contracts }) => contracts.length).sort()).toEqual([1, 2]);
});

test("a Contract ends soon unless its own access goes on, for the same Outway and the link's properties", async () => {
  await provider.offer("soon");
  const ask = (terms) => agree(supplier.connect(provider, "soon", terms));
  const ending = await ask({ days: 3, ...reference("X"), properties: { scope: "write" } });
  await ask(reference("Y"));
  await ask();
  await ask({ ...reference("X"), outway: { publicKeyThumbprint: "ab".repeat(32) } });
  expect(await expiring()).toEqual([ending.hash]);
  await ask({ ...reference("X"), properties: { scope: "read" } });
  expect(await expiring()).toEqual([]);
  await supplier.link("soon", provider, "soon", { delegatorId: "X", properties: { scope: "write" } });
  expect(await expiring()).toEqual([ending.hash]);
  await agree(renew(supplier, ending));
  expect(await expiring()).toEqual([]);
});

test("a Contract that is also for another access is ended only when the operator says so", async () => {
  const names = ["left", "right"];
  for (const name of names) await provider.offer(name);
  const { content } = contract(
    "2.0.0",
    names.map((name) => connection("2.0.0", supplier, provider, name)),
  );
  const both = await agree(supplier.admin.call("POST", "/contracts", { content }));
  const [left, right] = both.accesses.map(({ id }) => id);
  const refused = { status: 1, stderr: expect.stringContaining(right.slice(0, 16)) };
  expect(await provider.run("access", "end", left)).toMatchObject(refused);
  expect(await provider.run("service", "remove", "left", "--end-access")).toMatchObject(refused);
  expect(await provider.stateOf(both)).toBe("valid");
  expect((await provider.run("access", "end", left, "--with-others")).stdout).toContain(right.slice(0, 16));
  expect(await provider.stateOf(both)).toBe("revoked");
});

test("a Service that takes a used name is told of its callers, unless their access was ended with the first", async () => {
  await linked("reused");
  const caller = new RegExp(`^  reused\\.\\w+  Supplier \\(${supplier.id}\\)$`, "m");
  expect((await provider.run("service", "remove", "reused")).stdout).toMatch(caller);
  expect(await accesses(provider, "reused")).toMatchObject([{ problem: expect.stringContaining("not offered") }]);
  expect((await provider.run("service", "add", "reused", `${service.url}/new`)).stdout).toMatch(caller);
  expect(await outcomeOf("reused")).toMatchObject({ status: 200 });

  expect((await provider.run("service", "remove", "reused", "--end-access")).stdout).toMatch(/Contract \S+ is ended/);
  expect((await provider.run("service", "add", "reused", `${service.url}/newer`)).stdout).not.toMatch(caller);
  moveClock(3);
  expect(await outcomeOf("reused")).toMatchObject({ status: 400 });
});

test("several Contracts are accepted at once, and one that is refused does not stop the others", async () => {
  await provider.offer("several");
  const asked = await Promise.all(["X", "Y"].map((id) => supplier.connect(provider, "several", reference(id))));
  expect((await provider.run("contract", "accept", short(asked[0]), "--dry-run")).stderr).toMatch(/not an option/);
  expect(await provider.stateOf(asked[0])).toBe("proposed");
  const { status, stdout, stderr } = await provider.run(
    "contract",
    "accept",
    short(asked[0]),
    "none",
    short(asked[1]),
    "--json",
  );
  expect([status, stderr]).toEqual([1, expect.stringMatching(/^error: none: No Contract/)]);
  expect(JSON.parse(stdout)).toMatchObject(asked.map(({ hash }) => ({ hash, state: "valid" })));
});

test("a renewal keeps a second Outway, and moves a Grant for an earlier key to the installed one", async () => {
  const [second, next] = [newKey(), newKey()];
  const ours = await linked("keys");
  const theirs = await agree(
    supplier.run.json("contract", "connect", provider.id, "keys", "--outway-cert", second.certFile),
  );
  const keyAfterRenewal = async (made) =>
    (await renew(supplier, made, { days: 9 })).grants[0].outway.publicKeyThumbprint;
  expect(await keyAfterRenewal(theirs)).toBe(keyThumbprint(second.cert));

  await supplier.admin.call("PUT", "/certificates/tls", {
    cert: next.chain,
    key: next.key,
    uses: ["outway"],
    force: true,
  });
  expect(await accesses(supplier, "keys")).toMatchObject([{ state: "valid", problem: expect.stringContaining("key") }]);
  await callGets("keys", { status: 400 });
  expect([await keyAfterRenewal(ours), await keyAfterRenewal(theirs)]).toEqual(
    [next, second].map(({ cert }) => keyThumbprint(cert)),
  );
  await untilAll([supplier], ours, "valid");
});
