// Services that sign users on, and the browsers of those users.
import { randomUUID } from "node:crypto";
import { FutoInService, SignOn } from "peerway/futoin";
import { PASSWORD, storeAccount } from "../support/accounts.ts";
import { newAddress } from "../support/modules.ts";
import { futoInOf } from "./support.ts";
import { visitor } from "./visitor.ts";

export const ACCOUNT = "/futoin/account";

export function peopleOf(world) {
  const hub = world.directory;

  async function serviceWith(groups = [], at = hub, globalId = undefined) {
    const credentials = await futoInOf(at).addService(globalId && { globalId });
    const kit = new FutoInService({ endpoint: `${at.public}/futoin`, ca: world.ca, credentials, save: async () => {} });
    world.atEnd(() => kit.close());
    const signOn = new SignOn(kit);
    const template = await signOn.template("web", `https://${credentials.global_id}/back?q=`, groups);
    const ended = async () =>
      (await kit.events()).flatMap(({ type, data }) => (type === "SESS_END" ? data.session_token : []));
    return { ...credentials, kit, signOn, template, ended, begin: () => signOn.begin(template) };
  }

  async function newUser(at = hub, email = `${randomUUID()}@example.org`) {
    await storeAccount(at, { email, name: "Zoë King Lovelace" });
    return { email, password: PASSWORD };
  }

  async function signedIn(user, at = hub) {
    const browser = visitor(at.visit, newAddress());
    return Object.assign(browser, { page: await (await browser.open(ACCOUNT)).press("Sign in", user), user });
  }

  /** The way back to a Service, for a browser that is signed in and allows what is asked. */
  async function wayBack(browser, service) {
    const { url, nonce } = service.begin();
    const page = await browser.open(url);
    return [(page.q ? page : await page.press("Allow")).q, nonce, browser.client];
  }

  const sessionAt = async (service, browser) => service.signOn.finish(...(await wayBack(browser, service)));

  return { serviceWith, newUser, signedIn, wayBack, sessionAt };
}

/** "allowed", or the code of the refusal. */
export const outcome = (promise) =>
  promise.then(
    () => "allowed",
    ({ code }) => code,
  );

export const infoOf = ({ local_id, global_id }) => ({ local_id, global_id });

/** A verified call of the bank's interface, for the caller itself or on behalf of a user. */
export const callBy = (caller, name, p = {}, user = undefined) => ({
  caller: infoOf(caller),
  request: { f: `example.bank:1.0:${name}`, p, obf: user && { lid: user.local_id, gid: user.global_id } },
});
