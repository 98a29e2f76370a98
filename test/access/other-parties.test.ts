// What another Peer can do to an access of ours with Contracts of its own making.
import { expect, onTestFinished, test, vi } from "vitest";
import { AccessStore } from "../../shared/fsc/store/accesses.ts";
import { Quotas } from "../../shared/fsc/store/quotas.ts";
import { moveClock } from "../support/clock.ts";
import { connection, contract, now } from "../support/contracts.ts";
import { accessWorld, DAY } from "./support.ts";

const { world, provider, supplier, service, accesses, apply } = await accessWorld({
  customers: 0,
  provider: { fsc: { acceptRenewals: true } },
});

/** A Peer that does not run Peerway, and a Service of the provider for it to ask for. */
async function strangerFor(name) {
  await provider.offer(name, service.url);
  const stranger = await world.foreign();
  const grant = (more, to = name) => connection("2.0.0", stranger, provider, to, more);
  const submit = async (grants, from = 0, until = 30) => {
    const today = Math.floor(now() / DAY) * DAY;
    const validity = { not_before: today + from * DAY, not_after: today + until * DAY };
    const made = contract("2.0.0", grants, { validity });
    expect((await stranger.submit(provider, made)).status).toBe(201);
    return made;
  };
  return { stranger, grant, submit };
}

test("a week that began ten years ago is renewed for a week, and not for ten years", async () => {
  const { grant, submit } = await strangerFor("backdated");
  await provider.decide("accept", await submit(grant(), -3650, 7));
  expect(await provider.stateOf(await submit(grant(), 0, 3650))).toBe("proposed");
  expect(await provider.stateOf(await submit(grant(), 0, 7))).toBe("valid");
});

test("a renewal that is under way while a person ends the access is revoked too", async () => {
  const { grant, submit } = await strangerFor("racing");
  await provider.decide("accept", await submit(grant()));
  const [{ id }] = await accesses(provider, "racing");
  const { within } = Quotas.prototype;
  const late = vi.spyOn(Quotas.prototype, "within").mockImplementationOnce(async function (...args) {
    await provider.admin.call("POST", `/accesses/${id}/end`, {});
    return within.apply(this, args);
  });
  onTestFinished(() => late.mockRestore());

  expect(await provider.stateOf(await submit(grant()))).toBe("revoked");
  expect(await accesses(provider, "racing")).toMatchObject([{ state: "ended", ending: { by: [provider.id] } }]);
  expect(await provider.stateOf(await submit(grant()))).toBe("proposed");
});

test("a list of proposals reads their access once, and names a bounded number of its Contracts", async () => {
  const { stranger, grant, submit } = await strangerFor("many");
  for (let count = 0; count < 22; count++) await submit([0, 1].map((index) => grant({ properties: { index } })));
  const reads = vi.spyOn(AccessStore.prototype, "of");
  onTestFinished(() => reads.mockRestore());
  const { items } = await provider.admin.get(`/contracts?state=proposed&limit=100&search=${stranger.id}`);
  expect(items.map(({ accesses: [{ pending }] }) => pending.length)).toEqual(Array(22).fill(20));
  expect(reads).toHaveBeenCalledOnce();
});

test("a proposal that is also for another Service does not keep us from ending a Service's access", async () => {
  const { grant, submit } = await strangerFor("leaving");
  await provider.offer("staying", service.url);
  const both = await submit([grant(), grant({}, "staying")]);
  expect(await provider.run("service", "remove", "leaving", "--end-access")).toMatchObject({ status: 0 });
  expect(await provider.stateOf(both)).toBe("rejected");
});

test("a stranger that rejects a Contract of its own making stops no renewal of ours", async () => {
  const { stranger, grant } = await strangerFor("ours");
  const file = { links: { ours: { peer: provider.id, service: "ours", days: 30 } } };
  await apply(supplier, file);
  await provider.decide("accept", (await accesses(provider, "ours"))[0].history[0]);
  const madeUp = contract("2.0.0", [connection("2.0.0", { id: supplier.id }, provider, "ours"), grant()]);
  expect((await stranger.put(supplier, "reject", madeUp)).status).toBe(201);
  moveClock(25 * DAY);
  expect((await apply(supplier, file)).steps).toEqual(["renew ours done"]);
});
