import { describe, expect, test } from "vitest";
import { moveClock } from "../support/clock.ts";
import { commandHere } from "../support/command.ts";
import { newAddress, QUICK } from "../support/modules.ts";
import { createWorld } from "../support/world.ts";
import { ACCOUNT, peopleOf } from "./people.ts";
import { AUTH_ID, futoInOf } from "./support.ts";
import { codeFor, visitor } from "./visitor.ts";

const world = await createWorld({ directory: { modules: { ...QUICK, futoin: { id: AUTH_ID } } } });
const hub = world.directory;
const { serviceWith, newUser, signedIn, sessionAt } = peopleOf(world);
const { manage } = futoInOf(hub);
const command = commandHere(hub);

const quotedIn = (page) => /class="quoted"><code>(.*?)</s.exec(page.text)[1];
const statusOf = async (user) => (await signedIn(user)).page.status;

async function withSecondFactor() {
  const browser = await signedIn(await newUser());
  const fields = { password: browser.user.password, code: codeFor(quotedIn(browser.page).replaceAll(" ", "")) };
  return { browser, codes: quotedIn(await browser.page.press("Ask for a code from now on", fields)).split("\n") };
}

test("a recovery code stands in for the app once, for its own user, until new ones are made", async () => {
  const [{ browser, codes }, other] = [await withSecondFactor(), await withSecondFactor()];
  const statusWith = (code) => statusOf({ ...browser.user, code });
  expect(new Set(codes).size).toBe(10);
  expect([await statusWith(codes[0]), await statusWith(codes[0]), await statusWith(other.codes[0])]).toEqual([
    200, 401, 401,
  ]);
  expect(await statusOf({ ...browser.user, password: "not the one", code: codes[1] })).toBe(401);

  const page = await browser.open(ACCOUNT);
  expect(page.text).toContain("Recovery codes left: 9.");
  expect(page.text).not.toContain(codes[1]);
  expect((await page.press("Get new recovery codes", { password: browser.user.password })).status).toBe(400);
  const fresh = quotedIn(
    await page.press("Get new recovery codes", { password: browser.user.password, code: codes[1] }),
  ).split("\n");
  expect([await statusWith(codes[2]), await statusWith(fresh[0])]).toEqual([401, 200]);
  await page.press("Stop asking for a code", { password: browser.user.password, code: fresh[1] });
  expect(await statusWith("")).toBe(200);
});

test("users fetch their own stateless secrets, and learn that one was regenerated", async () => {
  const [shop, ada, ben] = [await serviceWith(), await signedIn(await newUser()), await signedIn(await newUser())];
  const { info } = await sessionAt(shop, ada);
  const generate = (user) => manage("stateless.manage:genNewSecret", { user, service: shop.local_id, for_mac: false });
  const label = `Show the password for ${shop.global_id}`;
  const secret = await generate(info.local_id);
  const page = await ada.open(ACCOUNT);
  expect(page.text).not.toMatch(new RegExp(`${secret}|Regenerated`));
  expect((await page.press(label, { password: "not the one" })).text).not.toContain(secret);
  expect(quotedIn(await page.press(label, { password: ada.user.password }))).toBe(secret);

  await generate((await sessionAt(shop, ben)).info.local_id);
  const which = /name="which" value="([^"]+)">Show/.exec(page.text)[1];
  expect((await (await ben.open(ACCOUNT)).press(label, { password: ben.user.password, which })).alert).toMatch(
    /replaced or removed/,
  );

  await generate(info.local_id);
  expect((await ada.open(ACCOUNT)).text).toContain("Regenerated on");
});

describe("a password link", () => {
  const linkFor = async ({ email }) => (await command.json("futoin", "password-link", email)).url;
  const opened = (url) => visitor(hub.visit, newAddress()).open(url);
  const NEW = "another long password";

  test("sets a password once, ends the sessions, and leaves the second factor", async () => {
    const { browser, codes } = await withSecondFactor();
    const url = await linkFor(browser.user);
    await opened(url);
    const page = await opened(url);
    expect((await page.press("Set password", { new: "short" })).alert).toMatch(/must have 8/);
    expect((await page.press("Set password", { new: NEW })).title).toBe("Your password is set");
    expect((await page.press("Set password", { new: `${NEW}!` })).alert).toMatch(/has been used/);
    expect((await browser.open(ACCOUNT)).title).toBe("Sign in");
    const user = { ...browser.user, password: NEW };
    expect([await statusOf(user), await statusOf({ ...user, code: codes[0] })]).toEqual([401, 200]);
    expect(JSON.stringify(await hub.admin.get("/audit"))).not.toContain(new URL(url).searchParams.get("link"));
  });

  test("comes from the operator only, and is void when altered, for a disabled account, and after a day", async () => {
    const [one, other] = [await newUser(), await newUser()];
    const asked = (await serviceWith()).kit.ask("peerway.auth.recovery:1.0:newPasswordLink", { user: one.email });
    await expect(asked).rejects.toMatchObject({ code: "PleaseReauth" });
    const [first, second] = [await linkFor(one), await linkFor(other)];
    await hub.admin.call("PATCH", `/users/${other.email}`, { enabled: false });
    await expect(linkFor(other)).rejects.toThrow(/disabled/);
    const statuses = (...urls) => Promise.all(urls.map(async (url) => (await opened(url)).status));
    expect(await statuses(first, `${first}A`, second)).toEqual([200, 400, 400]);
    moveClock(86_400);
    expect(await statuses(first)).toEqual([400]);
  });
});
