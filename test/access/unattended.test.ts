// What programs ask for and accept, and what they leave to people.
import { createServer } from "node:http";
import { expect, test } from "vitest";
import { keepHouse } from "../../shared/fsc/manager/housekeeping.ts";
import { moveClock } from "../support/clock.ts";
import { commandHere } from "../support/command.ts";
import { connection, contract, now, publication } from "../support/contracts.ts";
import { serve } from "../support/http.ts";
import { untilAll } from "../support/world.ts";
import { accessWorld, DAY, pathOf, RULE, reference, renew } from "./support.ts";

const { world, provider, supplier, customers, service, agree, outcomeOf, accesses, apply, configure } =
  await accessWorld({ customers: 1 });
const [town] = customers;
const { directory } = world;

const fileFor = (name, more) => ({ links: { [name]: { peer: provider.id, service: name, days: 30, ...more } } });
const newest = async (peer, name) => (await accesses(peer, name))[0].history[0];
const countOf = async (name) => (await accesses(provider, name)).flatMap(({ contracts }) => contracts).length;

test("with both settings, an access that is in use lasts, and one that is not runs out", async () => {
  for (const [peer, fsc] of [
    [supplier, { autoRenew: true }],
    [provider, { autoRenew: true, acceptRenewals: true }],
    [town, { acceptRenewals: true }],
  ]) {
    await configure(peer, fsc);
  }
  const terms = { days: 30, onBehalfOf: town.id, properties: { scope: "read" } };
  for (const name of ["used", "unused"]) await provider.offer(name, service.url);
  for (const name of ["used", "unused"]) await agree(supplier.connect(provider, name, terms));
  await agree(provider.publish("used", { days: 30 }));
  await supplier.link("used", provider, "used", { delegator: town.id });
  const runSchedules = () => Promise.all([supplier, provider].map((peer) => peer.runSchedule()));

  moveClock(19 * DAY);
  await runSchedules();
  expect(await countOf("used")).toBe(2);
  expect((await supplier.admin.get("/attention")).expiring).toHaveLength(1);
  for (const round of [1, 2, 3]) {
    moveClock(21 * round * DAY);
    for (const _ of [1, 2]) await runSchedules();
    await expect.poll(async () => (await accesses(provider, "used")).flatMap(({ pending }) => pending)).toEqual([]);
    expect([await countOf("used"), await countOf("unused")]).toEqual([2 + 2 * round, 1]);
  }
  expect(await outcomeOf("used")).toMatchObject({ status: 200, onBehalfOf: town.id, scope: "read" });
  expect((await supplier.admin.all("/directory/services")).map(({ name }) => name)).toEqual(["used"]);
  const reasons = [...(await supplier.admin.all("/audit")), ...(await town.admin.all("/audit"))].map(
    ({ detail }) => detail,
  );
  expect(reasons).toEqual(expect.arrayContaining(["unasked, to renew", "unasked, as a renewal"]));
  await supplier.admin.call("DELETE", "/links/used");
});

test("a renewal that is refused on sight is not proposed again at once, and holds up no other", async () => {
  await configure(supplier, { autoRenew: true });
  for (const name of ["dropped", "kept"]) {
    await provider.offer(name);
    await agree(supplier.connect(provider, name, { days: 0.03 }));
    await supplier.link(name, provider);
  }
  await provider.admin.call("DELETE", "/services/dropped");
  const signed = async () =>
    (await supplier.admin.all("/audit")).filter(({ detail }) => detail === "unasked, to renew").length;
  const before = await signed();
  moveClock(0.025 * DAY);
  for (const _ of [1, 2]) await supplier.runSchedule();
  expect([await countOf("dropped"), await countOf("kept"), (await signed()) - before]).toEqual([1, 2, 2]);
  for (const name of ["dropped", "kept"]) await supplier.admin.call("DELETE", `/links/${name}`);
});

