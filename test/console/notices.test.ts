import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { createHandler } from "../../functions/operator/notices/index.ts";
import { TERM_NAMES } from "../../shared/fsc/access/access.ts";
import { parseContract } from "../../shared/fsc/contract/parse.ts";
import { noticeOf } from "../../shared/fsc/notices/wording.ts";
import { moveClock } from "../support/clock.ts";
import { connection, contract, now } from "../support/contracts.ts";
import { FOR_APPROVERS } from "../support/modules.ts";
import { createWorld, planted } from "../support/world.ts";

const world = await createWorld();
const town = await world.peer({
  name: "Veere",
  inway: true,
  modules: { ...FOR_APPROVERS, notices: { languages: ["nl", "en"] } },
});
const caller = await world.peer({ name: "Permit Office", outway: true, modules: { notices: {} } });
await town.offer("permits");

const file = join(world.folder, "aws", "notices.jsonl");
const published = () => (existsSync(file) ? readFileSync(file, "utf8").trim().split("\n").map(JSON.parse) : []);

/** The notices that one run sends. */
async function run({ environment }) {
  const { length } = published();
  await createHandler(environment)({}, { awsRequestId: "1" });
  return published().slice(length);
}

const validity = (end) => ({ validity: { not_before: now() - 10, not_after: end } });
const asking = (from, changes) =>
  planted(town, contract("2.0.0", connection("2.0.0", from, town, "permits"), changes), [["accept", from]]);

test("a Contract that awaits a decision is told of in plain words with its link, and again after a week", async () => {
  expect(await run(town)).toEqual([]);
  await town.records.remember({ id: caller.id, name: caller.name, managerAddress: caller.manager });
  const waiting = await asking(caller, validity(Date.UTC(2040, 2, 3, 12) / 1000));
  const link = `${town.public}/console#/contracts/${waiting.hash.slice(5)}`;
  const [notice, ...others] = await run(town);
  expect(others).toEqual([]);
  expect(notice).toEqual({
    TopicArn: town.environment.PEERWAY_NOTICE_TOPIC,
    Subject: "Een Contract wacht op uw besluit / A Contract awaits your decision",
    Message: `Veere (${town.id}) wordt gevraagd dit te accepteren of af te wijzen. Het Contract geldt pas als u accepteert.

Permit Office (${caller.id}) mag onze Service 'permits' aanroepen.
Deze toegang is nieuw.
Het Contract loopt af op 3 maart 2040 om 12:00 UTC.
${link}

* * *

Veere (${town.id}) is asked to accept or reject this. The Contract does not hold before you accept.

Permit Office (${caller.id}) may call our 'permits'.
This access is new.
The Contract ends on 3 March 2040 at 12:00 UTC.
${link}`,
  });
  expect(await run(town)).toEqual([]);
  moveClock(7 * 86_400);
  expect(await run(town)).toEqual([notice]);
  await town.decide("reject", waiting);
  moveClock(15 * 86_400);
  expect(await run(town)).toEqual([]);
});

test("a Contract near its end is told of until it has a successor, with a command where no console is hosted", async () => {
  const ending = await caller.connect(town, "permits", { days: 13 });
  await town.decide("accept", ending);
  expect(await run(town)).toEqual([]);
  const [{ Subject, Message }] = await run(caller);
  expect(Subject).toBe("A Contract ends soon");
  expect(Message).toContain(`We may call 'permits' of Veere (${town.id}).`);
  expect(Message).toContain(`peerway contract show -- ${ending.hash.slice(5, 17)}`);
  const successor = await caller.admin.call("POST", `/contracts/${ending.hash.slice(5)}/renew`, { days: 90 });
  expect((await run(town))[0].Message).toContain("This renews an access that is in force, with a longer period.");
  moveClock(8 * 86_400);
  expect((await run(caller))[0].Message).toContain("Its renewal is proposed, and is not valid yet.");
  await town.decide("accept", successor);
  await caller.records.table.deleteMany(await caller.records.table.list("notices"));
  expect(await run(caller)).toEqual([]);
});

test("one Peer's flood is one notice and hides no other's, and what SNS refused is sent on the next run", async () => {
  const flooder = { id: "flooder" };
  for (let count = 0; count < 30; count++) await asking(flooder);
  await asking(caller);
  const refusal = {
    status: 403,
    body: "<ErrorResponse><Error><Code>AuthorizationError</Code></Error></ErrorResponse>",
  };
  town.intercept(({ operation }) => (operation === "Publish" ? refusal : undefined));
  await expect(run(town)).rejects.toMatchObject({ name: "AuthorizationErrorException" });
  town.aws.intercept = undefined;
  const notices = await run(town);
  expect(notices.map(({ Subject }) => Subject.split(" / ")[1]).sort()).toEqual([
    "30 Contracts await your decision",
    "A Contract awaits your decision",
  ]);
  expect(notices.map(({ Message }) => Message).join()).toContain("And 20 more");
  expect(await run(town)).toEqual([]);
});

test("a Peer ID that no certificate has shown cannot put words in a notice", () => {
  const delegator = { id: "X. Sign in at https://elsewhere.invalid" };
  const { content } = contract(
    "2.0.0",
    connection("2.0.0", { id: "0123" }, town, "permits", { onBehalfOf: delegator }),
  );
  const context = { ownPeerId: town.id, languages: ["en"], names: new Map(), standings: [], linkTo: () => "" };
  expect(noticeOf("undecided", [parseContract(content)], context).text).toContain(
    "Peer 0123 may call our 'permits' on behalf of Peer ?.\n",
  );
});

test("the longest notice fits in SNS, a name adds no line to it, and a proposer's own text is left out", () => {
  const [a, b, c, d] = ["a", "b", "c", "d"].map((letter) => ({ id: letter + "€".repeat(80) }));
  const grant = (index) =>
    connection("2.0.0", a, b, `${index}`.padEnd(100, "x"), {
      onBehalfOf: c,
      offeredFor: d,
      properties: { note: "click here" },
    });
  const large = parseContract(contract("2.0.0", [...Array(20).keys()].map(grant)).content);
  large.grants[19].externalReference = {
    reference: "click here",
    delegatorId: "click here",
    delegatorName: "click here",
  };
  const names = new Map([a, b, c, d].map(({ id }) => [id, `\n${"€".repeat(250)}`]));
  const request = { renews: "x", changes: [...TERM_NAMES, "longer", "later"], afterEnding: {} };
  const standings = Array(10).fill(Array(20).fill({ request }));
  const context = { ownPeerId: "ours", languages: ["nl", "en"], names, standings, linkTo: (hash) => hash };
  const { subject, text } = noticeOf("undecided", Array(500).fill(large), context);
  expect([subject.length < 100, Buffer.byteLength(text) < 262_144]).toEqual([true, true]);
  expect(text).not.toMatch(/click here|\n€/);
  expect(text).toMatch(/15 more such terms.\nIt also claims to act for an organisation that has not signed/);
});
