import { expect, test } from "vitest";
import { newExchange } from "../../shared/futoin/protocol/exchange.ts";
import { moveClock } from "../support/clock.ts";
import { newAddress, QUICK } from "../support/modules.ts";
import { createWorld } from "../support/world.ts";
import { ACCOUNT, callBy, outcome, peopleOf } from "./people.ts";
import { AUTH_ID, futoInOf } from "./support.ts";

const world = await createWorld({ directory: { modules: { ...QUICK, futoin: { id: AUTH_ID } } } });
const hub = world.directory;
const { serviceWith, newUser, signedIn, sessionAt } = peopleOf(world);
const { manage, post } = futoInOf(hub);

const moveToNextHour = () => moveClock(3600 - (Math.floor(Date.now() / 1000) % 3600));

test("a Service can ask one user for 100 confirmations in an hour", async () => {
  moveToNextHour();
  const shop = await serviceWith();
  const userAtShop = async () => (await sessionAt(shop, await signedIn(await newUser()))).info;
  const [ada, ben] = [await userAtShop(), await userAtShop()];
  const ask = (user) => shop.signOn.askConfirmation(shop.template, user, "Pay");
  for (let count = 0; count < 100; count++) await ask(ada);
  await expect(ask(ada)).rejects.toThrow(/100 confirmations/);
  expect(await ask(ben)).toHaveProperty("url");
}, 120_000);

test("a Service has 100 templates, and can still replace one", async () => {
  const { signOn } = await serviceWith();
  const keep = (name) => signOn.template(name, "https://shop.example.org/back?q=");
  for (let count = 1; count < 100; count++) await keep(`t${count}`);
  await expect(keep("more")).rejects.toThrow(/100 templates/);
  expect(await keep("web")).toHaveProperty("id");
});

test("a user's 51st session at a Service ends an earlier one there, and none elsewhere", async () => {
  const [shop, library, ada] = [await serviceWith(), await serviceWith(), await signedIn(await newUser())];
  await sessionAt(library, ada);
  for (let count = 0; count < 51; count++) await sessionAt(shop, ada);
  expect([(await shop.ended()).length, await library.ended()]).toEqual([1, []]);
}, 120_000);

test("a user's 51st login ends their oldest", async () => {
  const user = await newUser();
  const first = await signedIn(user);
  moveClock(10);
  for (let count = 1; count < 50; count++) await signedIn(user);
  expect((await first.open(ACCOUNT)).title).toBe("Your account");
  await signedIn(user);
  expect((await first.open(ACCOUNT)).title).toBe("Sign in");
}, 120_000);

test("an address gets 100 tickets in an hour, and another address its own", async () => {
  await manage("manage:setup", { domains: [AUTH_ID], master_auto_reg: true });
  const { type, pubkey } = newExchange();
  const apply = (from) =>
    post({ f: "peerway.auth.register:1.0:request", p: { global_id: "a.example.org", type, pubkey } }, { from });
  moveToNextHour();
  const address = newAddress();
  for (let count = 0; count < 100; count++) expect((await apply(address)).r).toHaveProperty("ticket");
  expect((await apply(address)).e).toBe("DefenseRejected");
  expect((await apply(newAddress())).r).toHaveProperty("ticket");
});

test("a user's grant to one Service keeps its newest 200 groups", async () => {
  const [bank, shop, ada] = [await serviceWith(), await serviceWith(), await signedIn(await newUser())];
  const ask = async (acds) => {
    const template = await shop.signOn.template("web", `https://${shop.global_id}/back?q=`, acds);
    return (await sessionAt({ ...shop, begin: () => shop.signOn.begin(template) }, ada)).info;
  };
  const group = (id) => ({ id, name: { en: id }, acds: [{ func: id }] });
  const grant = async (ids) => {
    await bank.signOn.declare(["g0", "g1", ...ids.filter((id) => !/^g[01]$/.test(id))].map(group));
    return ask(ids.map((access_group) => ({ service: bank.global_id, access_group })));
  };
  const user = await ask([]);
  for (let first = 0; first < 200; first += 20)
    await grant(Array.from({ length: 20 }, (_, index) => `g${first + index}`));
  const check = (name) => outcome(bank.signOn.onBehalfOf(callBy(shop, name, {}, user)));
  expect(await check("g0")).toBe("allowed");
  await grant(["g200"]);
  expect(await Promise.all(["g0", "g1", "g200"].map(check))).toEqual(["Unauthorized", "allowed", "allowed"]);
}, 240_000);
