import { createServer } from "node:http";
import { afterAll, beforeEach, expect, test } from "vitest";
import { padded } from "../../shared/fsc/store/pointers.ts";
import { count, emptyTally } from "../../shared/fsc/traffic/tally.ts";
import { hostingWorld } from "../console/hosting.ts";
import { browsing, noBrowser, press, sees } from "../support/browser.ts";
import { connection, contract, now } from "../support/contracts.ts";
import { serve } from "../support/http.ts";
import { inParallel } from "../support/parallel.ts";
import { planted } from "../support/world.ts";
import { consolePage } from "./console-page.ts";

beforeEach(({ skip }) => skip(!!noBrowser, noBrowser));

const { world, town, caller, browser, proposal, reconfigure } = await hostingWorld();
const home = `${town.public}/console`;
const newTab = browsing();

// Another site, whose page has a link and a form that lead to the address in its query.
const elsewhere = await serve(
  createServer(({ url }, response) => {
    const target = decodeURIComponent(url.slice(2)).replaceAll("&", "&amp;");
    response.setHeader("content-type", "text/html");
    response.end(`<a href="${target}">Link</a><form method="post" action="${target}"><button>Form</button></form>`);
  }),
);
afterAll(elsewhere.close);
const lure = (page, target) => page.goto(`http://elsewhere.localhost:${elsewhere.port}/?${encodeURIComponent(target)}`);

async function tabAt(url, locale = "en-GB") {
  const page = consolePage(await newTab({ locale, timezoneId: "Europe/Amsterdam" }));
  await page.goto(url);
  return page;
}

async function signIn(page, account) {
  await page.getByRole("link", { name: /Sign in|Inloggen/ }).click();
  await page.getByLabel("Account").fill(account);
  await press(page, "Continue");
  await page.waitForURL((url) => url.pathname === "/console");
  return page;
}

const signedIn = async (account, hash = "", locale = undefined) => signIn(await tabAt(home + hash, locale), account);
const hashOf = ({ hash }) => `#/contracts/${hash.slice(5)}`;
const buttonsOf = (page) => page.getByRole("article").getByRole("button").allTextContents();

test("an approver follows a notice's link, signs in, accepts in Dutch and signs out", async () => {
  const asked = await proposal();
  const page = await tabAt(home + hashOf(asked), "nl-NL");
  await sees(page, "Log in met uw werkaccount");
  await page.look("Peerway", "sign-in");
  await signIn(page, "approver");
  const day = new Date(asked.notAfter).toLocaleDateString("nl-NL", { dateStyle: "long", timeZone: "Europe/Amsterdam" });
  await sees(page, `Permit Office mag onze Service permits aanroepen tot ${day}.`);
  expect(page.url()).toBe(home + hashOf(asked));
  await page.look("Access and Contracts", "hosted-contract");
  await press(page, "Accepteren");
  await sees(page.getByRole("dialog"), caller.id);
  await page.look("Accept this Contract?", "hosted-accept");
  await press(page.getByRole("dialog"), "Accepteren");
  await sees(page.getByRole("status"), "is geaccepteerd");
  expect(await caller.stateOf(asked)).toBe("valid");

  await page.open("Auditlog");
  await sees(page.getByRole("row", { name: "Een Contract accepteren" }), "Anna Approver (anna@example.org)");
  await page.look("Audit trail", "hosted-audit");
  await page.getByRole("row", { name: "Een Contract accepteren" }).getByRole("link").click();
  await sees(page.getByRole("article"), "geldig");
  expect(page.url()).toBe(home + hashOf(asked));
  expect(await page.evaluate(() => document.cookie)).toBe("");

  await press(page, "English");
  await page.reload();
  await press(page, "Sign out");
  await sees(page, "You are signed out");
  await page.reload();
  await sees(page, "Sign in with your work account");
  await page.close();
});

test("a viewer is offered no decision, and the server refuses a forged one", async () => {
  const asked = await proposal();
  const page = await signedIn("viewer");
  await sees(page, "Permit Office may call our permits");
  await page.look("Overview", "hosted-viewer");
  await sees(page, "Awaiting a decision");
  expect(await buttonsOf(page)).toEqual([]);
  const forged = await page.evaluate(async (path) => {
    const { csrfToken } = await (await fetch("/console/session")).json();
    const reply = await fetch(`/console${path}/accept`, { method: "POST", headers: { "peerway-csrf": csrfToken } });
    return [reply.status, (await reply.json()).code];
  }, asked.path);
  expect(forged).toEqual([403, "ERROR_CODE_ROLE"]);
  expect(await town.stateOf(asked)).toBe("proposed");
  await town.decide("reject", asked);
  await page.close();
});

