import { Access } from "peerway/futoin";
import { describe, expect, test } from "vitest";
import { commandHere } from "../support/command.ts";
import { QUICK } from "../support/modules.ts";
import { createWorld } from "../support/world.ts";
import { ACCOUNT, callBy, outcome, peopleOf } from "./people.ts";
import { AUTH_ID, futoInOf } from "./support.ts";

const world = await createWorld({ directory: { modules: { ...QUICK, futoin: { id: AUTH_ID } } } });
const hub = world.directory;
const { serviceWith, newUser, signedIn, sessionAt } = peopleOf(world);
const { manage } = futoInOf(hub);
const command = commandHere(hub);

const GROUPS = [
  { id: "pay", name: { en: "Pay" }, acds: [{ iface: "example.bank", func: "pay", params: { currency: ["EUR"] } }] },
  { id: "read", name: { en: "Read" }, acds: [{ iface: "example.bank", func: "balance" }] },
];

async function newBank(globalId) {
  const bank = await serviceWith([], hub, globalId);
  await bank.signOn.declare(GROUPS);
  return { ...bank, access: new Access(bank.kit) };
}

describe("between Services", () => {
  test("a caller may do what it was granted, and nothing else", async () => {
    const [bank, shop, other] = [await newBank(), await serviceWith(), await serviceWith()];
    const check = (...call) => outcome(bank.access.check(callBy(...call)));
    expect(await check(shop, "pay", { currency: "EUR" })).toBe("Unauthorized");
    await bank.access.grant(shop.global_id, ["pay"]);
    expect([await check(shop, "pay", { currency: "EUR" }), await check(bank, "close")]).toEqual(["allowed", "allowed"]);
    const refused = [
      check(shop, "pay", { currency: "USD" }),
      check(shop, "balance"),
      check(other, "pay", { currency: "EUR" }),
      check({ ...shop, global_id: other.global_id }, "pay", { currency: "EUR" }),
      outcome(new Access(other.kit).check(callBy(shop, "pay", { currency: "EUR" }))),
    ];
    expect(await Promise.all(refused)).toEqual(Array(5).fill("Unauthorized"));
    await command.json("futoin", "service", "disable", shop.global_id);
    expect(await check(shop, "pay", { currency: "EUR" })).toBe("Unauthorized");
    await expect(bank.access.grant(other.global_id, ["all"])).rejects.toThrow(/has not declared/);
    await expect(bank.access.grant("nobody.example.org", ["pay"])).rejects.toThrow(/no Service/);
  });

  test("the operator and both Services see a grant, until it is revoked or its caller is removed", async () => {
    const [bank, shop] = [await newBank(), await serviceWith()];
    const listed = async () =>
      (await command.json("futoin", "access", "list")).filter(({ service }) => service === bank.global_id);
    const grant = () => command.json("futoin", "access", "grant", bank.global_id, shop.global_id, "pay,read");
    const access_groups = ["pay", "read"];
    await grant();
    expect(await listed()).toEqual([{ service: bank.global_id, caller: shop.global_id, access_groups }]);
    expect(await bank.access.overview()).toEqual({ given: [{ global_id: shop.global_id, access_groups }], held: [] });
    expect(await new Access(shop.kit).overview()).toEqual({
      given: [],
      held: [{ global_id: bank.global_id, access_groups }],
    });

    await command.json("futoin", "access", "revoke", bank.global_id, shop.global_id);
    expect([await listed(), await outcome(bank.access.check(callBy(shop, "balance")))]).toEqual([[], "Unauthorized"]);
    expect((await bank.kit.events()).map(({ type, data }) => [type, data.local_id])).toContainEqual([
      "ACD_UPD",
      shop.local_id,
    ]);

    await grant();
    await command.json("futoin", "service", "remove", shop.global_id);
    const heir = await serviceWith([], hub, shop.global_id);
    expect([await listed(), await outcome(bank.access.check(callBy(heir, "balance")))]).toEqual([[], "Unauthorized"]);
  });
});

