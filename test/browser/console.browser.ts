import { beforeEach, expect, test } from "vitest";
import { startConsole } from "../../cli/console-server.ts";
import { eduIdOf } from "../eduid/support.ts";
import { futoInOf } from "../futoin/support.ts";
import { onboard } from "../ocen/support.ts";
import { awsFailure } from "../support/aws-tap.ts";
import { browsing, noBrowser, press, sees } from "../support/browser.ts";
import { send } from "../support/http.ts";
import { ALL_MODULES } from "../support/modules.ts";
import { createWorld, eventually, untilAll } from "../support/world.ts";
import { consolePage } from "./console-page.ts";

beforeEach(({ skip }) => skip(!!noBrowser, noBrowser));

const defence = { ...ALL_MODULES.defence, address: { day: 1 } };
const world = await createWorld({ directory: { name: "The Directory", modules: { ...ALL_MODULES, defence } } });
const hub = world.directory;
const provider = await world.peer({ name: "Permit Office", inway: true });
const consumer = await world.peer({ name: "Town of Veere", outway: true });
const service = await world.service();
for (const name of ["permits", "addresses"]) await provider.offer(name, `${service.url}/${name}`);
await untilAll([provider], await provider.admin.call("POST", "/services/permits/publications", {}), "valid");

const newTab = browsing();

async function consoleOf(peer) {
  const running = await startConsole(peer.admin, 0);
  world.atEnd(running.close);
  const page = consolePage(await newTab({ permissions: ["clipboard-read", "clipboard-write"] }));
  page.on("request", (request) => request.url().startsWith("http://127.0.0.1:") || page.problems.push(request.url()));
  await page.goto(running.url);
  return Object.assign(page, { running });
}