test("a person with no role sees nothing", async () => {
  const page = await signedIn("nobody", "", "nl");
  await sees(page, "Uw account heeft geen toegang");
  await page.look("Peerway", "no-role");
  expect(await page.content()).not.toMatch(/Veere|Permit Office|<nav/);
  expect(await page.evaluate(async () => (await fetch("/console/api/peer")).status)).toBe(401);
  await page.close();
});

test("a replayed sign-in fails", async () => {
  const page = await tabAt(home);
  const asked = page.waitForRequest(/\/console\/callback/);
  await signIn(page, "admin");
  await press(page, "Sign out");
  await sees(page, "You are signed out");
  await page.goto((await asked).url());
  await sees(page, "or was used already");
  expect(await page.evaluate(async () => (await fetch("/console/session")).status)).toBe(401);
  await page.close();
});

test("another site can neither sign a browser in nor act for one that is", async () => {
  const asked = await proposal();
  const page = await tabAt(home);
  for (const path of [await browser().authorize("admin"), "/console/sign-in"]) {
    await lure(page, town.public + path);
    await page.getByRole("link").click();
    await sees(page, "did not start in this browser");
  }
  await signIn(page, "approver");
  await sees(page, "Awaiting your decision");
  await lure(page, `${home}${asked.path}/accept`);
  await press(page, "Form");
  await sees(page, "takes no calls from other sites");
  expect(await town.stateOf(asked)).toBe("proposed");

  // A link from elsewhere, as in webmail, finds the session.
  await lure(page, home + hashOf(asked));
  await page.getByRole("link").click();
  await page.confirm("Reject", "The access has ended");
  await page.close();
});

test("two people accept, two renew and two publish", async () => {
  await reconfigure({ twoPeople: true });
  await caller.offer("maps");
  const [asked, own] = [await proposal(), await town.connect(caller, "maps")];
  await caller.decide("accept", own);
  const first = await signedIn("approver", hashOf(asked));
  await first.confirm("Accept", "A second person has to approve too");
  await expect.poll(() => buttonsOf(first)).toEqual(["Withdraw approval", "Reject"]);
  await first.confirm("Withdraw approval", "is withdrawn");
  await first.confirm("Accept", "A second person has to approve too");
  await first.goto(home + hashOf(own));
  await first.confirm("Renew", "A second person has to approve too");
  await first.close();
  const admin = await signedIn("admin", "#/services");
  await admin.confirm("Publish", "A second person has to approve too");
  await admin.evaluate(
    async (body) => {
      const { csrfToken } = await (await fetch("/console/session")).json();
      await fetch("/console/api/connections", { method: "POST", headers: { "peerway-csrf": csrfToken }, body });
    },
    JSON.stringify({ peerId: caller.id, service: "maps", days: 30 }),
  );
  await admin.close();
  expect(await town.stateOf(asked)).toBe("proposed");

  const second = await signedIn("second");
  await sees(second, "Anna Approver (anna@example.org) approved this Contract on");
  await sees(second, "approved a renewal for 365 days on");
  await second.look("Overview", "two-people");
  const card = (hasText) => second.getByRole("article").filter({ hasText });
  await second.confirm("Approve", "is proposed", card("List our permits in the Directory for 365 days."));
  await second.confirm(
    "Withdraw approval",
    "is withdrawn",
    card(`30 days of access to maps of Permit Office (${caller.id})`),
  );
  await second.confirm("Accept", "is accepted");
  await second.confirm("Renew", "successor is proposed");
  expect(await caller.stateOf(asked)).toBe("valid");
  expect((await caller.admin.get("/attention")).undecided).toHaveLength(1);
  await second.open("Audit trail");
  await sees(second.getByRole("row", { name: "List a Service" }), "In the console, after Adam Admin");
  await sees(second, /^Peer Second/);
  await second.close();
});

