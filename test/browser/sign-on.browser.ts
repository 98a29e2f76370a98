import { beforeEach, expect, test } from "vitest";
import { sampleSite } from "../futoin/sample-site.ts";
import { AUTH_ID, futoInOf } from "../futoin/support.ts";
import { PASSWORD, storeAccount } from "../support/accounts.ts";
import { browsing, inspect, noBrowser, press, sees } from "../support/browser.ts";
import { QUICK } from "../support/modules.ts";
import { createWorld } from "../support/world.ts";

beforeEach(({ skip }) => skip(!!noBrowser, noBrowser));

const HOME = "auth.example.net";
const world = await createWorld({ directory: { modules: { ...QUICK, futoin: { id: AUTH_ID } } } });
const hub = world.directory;
const home = await world.peer({ modules: { ...QUICK, futoin: { id: HOME } } });
const credentials = await futoInOf(home).addService({ globalId: AUTH_ID });
await hub.admin.call("POST", "/futoin/homes", {
  endpoint: `${home.public}/futoin`,
  domains: ["example.net"],
  credentials,
});
await storeAccount(hub, { email: "ada@example.org", name: "Ada Lovelace" });
await storeAccount(home, { email: "kay@example.net", name: "Kay McNulty" });

const READ = { id: "read", name: { en: "See your <b>balance</b>" }, desc: { en: "It cannot move money." } };
const bank = await sampleSite(world, hub, "bank", { declares: [{ ...READ, acds: [{ func: "balance" }] }] });
const balanceOf = (user) => shop.kit.call(bank.executor, "example.bank:1.0:balance", {}, user);
const ORDER = "Pay € 1,250.00 to <script>Acme</script>\nOrder 1042";
const shop = await sampleSite(world, hub, "shop", {
  asks: [
    { service: "bank.localhost", access_group: "read" },
    { service: AUTH_ID, access_group: "email" },
  ],
  actions: {
    "/balance": async ({ user }) => `The bank answered for ${(await balanceOf(user)).global_id}`,
    "/pay": async ({ signOn, user }) =>
      signOn.askConfirmation(await signOn.template("pay", `${shop.origin}/paid`), user, ORDER),
    "/paid": async ({ signOn, q }) => `Confirmed: ${(await signOn.confirmed(q)).text}`,
  },
});

const newTab = browsing();

async function signIn(page, email, password = PASSWORD) {
  await page.getByLabel("Email address").fill(email);
  await page.getByLabel("Password").fill(password);
  await press(page, "Sign in");
}

test("a user signs on at two Services, is acted for, confirms, and revokes", async () => {
  const page = await newTab();
  const redirects = [];
  page.on("request", (request) => request.url().includes("?q=") && redirects.push(request.url()));
  await page.goto(shop.origin);
  await signIn(page, "ada@example.org", "not the password");
  await sees(page, "is not right");
  await inspect(page, "sign-in", "Sign in");
  await signIn(page, "ada@example.org");
  await inspect(page, "consent", "Continue to shop.localhost?");
  await sees(page, READ.name.en);
  await press(page, "Allow");
  await sees(page, "shop knows ada@example.org");

  const [there, back] = redirects;
  await page.goto(there);
  await inspect(page, "replayed", "That did not work");
  await page.goto(back);
  await sees(page, "Refused: InvalidStartToken");

  await page.goto(bank.origin);
  await press(page, "Allow");
  await sees(page, "bank knows ada@example.org");
  await page.goto(`${shop.origin}/balance`);
  await sees(page, "The bank answered for ada@example.org");

  await page.goto(`${shop.origin}/pay`);
  await inspect(page, "confirm", "Do you confirm this?");
  expect(await page.locator(".quoted").textContent()).toBe(ORDER);
  await page.getByLabel("Password").fill(PASSWORD);
  await press(page, "Confirm");
  await sees(page, "Confirmed: Pay");
  await page.reload();
  await sees(page, "Refused: UnknownConfirmation");

  await page.goto(`${hub.public}/futoin/account`);
  await inspect(page, "account", "Your account");
  await press(page, "Revoke shop.localhost");
  await sees(page, "access is revoked");
  await expect(balanceOf([...shop.users.values()][0])).rejects.toMatchObject({ code: "Unauthorized" });
  await page.goto(shop.origin);
  await sees(page, "Continue to shop.localhost?");
});

test("a user sets a password by the operator's link", async () => {
  const p = { user: "ada@example.org" };
  const { r } = await hub.admin.call("POST", "/futoin", { f: "peerway.auth.recovery:1.0:newPasswordLink", p });
  const page = await newTab();
  await page.goto(r.url);
  await inspect(page, "password-link", "Set your password");
  await page.getByLabel("New password").fill(PASSWORD);
  await press(page, "Set password");
  await sees(page, "Your password is set");
});

test("a foreign user signs in at home, with scripts off, and signing out there reaches the Service", async () => {
  const page = await newTab({ javaScriptEnabled: false });
  await page.goto(bank.origin);
  await press(page, `Sign in at ${HOME}`);
  await sees(page, `To continue to ${AUTH_ID}`);
  await signIn(page, "kay@example.net");
  await press(page, "Allow");
  await sees(page, "Continue to bank.localhost?");
  await press(page, "Allow");
  await sees(page, "bank knows kay@example.net");

  await page.goto(`${home.public}/futoin/account`);
  await press(page, "Sign out");
  await page.getByLabel("Email address").waitFor();
  await page.goto(bank.origin);
  expect(await page.getByRole("heading", { level: 1 }).textContent()).toBe("Sign in");
});
