// Those whom FTN8 has signed on: their logins, sessions, grants and second factors, here and from elsewhere.
import { createHmac } from "node:crypto";
import { expect } from "vitest";
import { PASSWORD } from "../support/accounts.ts";
import { now } from "../support/contracts.ts";
import { newAddress } from "../support/modules.ts";
import { addService } from "./stored.ts";
import { visitor } from "./visitor.ts";

const ACCOUNT = "/futoin/account";
const [KAY, CAREFUL, GUEST] = ["kay@example.org", "careful@example.org", "guest@example.net"];

export const signIn = async (browser, email, more) =>
  (await browser.open(ACCOUNT)).press("Sign in", { email, password: PASSWORD, ...more });

/** RFC 6238, for any moment: a code works once, so the second one is from the next step. */
function codeAt(key, seconds) {
  const bits = [...key].map((letter) => "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567".indexOf(letter).toString(2).padStart(5, 0));
  const bytes = bits.join("").match(/.{8}/g);
  const step = Buffer.alloc(8);
  step.writeUInt32BE(Math.floor(seconds / 30), 4);
  const mac = createHmac("sha1", Buffer.from(bytes.map((byte) => Number.parseInt(byte, 2))))
    .update(step)
    .digest();
  return String((mac.readUInt32BE(mac.at(-1) & 15) & 0x7fffffff) % 1e6).padStart(6, "0");
}

export function prepare(group) {
  group.configure("provider", (configuration) => Object.assign(configuration, { futoin: { id: "auth.example.net" } }));
}

async function guestFrom({ directory, provider: home }) {
  const credentials = await home.operate("POST", "/futoin/services", { globalId: "auth.localhost" });
  const endpoint = `${home.public}/futoin`;
  await directory.operate("POST", "/futoin/homes", { endpoint, domains: ["example.net"], credentials });
  await home.operate("POST", "/users", { email: GUEST, name: "A Guest", password: PASSWORD });
  const from = newAddress();
  const [here, there] = [directory, home].map(({ visit }) => visitor(visit, from));
  const away = await (await here.open(ACCOUNT)).press("Sign in at auth.example.net");
  const consent = await (await there.open(away.leavesFor)).press("Sign in", { email: GUEST, password: PASSWORD });
  expect((await here.open((await consent.press("Allow")).leavesFor)).title).toBe("Your account");
  return { here, there };
}

export async function store(group) {
  const { operate, visit } = group.directory;
  const { SignOn } = await group.release.exported("./futoin");
  for (const email of [KAY, CAREFUL]) await operate("POST", "/users", { email, name: "Some One", password: PASSWORD });

  const [web, bank] = [await addService(group, "web.example.org"), await addService(group, "bank.example.org")];
  const [atWeb, atBank] = [new SignOn(web), new SignOn(bank)];
  await atBank.declare([{ id: "read", name: { en: "See your balance" }, acds: [{ iface: "example.bank" }] }]);
  const groups = [{ service: "bank.example.org", access_group: "read" }];
  const template = await atWeb.template("web", "https://web.example.org/back?q=", groups);
  const browser = visitor(visit, newAddress());
  await signIn(browser, KAY);
  const used = atWeb.begin(template);
  const { q } = await (await browser.open(used.url)).press("Allow");
  const session = await atWeb.finish(q, used.nonce, browser.client);
  const confirmation = await atWeb.askConfirmation(template, session.info, "Pay € 1,250", 3600);

  const page = await signIn(visitor(visit, newAddress()), CAREFUL);
  const [, key] = /secret=(\w+)/.exec(page.text);
  const turnedOn = await page.press("Ask for a code from now on", { password: PASSWORD, code: codeAt(key, now()) });
  expect(turnedOn.text).toMatch(/Signing in takes a code|Keep these recovery codes/);
  const recoveryCodes = /class="quoted"><code>(.*?)</s.exec(turnedOn.text)?.[1].split("\n");
  const services = { web, bank, atWeb, atBank, template };
  return { ...services, browser, used, session, confirmation, key, recoveryCodes, ...(await guestFrom(group)) };
}

export const stillWorks = {
  async "a login and a session hold"(_group, { browser, atWeb, session }) {
    expect((await browser.open(ACCOUNT)).text).toContain("See your balance");
    expect(await atWeb.resume(session.token, browser.client)).toBe(true);
  },

  async "a template signs a user on without asking again, and a used redirect stays used"(_group, kept) {
    const { browser, atWeb, template, used } = kept;
    const { url, nonce } = atWeb.begin(template);
    expect((await atWeb.finish((await browser.open(url)).q, nonce, browser.client)).info.global_id).toBe(KAY);
    expect((await browser.open(used.url)).alert).toMatch(/used already/);
  },

  async "a grant lets a Service act for its user"(_group, { web, bank, atBank, session: { info } }) {
    const request = { f: "example.bank:1.0:balance", p: {}, obf: { lid: info.local_id, gid: info.global_id } };
    const call = await bank.verify(web.sign(request, "bank.example.org").message, { source_ip: "192.0.2.1" });
    expect(await atBank.onBehalfOf(call)).toMatchObject({ global_id: KAY });
  },

  async "an open confirmation can be given"(_group, { browser, atWeb, confirmation }) {
    const { q } = await (await browser.open(confirmation.url)).press("Confirm", { password: PASSWORD });
    expect(await atWeb.confirmed(q)).toMatchObject({ id: confirmation.id, text: "Pay € 1,250" });
  },

  async "signing out ends the session that was started before"(_group, { browser, atWeb, session }) {
    await (await browser.open(ACCOUNT)).press("Sign out");
    expect(await atWeb.resume(session.token, browser.client)).toBe(false);
  },

  async "a second factor is asked for, and its sealed key opens"({ directory, release }, { key, recoveryCodes }) {
    const status = async (code) => (await signIn(visitor(directory.visit, newAddress()), CAREFUL, { code })).status;
    expect([await status(""), await status(codeAt(key, now() + 30))]).toEqual([401, 200]);
    if (release.isAtLeast("6002f52")) expect(await status(recoveryCodes[0])).toBe(200);
  },

  async "a foreign user is still signed in, and can sign in again"({ directory }, { here, there }) {
    expect((await here.open(ACCOUNT)).text).toContain(GUEST);
    const again = visitor(directory.visit, here.client.source_ip);
    const away = await (await again.open(ACCOUNT)).press("Sign in at auth.example.net");
    expect((await again.open((await there.open(away.leavesFor)).leavesFor)).text).toContain(GUEST);
  },
};
