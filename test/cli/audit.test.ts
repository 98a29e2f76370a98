import { expect, test } from "vitest";
import { actorOf, sentenceOf } from "../../cli/audit/sentence.ts";
import { Names } from "../../cli/fsc/peer-names.ts";
import { WORDING } from "../../functions/wording.ts";
import { shortHash } from "../../shared/fsc/contract/contract.ts";
import { Table } from "../../shared/platform/table/table.ts";
import { AuditTrail } from "../../shared/platform/telemetry/audit.ts";
import { commandHere } from "../support/command.ts";
import { connected, createWorld } from "../support/world.ts";

const world = await createWorld();
const provider = await world.peer({ inway: true, name: "Permit Office" });
const consumer = await world.peer({ outway: true, name: "Town of Veere" });
const hash = `$1$1$${"a".repeat(86)}`;

async function trailOf({ folder }) {
  const { status, stdout } = await commandHere({ folder })("audit");
  expect(status).toBe(0);
  const lines = stdout.trimEnd().split("\n").slice(1);
  return lines.map((line) => line.split(/ {2,}/).slice(1)).reverse();
}

test("the trail says what was done and what was tried, and by whom", async () => {
  const contract = `Contract ${shortHash((await connected(consumer, provider, "permits", "http://127.0.0.1:1")).hash)}`;
  await expect(consumer.admin.call("DELETE", "/links/missing")).rejects.toThrow();
  const operator = "local-operator";
  expect(await trailOf(consumer)).toEqual([
    [operator, "Told the Directories this peer's address."],
    [operator, `Asked for access to a Service, in ${contract}.`],
    [`Town of Veere (${consumer.id})`, `Signed its acceptance of ${contract}, for an operator.`],
    [`Permit Office (${provider.id})`, `Signed its acceptance of ${contract}, delivered by its Peer.`],
    [operator, `Set the link 'permits' to 'permits' of Permit Office (${provider.id}).`],
    [operator, expect.stringMatching(/^Tried to remove the link 'missing', which was refused: .*no link.*[^.]\.$/)],
  ]);
  expect(await trailOf(provider)).toEqual(
    expect.arrayContaining([
      [operator, "Offered the Service 'permits' at http://127.0.0.1:1."],
      [operator, `Accepted ${contract}, which was then valid.`],
    ]),
  );
});

test("facts are stored as data, and an entry that has them only in its detail reads the same", async () => {
  const peer = await world.peer({ name: "Archive" });
  const table = new Table(peer.environment);
  const entry = { actor: "someone", action: "PUT /services/{name}", subject: "maps", outcome: "done" };
  const earlier = { ...entry, at: "2020-01-01T00:00:00.000Z", detail: "url http://a.example/x,y, protocol P" };
  await table.put({ pk: "audit", sk: earlier.at, data: earlier });
  // No pattern could tell where this value ends.
  const facts = { url: "http://a.example/x, id 7", protocol: "P" };
  await new AuditTrail(table).record({ ...entry, facts });

  expect(await peer.admin.all("/audit", { subject: "maps" })).toEqual([
    { ...entry, at: expect.any(String), facts, detail: "url http://a.example/x, id 7, protocol P" },
    earlier,
  ]);
  expect((await trailOf(peer)).filter(([who]) => who === "someone").map(([, what]) => what)).toEqual([
    "Offered the Service 'maps' at http://a.example/x,y.",
    "Offered the Service 'maps' at http://a.example/x, id 7.",
  ]);
});

test("every action reads as a sentence, with or without a subject and a detail", () => {
  const audited = [...WORDING].filter(([, { phrase }]) => phrase);
  expect(audited.length).toBeGreaterThan(60);
  for (const [action, { dutch }] of audited) {
    expect(dutch, action).toBeTruthy();
    for (const more of [{}, { subject: "x", detail: "state valid, id y" }]) {
      const [done, failed] = ["done", "failed"].map((outcome) => sentenceOf({ action, outcome, ...more }, new Names()));
      expect(done).toMatch(/^[A-Z][a-z]+ .*\.$/);
      expect(failed).toMatch(/^Tried to [a-z]+ .*, which failed/);
      expect(done + failed).not.toMatch(/undefined|[{}/]/);
    }
  }
});

test.each([
  [
    { action: "console approve", subject: "maps", detail: `connections, days 9, peerId ${provider.id}` },
    `Approved asking Peer ${provider.id} for access to the Service 'maps' for 9 days, as the first of two people.`,
  ],
  [
    { action: "console withdraw", subject: "maps", detail: "publications" },
    "Withdrew the first approval of publishing the Service 'maps'.",
  ],
  [{ action: "console sign in" }, "Signed in."],
  [
    { action: "console approve", subject: hash, detail: "accept" },
    "Approved accepting Contract aaaaaaaaaaaa, as the first of two people.",
  ],
  [
    { action: "console approve", subject: hash, detail: "renew, days 30" },
    "Approved renewing Contract aaaaaaaaaaaa for 30 days, as the first of two people.",
  ],
  [
    { action: "futoin.auth.manage:0.4:getUserInfo", subject: "u1", outcome: "refused", detail: "UnknownUser" },
    "Tried to call the FTN8 function futoin.auth.manage:0.4:getUserInfo for 'u1', which was refused: UnknownUser.",
  ],
  [{ action: "POST /users", detail: "id 7, status enabled, email a@b.example" }, "Added the account 'a@b.example'."],
  [{ action: "POST /users", outcome: "started" }, "Tried to add an account, and the outcome is not recorded."],
  [{ action: "PUT /later/{id}", subject: "x", detail: "id x" }, "PUT /later/{id} x (done: id x)"],
  [{ action: "constructor" }, "constructor (done)"],
])("%j", (entry, sentence) => {
  expect(sentenceOf({ outcome: "done", ...entry }, new Names())).toBe(sentence);
});

test("a person in the console is never taken for a Peer", () => {
  const entry = { actor: `Peer ${provider.id}`, person: "sub-1" };
  expect(actorOf(entry, new Names([provider]))).toBe(`Peer ${provider.id}, in the console`);
});