test("acceptRenewals takes only the same access on the same terms, while it is valid", async () => {
  await configure(provider, { acceptRenewals: true });
  await provider.offer("strict");
  const period = (from, days) => ({
    validity: { not_before: start + from * DAY, not_after: start + (from + days) * DAY },
  });
  const start = now();
  const other = await world.foreign();
  const stateOn = async (options, validity = period(0, 30), outway = other) => {
    const grants = [options].flat().map((each) => connection("2.0.0", outway, provider, "strict", each));
    const made = contract("2.0.0", grants, validity);
    expect(await other.submit(provider, made)).toMatchObject({ status: 201 });
    return [made, (await provider.show(made)).awaiting.includes(provider.id) ? "waits" : "accepted"];
  };
  const same = { properties: { a: 1, b: 2 } };
  const [first, outcome] = await stateOn(same);
  expect(outcome).toBe("waits");
  expect((await stateOn(same))[1]).toBe("waits");
  await provider.decide("accept", first);
  const claim = { reference: "7", delegator_id: "X", delegator_name: "X" };
  const cases = {
    "the same, written otherwise": [
      { properties: { b: 2, a: 1 } },
      period(1, 30),
      { ...other, thumbprint: other.thumbprint.toUpperCase() },
    ],
    shorter: [same, period(30, 29)],
    longer: [same, { validity: { not_before: start, not_after: start + 30 * DAY + 1 } }],
    "after a gap": [same, period(31, 30)],
    "other properties": [{ properties: { a: 1 } }],
    "another key": [same, undefined, { id: other.id }],
    "by name": [{ ...same, domain: "localhost" }],
    "for a customer": [{ ...same, onBehalfOf: town }],
    "by reference": [
      { properties: { ...same.properties, "delegation.connection.external_contract_reference": claim } },
    ],
    "with a second Grant": [[same, {}]],
  };
  const accepted = [];
  for (const [name, how] of Object.entries(cases)) if ((await stateOn(...how))[1] === "accepted") accepted.push(name);
  expect(accepted).toEqual(["the same, written otherwise", "shorter"]);
});

test("after a provider's revoke, nothing asks or accepts until a person on each side does", async () => {
  await configure(provider, { autoAccept: [RULE] });
  await provider.offer("ended", service.url);
  expect((await apply(supplier, fileFor("ended"))).steps).toEqual(["link ended done", "connect ended done"]);
  const first = await newest(supplier, "ended");
  await untilAll([supplier], first, "valid");
  await provider.decide("revoke", first);

  const again = await apply(supplier, fileFor("ended"));
  expect(again).toMatchObject({ status: 1, steps: ["connect ended ended"] });
  expect(again.results[0].error).toMatch(/revoked Contract .* Only a person can ask again/);
  expect((await apply(supplier, fileFor("ended", { properties: { a: 1 } }))).steps).toContain("connect ended ended");
  await expect(supplier.connect(provider, "ended", { unattended: true })).rejects.toThrow(/Only a person/);
  expect([await countOf("ended"), (await outcomeOf("ended")).status]).toEqual([1, 400]);

  const asked = await supplier.connect(provider, "ended", { days: 30 });
  expect((await provider.show(asked)).awaiting).toEqual([provider.id]);
  expect((await apply(supplier, fileFor("ended"))).steps).toEqual(["link ended done"]);
  await agree(asked);
  moveClock(25 * DAY);
  expect((await apply(supplier, fileFor("ended"))).steps).toEqual(["renew ended done"]);
  await untilAll([supplier], await newest(supplier, "ended"), "valid");

  // To revoke the older of two is only to tidy up.
  await provider.decide("revoke", asked);
  moveClock(50 * DAY);
  expect((await apply(supplier, fileFor("ended"))).steps).toEqual(["renew ended done"]);
  await untilAll([supplier], await newest(supplier, "ended"), "valid");
});

test("a rejected renewal is not proposed again, by the file or the schedule, nor after the access has run out", async () => {
  await provider.offer("refused");
  await apply(supplier, fileFor("refused"));
  await provider.decide("accept", await newest(supplier, "refused"));
  moveClock(25 * DAY);
  await apply(supplier, fileFor("refused"));
  await provider.decide("reject", await newest(supplier, "refused"));
  await configure(supplier, { autoRenew: true });
  await supplier.runSchedule();
  expect((await apply(supplier, fileFor("refused"))).steps).toEqual(["renew refused ended"]);
  expect((await supplier.run("access", "list", "--service", "refused")).stdout).toContain("valid, renewal ended");
  moveClock(100 * DAY);
  expect((await apply(supplier, fileFor("refused"))).steps).toEqual(["connect refused ended"]);
  expect(await countOf("refused")).toBe(2);
});

