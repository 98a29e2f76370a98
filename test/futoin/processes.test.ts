// One Service that runs as several processes, which share a store for its credentials.
import { FutoInService, SignOn } from "peerway/futoin";
import { expect, test } from "vitest";
import { newExchange } from "../../shared/futoin/protocol/exchange.ts";
import { QUICK } from "../support/modules.ts";
import { createWorld } from "../support/world.ts";
import { peopleOf } from "./people.ts";
import { AUTH_ID, futoInOf } from "./support.ts";

const world = await createWorld({ directory: { modules: { ...QUICK, futoin: { id: AUTH_ID } } } });
const hub = world.directory;
const { newUser, signedIn, wayBack } = peopleOf(world);
const { addService } = futoInOf(hub);
const ping = (service) => service.ask("futoin.ping:1.0:ping", { echo: 1 });

/** Gives the function that starts a process. */
function deployment(first) {
  let stored = JSON.stringify(first);
  return (options) => {
    const service = new FutoInService({
      endpoint: `${hub.public}/futoin`,
      ca: world.ca,
      credentials: JSON.parse(stored),
      load: async () => JSON.parse(stored),
      save: async (credentials) => {
        stored = JSON.stringify(credentials);
      },
      ...options,
    });
    world.atEnd(() => service.close());
    return service;
  };
}

test("a process goes on through the rotations of another, which it could not without load", async () => {
  const start = deployment(await addService());
  const [one, other, blind] = [start(), start(), start({ load: undefined })];
  for (let count = 0; count < 2; count++) await one.rotate();
  expect(await ping(other)).toEqual({ echo: 1 });
  await expect(ping(blind)).rejects.toMatchObject({ code: "SecurityError" });

  await one.rotate();
  await other.rotate();
  const { secrets } = (await hub.admin.all("/futoin/services")).find(
    ({ local_id }) => local_id === one.credentials.local_id,
  );
  expect(secrets.map(({ msid }) => msid)).toEqual([one.credentials.msid, other.credentials.msid]);
});

test("a sign-on ends in a process that knew only the older secret, or only the newer", async () => {
  const start = deployment(await addService());
  const [one, older, browser] = [start(), start(), await signedIn(await newUser())];
  const signOn = new SignOn(one);
  const template = await signOn.template("web", "https://shop.example.org/back?q=");
  const begun = () => wayBack(browser, { begin: () => signOn.begin(template) });
  const before = await begun();
  await one.rotate();
  expect((await new SignOn(start()).finish(...before)).info.global_id).toBe(browser.user.email);
  expect((await new SignOn(older).finish(...(await begun()))).info.global_id).toBe(browser.user.email);
});

test("a call that was let in is not made again, whatever its error", async () => {
  const start = deployment(await addService());
  const [one, other] = [start(), start()];
  const { msid } = other.credentials;
  await one.rotate();
  const asked = { name: "web", acds: [{ service: AUTH_ID, access_group: "none" }], result_url: "https://a.example/" };
  await expect(other.ask("futoin.auth.service:0.4:authQueryTemplate", asked)).rejects.toMatchObject({
    code: "SecurityError",
  });
  expect(other.credentials.msid).toBe(msid);
});

test("a scoped secret rotates within its scope", async () => {
  const main = deployment(await addService())();
  const { decrypt, ...key } = newExchange();
  const { id, esecret } = await main.ask("futoin.auth.master:0.4:getNewEncryptedSecret", {
    ...key,
    scope: "worker.example.org",
  });
  const worker = deployment({ ...main.credentials, msid: id, secret: decrypt(esecret).toString("base64") })();
  for (let count = 0; count < 2; count++) await worker.rotate();
  expect(worker.credentials.msid).not.toBe(id);
  expect(await worker.ask("peerway.auth.rotation:1.0:getStatus")).toMatchObject({ scope: "worker.example.org" });
  expect(await ping(main)).toEqual({ echo: 1 });
});

test("the kit reports the events that it has missed", async () => {
  const service = deployment(await addService())();
  await service.rotate();
  const events = await service.events("1");
  expect(events.map(({ id }) => id)).toEqual(["2", "3"]);
  await hub.records.table.delete({
    pk: `futoin#feed#${service.credentials.local_id}`,
    sk: "2".padStart(18, "0"),
  });
  expect(await service.events("1")).toMatchObject([{ id: "2", type: "GAP", data: { missed: 1 } }, events[1]]);
});
