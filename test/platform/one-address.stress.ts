// A campus: many honest people and two Services behind one address, and a guesser among them.
import { randomUUID } from "node:crypto";
import { expect, test } from "vitest";
import { eduIdOf } from "../eduid/support.ts";
import { futoInOf } from "../futoin/support.ts";
import { visitor } from "../futoin/visitor.ts";
import { onboard } from "../ocen/support.ts";
import { PASSWORD } from "../support/accounts.ts";
import { chance } from "../support/chance.ts";
import { ALL_MODULES } from "../support/modules.ts";
import { createWorld } from "../support/world.ts";

const [PLAIN, NAMED] = ["127.77.0.1", "127.88.0.1"];
const defence = { refusalMilliseconds: 0, sharedNetworks: ["127.88.0.0/16"] };
const world = await createWorld({ directory: { modules: { ...ALL_MODULES, defence } } });
const hub = world.directory;
const { app: addApp, account } = eduIdOf(hub);
const { addService, ping } = futoInOf(hub);
const app = await addApp();

/** Each gives the status of a sign-in, from one device of its own. */
const DEVICES = {
  async eduid(from) {
    const device = await app.device("jwt", randomUUID(), { from });
    return async (email, password) => (await device.trySignIn(email, password, { from })).status;
  },
  async futoin(from) {
    const form = await visitor(hub.visit, from).open("/futoin/account");
    return async (email, password) => (await form.press("Sign in", { email, password })).status;
  },
};

test.for([
  ["that the operator has not named, where all have signed in before", PLAIN],
  ["that the operator has named, where all are new", NAMED],
])("200 users and two Services work from an address %s", { timeout: 240_000 }, async ([, from]) => {
  const dice = chance(process.env.TEST_SEED ?? 1, "one address");
  const newUser = async () => {
    const [{ email }, signIn] = [await account(), await DEVICES[dice.pick(Object.keys(DEVICES))](from)];
    return (password) => signIn(email, password);
  };
  const earlier = [];
  while (from === PLAIN && earlier.length < 200) {
    earlier.unshift(await newUser());
    expect(await earlier[0](PASSWORD)).toBe(200);
  }
  const [shop, lender, victim] = [await addService(), await onboard(hub, "lender"), await account()];
  const guessers = {
    ...Object.fromEntries(
      await Promise.all(Object.entries(DEVICES).map(async ([name, make]) => [name, await make(from)])),
    ),
    ocen: async (_email, client_secret) => (await lender.askToken({ client_secret }, { from })).status,
  };
  const tries = { eduid: 0, futoin: 0, ocen: 0 };

  for (let count = 0; count < 200; count++) {
    const module = dice.pick(Object.keys(guessers));
    const status = await guessers[module](victim.email, `guess ${count}`);
    expect([401, 429]).toContain(status);
    if (status === 401) tries[module]++;

    const user = earlier[count] ?? (await newUser());
    if (dice.pick([true, false])) expect(await user("mistyped")).toBe(401);
    expect(await user(PASSWORD)).toBe(200);
    if (count % 10 === 9)
      expect([(await ping(shop, { from })).r, (await lender.askToken({}, { from })).status]).toEqual([
        { echo: 1 },
        200,
      ]);
  }
  expect(tries).toEqual({ eduid: 10, futoin: 10, ocen: 10 });
});
