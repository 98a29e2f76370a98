import { randomUUID } from "node:crypto";
import { expect, test } from "vitest";
import { idOf, ottoWorld } from "./support.ts";

const { hub, owner, member, stranger } = await ottoWorld();

test("a federation of 10,000 members is read whole, in pages, by type and signed, and takes one more", async () => {
  const federation = await owner.create("/federations", { joining: "open" });
  const first = await member.create(federation, { type: "connect_rp" });
  // The rest are copies of the first one's items, since 10,000 requests would take minutes.
  const { table } = hub.records;
  const head = await table.get({ pk: "otto#federation_entity", sk: idOf(first) });
  const kind = "federation_entity";
  const items = Array.from({ length: 9999 }, () => randomUUID()).flatMap((id, index) => [
    { pk: `otto#${kind}`, sk: id, data: { ...head, id, types: [index < 100 ? "uma_rs" : "connect_rp"] } },
    { pk: `otto#members#${idOf(federation)}`, sk: id, data: { kind, id } },
  ]);
  await table.putMany(items);

  expect(new Set(await stranger.members(federation)).size).toBe(10_000);
  hub.aws.requests.length = 0;
  const last = await member.create(federation, { type: "uma_rs" });
  expect(hub.aws.requests.length).toBeLessThan(15);
  const page = await stranger.get(`${federation}?entity_type=uma_rs&pagelength=60&pageno=2`);
  expect(page).toMatchObject({ totalResults: 101, itemsPerPage: 41, startIndex: 61 });
  const nested = [];
  for (const start of [0, 1200, 2400]) {
    nested.push(await owner.create("/federations"));
    const members = items.slice(start, start + 1200).filter(({ pk }) => pk.includes("members"));
    await table.putMany(members.map((item) => ({ ...item, pk: `otto#members#${idOf(nested.at(-1))}` })));
  }
  const outer = await owner.create("/federations", { entity: nested });
  hub.aws.requests.length = 0;
  expect(await stranger.members(`${outer}?entity_type=uma_rs`)).toHaveLength(100);
  expect(hub.aws.requests.reduce((sum, { output }) => sum + (output.Items?.length ?? 0), 0)).toBeLessThan(12_500);

  const { text } = await stranger.call("GET", `${federation}/metadata`);
  expect(JSON.parse(Buffer.from(text.split(".")[1], "base64url")).entity_hashes).toHaveProperty([last]);
}, 240_000);