test("an admin adds a Service and a link, naming its Peer", async () => {
  const twin = await world.peer({ name: "Permit Office" });
  const page = await signedIn("admin", "#/services");
  const dialog = page.getByRole("dialog");
  const fill = async (fields) => {
    for (const [name, value] of Object.entries(fields)) await dialog.locator(`[name=${name}]`).fill(value);
  };
  await press(page, "Add a Service");
  await fill({ name: "permits", url: "http://127.0.0.1:2/api" });
  await press(dialog, "Add a Service");
  await sees(dialog, "There is a Service permits already");
  await page.look("Add a Service", "add-service");
  await fill({ name: "fines" });
  await dialog.getByRole("checkbox").check();
  await press(dialog, "Add a Service");
  await sees(page, "fines is added");
  expect(await town.admin.all("/services")).toMatchObject([
    { name: "fines", protocol: "PROTOCOL_TCP_HTTP_2" },
    { url: "http://127.0.0.1:1" },
  ]);

  await press(page, "Add a link");
  for (const [peer, answer] of [
    ["Nobody", "No Peer has the name or ID Nobody"],
    ["permit", `Permit Office (${caller.id}), Permit Office (${twin.id})`],
  ]) {
    await fill({ link: "maps", peer, service: "maps" });
    await press(dialog, "Add a link");
    await sees(dialog, answer);
  }
  await page.look("Add a link", "add-link");
  await fill({ peer: caller.id });
  await press(dialog, "Add a link");
  await sees(page, `leads to maps of Permit Office (${caller.id})`);
  expect(await town.admin.all("/links")).toMatchObject([{ name: "maps", peerId: caller.id }]);
  await page.close();
});

test("a busy week shows all its calls, with their errors and latency", async () => {
  const hour = now() - (now() % 3600);
  const items = [...Array(160).keys()].map((back) => {
    const tallies = [
      ["incoming", "permits", 1000],
      ["outgoing", "maps", 100 + 25 * Math.abs(12 - (back % 24))],
    ].map(([direction, service, calls]) => {
      const tally = emptyTally({ direction, service, peerId: caller.id });
      for (let call = 0; call < calls; call++) {
        const status = service === "maps" || call >= 300 || back % 40 > 3 ? 200 : call < 200 ? 502 : 404;
        count(tally, { status, requestBytes: 0, replyBytes: 0, milliseconds: 42 });
      }
      return tally;
    });
    return { pk: "traffic#hour", sk: `${padded(hour - back * 3600)} task`, data: JSON.stringify(tallies) };
  });
  await town.records.table.putMany(items);
  const page = await signedIn("viewer", "#/traffic", "nl");
  await press(page, "Afgelopen week");
  await sees(page, "160.000 inkomende aanroepen");
  const cells = await page.getByRole("row", { name: "permits" }).getByRole("cell").allInnerTexts();
  expect(cells.slice(2).join("|").replace(/\s+/g, " ")).toBe(
    "160.000|1.600 1%|3.200 2%|gemiddeld 42 ms 95% binnen 50 ms",
  );
  await page.look("Traffic", "busy-week");
  await page.close();
});

test("among 5,000 Contracts, the page reads only what it shows, and a search finds the oldest", async () => {
  const add = (from, service, age) =>
    planted(town, contract("2.0.0", connection("2.0.0", from, town, service), { created_at: now() - age }));
  await town.records.remember({ id: "waterboard", name: "Waterschap Scheldestromen", managerAddress: caller.manager });
  await add({ id: "waterboard" }, "dikes", 100_000);
  await inParallel(5000, (index) => add({ id: `peer-${index % 200}` }, `service-${index % 50}`, 1000 + index));

  const page = await signedIn("viewer", "#/contracts");
  const cards = () => page.getByRole("article").count();
  await expect.poll(cards).toBe(25);
  const calls = [];
  page.on("request", (request) => /api\/accesses/.test(request.url()) && calls.push(request.url()));
  for (const shown of [50, 75]) {
    await press(page, "Show more");
    await expect.poll(cards).toBe(shown);
  }
  expect(calls).toHaveLength(2);
  for (const text of ["schelde", "dikes"]) {
    await page.getByLabel("Peer or Service").fill(text);
    const answered = page.waitForResponse(new RegExp(`search=${text}`));
    await page.keyboard.press("Enter");
    await answered;
    await sees(page, "Waterschap Scheldestromen may call our dikes");
    expect(await cards()).toBe(1);
  }
  await page.look("Access and Contracts", "search");
  await page.close();
}, 300_000);
