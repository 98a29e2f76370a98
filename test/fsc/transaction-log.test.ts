import { randomUUID } from "node:crypto";
import { Agent } from "node:http";
import { v7 as uuidv7 } from "uuid";
import { describe, expect, test } from "vitest";
import { batchPartition, timeKey } from "../../shared/fsc/log/layout.ts";
import { LogWriter } from "../../shared/fsc/log/writer.ts";
import { moveClock } from "../support/clock.ts";
import { commandHere } from "../support/command.ts";
import { now } from "../support/contracts.ts";
import { refusal, send } from "../support/http.ts";
import { connected, createWorld } from "../support/world.ts";

const world = await createWorld();
const provider = await world.peer({ inway: true });
const consumer = await world.peer({ outway: true });
const service = await world.service();
const { hash } = await connected(consumer, provider, "permits", service.url);
const idOf = ({ headers }) => headers["fsc-transaction-id"];
const ids = (records) => records.map(({ transaction_id }) => transaction_id);

test("concurrent calls share writes, which are spread over partitions", async () => {
  const agent = new Agent({ keepAlive: true });
  await consumer.call("/permits/");
  const before = consumer.aws.requests.length;
  const client = async () => {
    const made = [];
    while (made.length < 10) made.push(idOf(await consumer.call("/permits/", { agent })));
    return made;
  };
  const made = (await Promise.all(Array.from({ length: 32 }, client))).flat();
  agent.destroy();
  const writes = consumer.aws.requests.slice(before).filter(({ operation }) => operation === "BatchWriteItem");
  expect(writes.length).toBeLessThan(made.length / 2);
  const partitions = writes.map(({ input }) => Object.values(input.RequestItems)[0][0].PutRequest.Item.pk.S);
  expect(new Set(partitions).size).toBeGreaterThan(1);
  for (const side of [consumer, provider]) expect(ids(await side.logs())).toEqual(expect.arrayContaining(made));
});

test("items that DynamoDB leaves unprocessed are written again before the call goes on", async () => {
  let refusals = 0;
  consumer.intercept(({ operation, input }) =>
    operation === "BatchWriteItem" && refusals++ < 2
      ? { status: 200, body: { UnprocessedItems: input.RequestItems } }
      : undefined,
  );
  const id = idOf(await consumer.call("/permits/"));
  expect([refusals, ids(await consumer.logs({ transaction_ids: id }))]).toEqual([3, [id]]);
});

test("the Outway keeps a valid ID of its client, replaces any other, and returns it with its own errors too", async () => {
  const through = async (given) =>
    (await consumer.call("/permits/", { headers: { "fsc-transaction-id": given, fsc_transaction_id: "x" } })).body
      .headers;
  const [old, other] = [uuidv7({ msecs: 1e12 }).toUpperCase(), randomUUID()];
  expect(await through(old)).toMatchObject({ "fsc-transaction-id": old });
  expect(await through(old)).not.toHaveProperty("fsc_transaction_id");
  expect((await through(other))["fsc-transaction-id"]).not.toBe(other);
  expect(ids(await provider.logs({ transaction_ids: old }))).toEqual([old.toLowerCase(), old.toLowerCase()]);
  expect(idOf(await consumer.call("/nowhere/"))).toHaveLength(36);
});

test("with the log off nothing is written, no ID is required, and the extension is not listed", async () => {
  const quiet = await world.peer({ inway: true, outway: true, fsc: { transactionLog: false } });
  await connected(quiet, provider, "permits", service.url);
  const id = idOf(await quiet.call("/permits/"));
  expect([await quiet.logs(), ids(await provider.logs({ transaction_ids: id }))]).toEqual([[], [id]]);
  const { body } = await send(`${quiet.manager}/v1/peer`, { tls: provider.tls });
  expect(body.enabled_extensions).not.toHaveProperty("EXTENSION_TRANSACTION_LOGGING");
});

test("peerway logs filters by Contract and time", async () => {
  const command = commandHere(consumer);
  const id = idOf(await consumer.call("/permits/"));
  const [table, none, zoneless] = await Promise.all([
    command("logs", "--grant", hash, "--after", "1h", "--limit", "1"),
    command.json("logs", "--before", "2020-01-01"),
    command("logs", "--after", "2026-01-01T10:00"),
  ]);
  expect(table.stdout).toMatch(
    new RegExp(`^TIME.*\\n\\S+ +out +permits +${consumer.name} +${provider.name} +${id}\\n$`),
  );
  expect([none, zoneless.stderr]).toEqual([[], expect.stringMatching(/with its zone/)]);
});