test("a user's grant does not pass to the next holder of a Service's name", async () => {
  const bank = await newBank();
  const groups = [{ service: bank.global_id, access_group: "read" }];
  const [agent, ada] = [await serviceWith(groups), await signedIn(await newUser())];
  const { info } = await sessionAt(agent, ada);
  await sessionAt(bank, ada);
  const checkAt = ({ signOn }) => outcome(signOn.onBehalfOf(callBy(agent, "balance", {}, info)));
  expect(await checkAt(bank)).toBe("allowed");

  await command.json("futoin", "service", "remove", bank.global_id);
  const heir = await newBank(bank.global_id);
  await sessionAt(agent, ada);
  expect(await checkAt(heir)).toBe("Unauthorized");
  expect((await ada.open(ACCOUNT)).text).not.toContain(bank.global_id);

  await agent.signOn.template("web", `https://${agent.global_id}/back?q=`, groups);
  await (await ada.open(agent.begin().url)).press("Allow");
  expect(await checkAt(heir)).toBe("allowed");
});

test("a user lets another act for them, with a password and a sharing code, until they revoke it", async () => {
  const bank = await newBank();
  const [ada, ben] = [await signedIn(await newUser()), await signedIn(await newUser())];
  const [owner, helper] = [(await sessionAt(bank, ada)).info, (await sessionAt(bank, ben)).info];
  const sharing = /sharing code: <code>(.*?)</.exec(ben.page.text)[1];
  const fields = { what: `${bank.global_id} read`, with: ben.user.email, sharing, password: ada.user.password };
  const share = async (changes) => (await ada.open(ACCOUNT)).press("Give access", { ...fields, ...changes });
  const check = (name, actor = helper, user = owner) => outcome(bank.signOn.onBehalfOf(callBy(actor, name, {}, user)));

  expect((await share({ password: "not the one" })).alert).toMatch(/not right/);
  for (const wrong of [{ sharing: owner.local_id }, { with: "nobody@example.org" }])
    expect((await share(wrong)).alert).toMatch(/^Nobody else here/);
  expect((await share({ what: `${AUTH_ID} email` })).alert).toMatch(/does not offer/);
  expect(await check("balance")).toBe("Unauthorized");

  const page = await share();
  expect([await check("balance"), await check("pay"), await check("balance", owner, helper)]).toEqual([
    "allowed",
    "Unauthorized",
    "Unauthorized",
  ]);
  await page.press(`Revoke ${ben.user.email}`);
  expect(await check("balance")).toBe("Unauthorized");
});

test("the set-up's domains decide who is local", async () => {
  await manage("manage:setup", { domains: ["example.org"] });
  const isLocal = async (local_id) => (await manage("manage:getUserInfo", { local_id })).is_local;
  const domains = ["example.org", "sub.example.org", "notexample.org"];
  const each = (name, fields) =>
    Promise.all(domains.map(async (domain) => isLocal(await manage(name, { ...fields, domain }))));
  expect(await each("manage:ensureUser", { user: "kim" })).toEqual([true, false, false]);
  expect(await each("manage:ensureService", { hostname: "api" })).toEqual([true, true, false]);

  const { local_id, global_id, msid, secret } = await serviceWith();
  const credentials = { local_id, global_id, msid, secret, auth_service_id: "other.example.net" };
  const home = { endpoint: `${hub.public}/futoin`, domains: ["example.org"], credentials };
  await expect(hub.admin.call("POST", "/futoin/homes", home)).rejects.toThrow(/its users are local/);
});

test("the operator's feed tells of every new user and Service, and another Service's does not", async () => {
  const bystander = await serviceWith();
  const [user, service] = [
    await manage("manage:ensureUser", { user: "lee", domain: "example.org" }),
    await serviceWith(),
  ];
  const asked = { component: "operator", want: ["USR_NEW"] };
  const events = await command.json("futoin", "call", "futoin.evt.poll:1.1:pollEvents", JSON.stringify(asked));
  expect(events.slice(-2).map(({ data }) => data.local_id)).toEqual([user, service.local_id]);
  expect(JSON.stringify(await bystander.kit.events())).not.toContain(user);
});