test("write access that was revoked is not asked for again, while read access goes on", async () => {
  await provider.offer("scoped");
  const entry = (scope) => fileFor("scoped", { properties: { scope } }).links.scoped;
  const file = { links: { write: entry("write"), read: entry("read") } };
  await apply(supplier, file);
  const [read, write] = (await accesses(provider, "scoped"))[0].history;
  for (const each of [write, read]) await provider.decide("accept", each);
  await provider.decide("revoke", write);
  moveClock(25 * DAY);
  expect((await apply(supplier, file)).steps).toEqual(["connect write ended", "renew read done"]);
  expect((await apply(supplier, file)).steps).toEqual(["connect write ended"]);
});

test("what a Directory has revoked stays unlisted, and what the file or the Service took back is listed again", async () => {
  const file = (publish) => ({ services: { listed: { url: service.url, publish } } });
  const published = async () => untilAll([provider], await newest(provider, "listed"), "valid");
  await apply(provider, file(true));
  await published();
  await provider.admin.call("DELETE", "/services/listed");
  expect((await apply(provider, file(true))).steps).toEqual(["add listed done", "publish listed done"]);
  await published();
  await provider.admin.call(
    "DELETE",
    `/services/listed/publications/${(await newest(provider, "listed")).hash.slice(5)}`,
  );
  expect((await apply(provider, file(true))).steps).toEqual(["publish listed done"]);
  await published();
  const connected = await supplier.connect(provider, "listed");
  await expect(
    provider.admin.call("DELETE", `/services/listed/publications/${connected.hash.slice(5)}`),
  ).rejects.toThrow(/not a publication/);

  const [{ history }] = await accesses(directory, "listed");
  await directory.decide("revoke", history[0]);
  expect((await apply(provider, file(true))).steps).toEqual(["publish listed ended"]);
  expect((await directory.show(await provider.publish("listed"))).awaiting).toEqual([directory.id]);
});

test("a policy is not asked about an access that was ended here, and cannot outrun a person who ends it", async () => {
  const policy = { asked: 0, meanwhile: async () => {} };
  const server = await serve(
    createServer(async (_request, response) => {
      policy.asked++;
      await policy.meanwhile();
      response.end('{"decision":true}');
    }),
  );
  world.atEnd(server.close);
  const peer = await world.peer({
    inway: true,
    fsc: { policy: { contracts: { url: `http://127.0.0.1:${server.port}/`, timeoutMilliseconds: 10_000 } } },
  });
  await peer.offer("judged");
  const first = await supplier.connect(peer, "judged");
  expect(await peer.stateOf(first)).toBe("valid");
  policy.meanwhile = () => peer.decide("revoke", first);
  for (const days of [1, 2]) expect(await peer.stateOf(await renew(supplier, first, { days }))).toBe("proposed");
  expect(policy.asked).toBe(2);
});

test("a new rule leaves a waiting Contract to a person, whoever sends it again", async () => {
  await provider.offer("waiting");
  const [other, customer] = [await world.foreign(), await world.foreign()];
  const made = contract("2.0.0", connection("2.0.0", other, provider, "waiting", { onBehalfOf: customer }));
  await other.submit(provider, made);
  await configure(provider, { autoAccept: [RULE] });
  moveClock(2);
  for (const [from, action] of [
    [other, "submit"],
    [other, "accept"],
    [customer, "accept"],
  ]) {
    expect(await from.put(provider, action, made)).toMatchObject({ status: 201 });
  }
  expect((await provider.show(made)).awaiting).toEqual([provider.id]);
});

test("a Peer cannot get past an ending by dating its Contracts back, or by ending many of its own", async () => {
  await configure(provider, { autoAccept: [RULE] });
  await provider.offer("dated");
  const other = await world.foreign();
  const submitted = async (created_at) => {
    const made = contract("2.0.0", connection("2.0.0", other, provider, "dated"), { created_at });
    await other.submit(provider, made);
    return made;
  };
  const first = await submitted(now());
  await other.put(provider, "revoke", first);
  const second = await submitted(1);
  expect(await provider.stateOf(second)).toBe("valid");
  await provider.decide("revoke", second);
  await other.put(provider, "reject", await submitted(now()));
  expect(await provider.stateOf(await submitted(now()))).toBe("proposed");
});