describe("GET /v1/logs", async () => {
  const [reader, delegator, other] = [await world.foreign(), await world.foreign(), await world.foreign()];
  const writer = new LogWriter(provider.records.table, "DIRECTION_INCOMING", 1);
  const start = now();
  const written = [];
  const get = async (query, from = reader) => (await from.get(provider, `/logs?${query}`)).body;
  const list = async (query, from) => ids((await get(query, from)).records);

  test("gives a Peer its records in order, in pages that may end inside a shared write", async () => {
    for (const [index, svc] of ["one", "two", "three"].entries()) {
      moveClock(100 * (index + 1));
      const claims = {
        gth: `grant-${svc}`,
        svc,
        sub: reader.id,
        iss: provider.id,
        act: index === 2 ? { sub: delegator.id } : null,
      };
      written.push([uuidv7(), uuidv7(), uuidv7({ msecs: 1e12 })]);
      await Promise.all([
        ...written[index].map((id) => writer.write(id, claims)),
        writer.write(uuidv7(), { ...claims, gth: "theirs", sub: other.id, act: null }),
      ]);
    }
    for (const [order, expected] of [
      ["ASCENDING", written.flat()],
      ["DESCENDING", written.flat().reverse()],
    ]) {
      const pages = [];
      for (let cursor = null; cursor !== ""; ) {
        const { records, pagination } = await get(`limit=2&sort_order=SORT_ORDER_${order}&cursor=${cursor ?? ""}`);
        pages.push(ids(records));
        cursor = pagination.next_cursor;
      }
      expect([pages.length, pages.flat()]).toEqual([5, expected]);
    }
    expect(await list("sort_order=SORT_ORDER_ASCENDING", delegator)).toEqual(written[2]);
  });

  test("filters by time, and by Grant or Service", async () => {
    const ascending = (query) => list(`sort_order=SORT_ORDER_ASCENDING&${query}`);
    expect(await ascending(`after=${start + 190}&before=${start + 290}`)).toEqual(written[1]);
    const { created_at } = (await get(`transaction_ids=${written[1][0]}`)).records[0];
    expect([await ascending(`after=${created_at}`), await ascending(`before=${created_at}`)]).toEqual([
      written[2],
      written[0],
    ]);
    expect(await ascending("grant_hash=grant-one,none&service_name=three")).toEqual([...written[0], ...written[2]]);
    expect(await ascending("after=20&before=10")).toEqual([]);
    expect(await reader.get(provider, "/logs?after=yesterday")).toMatchObject(
      refusal(400, "ERROR_CODE_INVALID_REQUEST", /after/),
    );
  });

  test("finds transactions by ID, whenever that was made, and only for the Peers that they name", async () => {
    const wanted = [written[2][2], written[0][0]];
    expect(await list(`transaction_ids=${wanted},nonsense&limit=1&service_name=two`)).toEqual(wanted);
    expect(await list(`transaction_ids=${wanted}`, other)).toEqual([]);
    expect((await get(`transaction_ids=${Array.from({ length: 26 }, () => uuidv7())}`)).message).toMatch(/at most 25/);
  });

  test("leaves out what is past its retention, though the table still has it", async () => {
    moveClock(86_400 + 250);
    expect([await list("service_name=one,two"), await list(`transaction_ids=${written[0]}`)]).toEqual([[], []]);
    expect(await list("")).toHaveLength(3);
  });

  test("gives a short page and a cursor when a filter finds nothing for long", async () => {
    const busy = await world.foreign();
    const item = (index) => ({
      pk: batchPartition(busy.id, index % 8),
      sk: `${timeKey(Date.now() - 1e6 + index)}.0`,
      ttl: now() + 1000,
      data: {
        direction: "DIRECTION_INCOMING",
        grants: [{ gth: "g", svc: index ? "common" : "rare", sub: busy.id, iss: provider.id, ids: uuidv7() }],
      },
    });
    await provider.records.table.putMany(Array.from({ length: 2001 }, (_, index) => item(index)));
    const first = await get("service_name=rare", busy);
    expect(first.records).toEqual([]);
    expect(await get(`service_name=rare&cursor=${first.pagination.next_cursor}`, busy)).toMatchObject({
      records: [{ service_name: "rare" }],
    });
  });
});
