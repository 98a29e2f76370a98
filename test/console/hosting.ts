import { expect, onTestFinished } from "vitest";
import { readSettings } from "../../functions/runtime/settings.ts";
import { createWorld } from "../support/world.ts";
import { person, startProvider } from "./provider.ts";

/** A Group with `town`, which hosts its console and offers the Service `permits`, and `caller`, which has an Outway. */
export async function hostingWorld({ modules, console: own } = {}) {
  const world = await createWorld({ directory: { name: "The Directory" } });
  const provider = await startProvider(world.folder, world.issuer, "login.localhost");
  const all = { ...modules, console: provider.settings(own) };
  const town = await world.peer({ name: "Gemeente Veere", inway: true, outway: true, modules: all });
  const caller = await world.peer({ name: "Permit Office", inway: true, outway: true });
  provider.register(town.public);
  await town.admin.call("PUT", "/console/secret", { secret: provider.secret });
  await town.offer("permits");
  const browser = (defaults) => person({ provider, ca: world.ca, visit: town.visit, origin: town.public }, defaults);

  const restart = async (settings) => {
    town.configure({ console: settings });
    await town.stop("functions");
    await town.start("functions");
  };
  // To ask for the same twice would propose once.
  let days = 365;
  const { console: usual } = readSettings(town.environment);
  return {
    world,
    provider,
    town,
    caller,
    browser,
    usual,
    async signedIn(account) {
      const made = browser();
      expect(await made.signIn(account)).toBe("/console");
      return made;
    },
    /** Changes the console's settings until the test ends. */
    async reconfigure(changes) {
      await restart({ ...usual, ...changes });
      onTestFinished(() => restart(usual));
    },
    /** A Contract that awaits the town's decision, with its path in the console's API. */
    async proposal(more) {
      const contract = await caller.connect(town, "permits", { days: ++days, ...more });
      return { ...contract, path: `/api/contracts/${contract.hash.slice(5)}` };
    },
  };
}