test("an ending outlasts the Contract that retention removes", async () => {
  const [asking, offering] = [
    await world.peer({ outway: true }),
    await world.peer({ inway: true, fsc: { autoAccept: [RULE] } }),
  ];
  asking.run = commandHere(asking);
  await offering.offer("kept");
  const file = { links: { kept: { peer: offering.id, service: "kept", days: 1 } } };
  await apply(asking, file);
  const first = await newest(asking, "kept");
  await untilAll([asking], first, "valid");
  await offering.decide("revoke", first);
  moveClock(5 * DAY);
  for (const peer of [asking, offering]) {
    await keepHouse(peer.records, 1, Date.now() + 10_000);
    await expect(peer.admin.get(pathOf(first))).rejects.toThrow(/No Contract/);
    expect(await accesses(peer, "kept")).toMatchObject([
      { state: "ended", contracts: [], ending: { by: [offering.id] } },
    ]);
  }
  expect((await apply(asking, file)).steps).toEqual(["connect kept ended"]);
  const asked = await asking.connect(offering, "kept");
  expect(await offering.stateOf(asked)).toBe("proposed");
  await offering.decide("accept", asked);
  expect(await offering.stateOf(await renew(asking, asked))).toBe("valid");
});

test("what a Peer sends through a Directory counts against that Peer, and what another passes on against no third", async () => {
  const peer = await world.peer({ inway: true, fsc: { maxUndecided: 2 } });
  await peer.offer("maps");
  const [greedy, modest] = [await world.foreign(), await world.foreign()];
  const through = async (from, index) => {
    const made = contract("2.0.0", publication(directory, peer, "maps", { offeredFor: from, properties: { index } }));
    await from.submit(directory, made);
    await expect
      .poll(async () => (await directory.show(made)).undelivered.every(({ lastError }) => lastError))
      .toBe(true);
    return peer.stateOf(made);
  };
  const direct = (from) => from.submit(peer, contract("2.0.0", connection("2.0.0", from, peer, "maps")));
  expect([await through(greedy, 1), await through(greedy, 2), await through(greedy, 3)]).toEqual([
    "proposed",
    "proposed",
    "unknown",
  ]);
  expect((await direct(greedy)).body.code).toBe("ERROR_CODE_TOO_MANY_UNDECIDED");
  expect(await through(modest, 1)).toBe("proposed");

  // It names itself as the Directory, and another Peer as the one that proposed.
  const liar = await world.foreign();
  const blame = () =>
    liar.put(peer, "reject", contract("2.0.0", publication(liar, peer, "maps", { offeredFor: modest })));
  expect([(await blame()).status, (await blame()).status, (await blame()).status]).toEqual([201, 201, 422]);
  expect([(await direct(modest)).status, (await direct(liar)).status]).toEqual([201, 201]);

  // It gets on a Contract that only another could have proposed.
  const grants = [peer, liar].map((offering) => publication(directory, offering, "maps", { offeredFor: modest }));
  const mixed = contract("2.0.0", grants);
  await liar.put(directory, "accept", mixed);
  expect((await directory.show(mixed)).awaiting).toContain(directory.id);
});

test("a renewal by reference is accepted only for the agreement that a person has checked", async () => {
  await configure(provider, { acceptRenewals: true });
  await provider.offer("claimed");
  const first = await agree(supplier.connect(provider, "claimed", reference("X")));
  expect(await provider.stateOf(await renew(supplier, first))).toBe("valid");
  expect(await provider.stateOf(await supplier.connect(provider, "claimed", reference("X", "8")))).toBe("proposed");
});

test("properties that a person revoked stay ended after retention, though others were renewed", async () => {
  await configure(provider, { autoAccept: [RULE] });
  await provider.offer("scopes", service.url);
  const entry = (scope) => fileFor("scopes", { properties: { scope } }).links.scopes;
  const file = { links: { write: entry("write"), read: entry("read") } };
  await apply(supplier, file);
  const [read, write] = (await accesses(provider, "scopes"))[0].history;
  for (const each of [read, write]) await untilAll([supplier], each, "valid");
  await provider.decide("revoke", write);

  moveClock(50 * DAY);
  expect((await apply(supplier, file)).steps).toEqual(["connect write ended", "connect read done"]);
  await untilAll([supplier], await newest(provider, "scopes"), "valid");
  for (const days of [60, 62]) {
    moveClock(days * DAY);
    for (const peer of [supplier, provider]) await keepHouse(peer.records, 1, Date.now() + 10_000);
  }
  expect(await countOf("scopes")).toBe(1);
  expect((await apply(supplier, file)).steps).toEqual(["connect write ended"]);
  const asked = await supplier.connect(provider, "scopes", { properties: { scope: "write" } });
  expect(await provider.stateOf(asked)).toBe("proposed");
});