test("a consumer asks for access, the provider accepts, the call works, and a revocation stops it", async () => {
  const [asking, deciding] = [await consoleOf(consumer), await consoleOf(provider)];
  await sees(deciding, "No Contract needs your attention");
  expect(asking.url()).toMatch(/#\/$/);

  await asking.open("Directory");
  await asking.getByLabel("Part of a name").fill("nothing");
  await asking.keyboard.press("Enter");
  await sees(asking, "The Directory lists no such Services");
  await asking.getByLabel("Part of a name").fill("perm");
  await asking.keyboard.press("Enter");
  await asking.look("Directory");
  await consumer.link("permits", provider, "addresses");
  await press(asking, "Ask for access");
  await press(asking.getByRole("dialog"), "Ask for access");
  await sees(asking, "leads to another Service");
  await asking.look("Ask for access?");
  await consumer.admin.call("DELETE", "/links/permits");
  await press(asking.getByRole("dialog"), "Ask for access");
  await sees(asking, "Calls work once they accept");
  expect((await consumer.call("/permits/")).status).toBe(400);
  await sees(asking, "We have asked for access");

  await press(deciding, "Refresh");
  await sees(deciding, /Town of Veere may call our permits until \d+ \w+ \d{4}\./);
  await deciding.look("Overview");
  // By keyboard: the dialog opens on Cancel, so Enter twice signs nothing.
  await deciding.getByRole("button", { name: "Accept" }).focus();
  for (const key of ["Enter", "Enter"]) await deciding.keyboard.press(key);
  await deciding.locator("dialog").waitFor({ state: "detached" });
  expect((await provider.admin.get("/attention")).undecided).toHaveLength(1);
  await deciding.keyboard.press("Enter");
  await deciding.look("Accept this Contract?");
  for (const key of ["Tab", "Enter"]) await deciding.keyboard.press(key);
  await sees(deciding, "is accepted");

  await press(asking, "Refresh");
  await sees(asking, /We have access until \d+ \w+ \d{4}/);
  expect(await asking.getByRole("button", { name: "Ask for access" }).count()).toBe(0);
  await asking.open("Services and links");
  await press(asking, "Copy");
  await sees(asking, "Copied");
  const [, url] = /^curl -i (\S+)$/.exec(await asking.evaluate(() => navigator.clipboard.readText()));
  await eventually(async () => expect((await send(url)).body.url).toBe("/permits"));
  const { headers } = await send(url);
  await asking.look("Services and links", "links");

  await deciding.open("Services and links");
  await deciding.look("Services and links");
  await deciding.confirm("Publish", "asked to list addresses");
  await eventually(async () => expect(await provider.admin.all("/traffic")).toMatchObject([{ calls: 2 }]));
  await deciding.open("Traffic");
  await sees(deciding, "2 incoming calls");
  await deciding.look("Traffic");
  await deciding.open("Transaction log");
  await deciding.look("Transaction log", "log");
  await deciding.getByLabel("Transaction ID").fill(headers["fsc-transaction-id"]);
  await press(deciding, "Search");
  await expect.poll(() => deciding.locator("tbody tr").count()).toBe(1);

  await deciding.open("Contracts");
  await deciding.look("Access and Contracts");
  const granted = deciding.getByRole("article").filter({ hasText: "Town of Veere" });
  // Only those who may propose it can renew it.
  expect(await granted.getByRole("button").allTextContents()).toEqual(["End access"]);
  await deciding.confirm("End access", "has ended", granted);
  await sees(deciding, "Town of Veere may no longer call our permits.");
  await eventually(async () => expect((await send(url)).body.message).toMatch(/revoked/));
  await deciding.open("Audit trail");
  await deciding.look("Audit trail");
  await deciding.getByLabel("Who, what").fill("REVOKE");
  await press(deciding, "Search");
  await expect
    .poll(() => deciding.locator("tbody tr").allTextContents())
    .toSatisfy((rows) => rows.length > 0 && rows.every((row) => /revoke/i.test(row)));
  await Promise.all([asking.close(), deciding.close()]);
});

test("an access shows its Contracts, and what is said on ending one of them is what calls get", async () => {
  const office = await world.peer({ name: "Land Registry", inway: true });
  await office.offer("parcels", service.url);
  const externalReference = { reference: "2027/14", delegatorId: "0042", delegatorName: "Town of Goes" };
  const old = await consumer.connect(office, "parcels", { externalReference });
  await office.decide("accept", old);
  await consumer.link("parcels", office);
  const renewal = (days) => consumer.admin.call("POST", `/contracts/${old.hash.slice(5)}/renew`, { days });
  const successor = await renewal(365);
  await office.decide("accept", successor);
  const longer = await renewal(900);
  const callGets = (status) => expect.poll(async () => (await consumer.call("/parcels/")).status).toBe(status);

  const page = await consoleOf(office);
  await page.open("Contracts");
  await sees(page, "awaits your decision. This renews an access that is in force, with a longer period.");
  await page.getByText("History: 3 Contracts").click();
  await page.getByRole("button", { name: "Accept" }).waitFor();
  await page.look("Access and Contracts", "accesses");
  await page
    .getByRole("row", { name: old.hash.slice(5, 17) })
    .getByRole("link", { name: "Who did what" })
    .click();
  await sees(page, "These are the entries about Contract");
  await expect.poll(() => page.locator("tbody tr").count()).toBe(3);
  await page.look("Audit trail", "audit-of-one");

  const dialog = page.getByRole("dialog");
  await page.goto(page.url().replace(/#.*/, `#/contracts/${longer.hash.slice(5)}`));
  await press(page, "Reject");
  await sees(dialog, `the access goes on under Contract ${successor.hash.slice(5, 17)}`);
  await page.look("Reject this Contract?", "reject-renewal");
  await dialog.getByRole("checkbox").uncheck();
  await press(dialog, "Reject");
  await sees(page.getByRole("status"), "is rejected. The access goes on under Contract");
  await sees(page, /still holds: Town of Veere may call our parcels until/);
  await page.look("Access and Contracts", "still-holds");
  await callGets(200);

  await page.getByRole("article").getByRole("link").first().click();
  await page.confirm("Revoke", "The access has ended");
  await sees(page, "Town of Veere may no longer call our parcels.");
  await callGets(400);
  expect(await office.stateOf(old)).toBe("revoked");
  await page.close();
});

test("what needs attention is shown as text, and so are failures", async () => {
  const ending = await consumer.connect(provider, "addresses", { days: 2 });
  await provider.decide("accept", ending);
  const properties = { note: "<img src=x>\u202e" };
  await provider.decide("accept", await consumer.connect(provider, "permits", { properties }));
  await consumer.connect(provider, "permits", { onBehalfOf: hub.id });
  await provider.stop();
  await consumer.connect(provider, "permits", { days: 3 });

  const page = await consoleOf(consumer);
  await sees(page, "Signatures that have not arrived");
  await page.look("Ending soon", "attention");
  await page.confirm("Renew", "successor is proposed");
  await page.open("Contracts");
  await sees(page, "We may not yet call permits of Permit Office on behalf of The Directory.");
  await sees(page, '{"note":"<img src=x>\\u202e"}');

  consumer.intercept(({ operation }) => (operation === "Query" ? awsFailure("AccessDeniedException") : undefined));
  await press(page, "Refresh");
  await page.getByRole("alert").waitFor();
  await page.look("Access and Contracts", "failure");
  consumer.aws.intercept = undefined;
  await press(page, "Try again");
  await page.getByRole("article").first().waitFor();
  await page.goto(page.running.url.replace(/#.*/, "#wrong"));
  await sees(page, "Open the whole address");
  await page.close();
});

test("each module has a page on which its operator decides", async () => {
  const { id: federation } = await hub.admin.call("POST", "/federations", { name: "Towns" });
  await send(federation, { method: "POST", json: { name: "Portal of Veere" }, tls: consumer.tls });
  const lender = await onboard(hub, "lender", 0, { name: "<b>Bank</b>" });
  await lender.askToken({ client_secret: "wrong" }, { from: "127.9.9.9" });
  const { app, account } = eduIdOf(hub);
  const { email } = await account({ email: "ada@example.org", federationAdmin: true });
  await (await (await (await app("org.example.app")).device()).signIn(email)).register();
  await futoInOf(hub).addService({ globalId: "shop.example.org" });
  const ticket = { id: "A".repeat(22), global_id: "new.example.org", state: "pending", until: 2 ** 31 };
  await hub.records.table.put({ pk: "futoin#tickets", sk: ticket.id, data: ticket });

  const page = await consoleOf(hub);
  await page.getByRole("link", { name: "1 registration to approve" }).click();
  await page.look("Registrations");
  await page.confirm("Approve", "new.example.org is approved");
  await page.open("Federations");
  await page.getByRole("article").filter({ hasText: "Towns" }).getByText("Members and requests").click();
  await sees(page, "Portal of Veere");
  await page.look("Federations");
  await page.confirm("Admit", "It is a member of Towns");
  await page.confirm("Remove", "It is not a member of Towns");
  await page.open("Participants");
  await page.look("Participants");
  await page.confirm("Disable", "<b>Bank</b> is disabled");
  await page.open("edu-ID");
  await page.look("edu-ID");
  await page.confirm("Revoke", "Phone is revoked", page.getByRole("row", { name: "Phone" }));
  await page.open("Users");
  await page.look("Users");
  await page.confirm("Disable", `${email} is disabled`);
  await page.open("Blocks");
  await page.look("Blocks");
  await page.confirm("Lift", "127.9.9.9 is no longer blocked");
  await sees(page, "Nothing is blocked");

  const lists = await Promise.all(
    ["/users", "/ocen/participants", "/eduid/devices"].map((path) => hub.admin.all(path)),
  );
  expect(lists).toMatchObject([[{ status: "disabled" }], [{ status: "BLOCKED" }], []]);
  expect(await hub.admin.get("/futoin/registrations")).toMatchObject([{ state: "approved" }]);
});
