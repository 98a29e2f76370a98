import { describe, expect, test } from "vitest";
import { sourcesOf } from "../../shared/platform/defence/sources.ts";
import { onboard } from "../ocen/support.ts";
import { moveClock } from "../support/clock.ts";
import { commandHere } from "../support/command.ts";
import { newAddress } from "../support/modules.ts";
import { createWorld } from "../support/world.ts";

const DAY = 86_400;
const address = { day: 3, week: 5, month: 7 };
const defence = { address, network: { day: 6 }, account: { day: 8, week: 12, month: 16 }, refusalMilliseconds: 0 };
const world = await createWorld({ directory: { modules: { defence, ocen: {} } } });
const hub = world.directory;

const statusOf = async (client, from, changes, headers) => (await client.askToken(changes, { from, headers })).status;
const WRONG = { client_secret: "wrong" };
const blocksOn = async (name) => (await hub.admin.all("/blocks")).filter((block) => block.name === name);

async function fail(client, from, times) {
  for (let count = 0; count < times; count++) expect(await statusOf(client, from ?? newAddress(), WRONG)).toBe(401);
}

describe("an address", () => {
  test("is blocked for a day, a week and a month as it reaches each threshold", async () => {
    const [client, from] = [await onboard(hub, "BA"), newAddress()];
    let days = 0;
    for (const [failures, period, length] of [
      [3, "day", 1],
      [2, "week", 7],
      [2, "month", 30],
    ]) {
      await fail(client, from, failures - 1);
      expect(await blocksOn(from)).toEqual([]);
      await fail(client, from, 1);
      expect(await blocksOn(from)).toMatchObject([{ kind: "address", module: "ocen", period }]);
      days += length;
      moveClock(days * DAY - 60);
      expect([await statusOf(client, from, WRONG), await statusOf(client, from)]).toEqual([429, 200]);
      days += 0.1;
      moveClock(days * DAY);
    }
    expect([await statusOf(client, from), await blocksOn(from)]).toEqual([200, []]);
  });

  test("is the gateway's, whatever a header says, and cannot get its target blocked", async () => {
    const [client, from] = [await onboard(hub, "BA"), newAddress()];
    const statuses = [];
    for (let count = 0; count < 12; count++) {
      statuses.push(
        await statusOf(client, from, WRONG, {
          "x-forwarded-for": `192.0.2.${count}`,
          forwarded: `for=192.0.2.${count}`,
        }),
      );
    }
    expect(statuses).toEqual([...Array(3).fill(401), ...Array(9).fill(429)]);
    expect(await statusOf(client, newAddress())).toBe(200);
  });

  test("is freed by the operator, with its failures forgotten", async () => {
    const [client, from, command] = [await onboard(hub, "BA"), newAddress(), commandHere(hub)];
    await fail(client, from, 3);
    expect((await command("blocks", "list")).stdout).toContain(from);
    await command.json("blocks", "clear", from);
    await fail(client, from, 2);
    await expect(hub.admin.call("POST", "/blocks/clear", { name: from })).rejects.toThrow(/is not blocked/);
  });
});

test("a network is blocked for the failures of its addresses, also when they come at once", async () => {
  const client = await onboard(hub, "BA");
  const inNetwork = (host) => `127.200.0.${host}`;
  await Promise.all([1, 2, 3, 4, 5].map((host) => fail(client, inNetwork(host), 1)));
  expect(await blocksOn("127.200.0.0/24")).toEqual([]);
  await fail(client, inNetwork(6), 1);
  expect((await client.askToken(WRONG, { from: inNetwork(9) })).body.error_description).toMatch(/this network/);
  expect(await blocksOn("127.200.0.0/24")).toHaveLength(1);
});

test("a subject that is blocked, one that is unknown and a wrong secret get the same answer", async () => {
  const [client, other] = [await onboard(hub, "BA"), await onboard(hub, "BA")];
  await Promise.all(Array.from({ length: 7 }, () => fail(client, undefined, 1)));
  expect(await statusOf(client, newAddress())).toBe(200);
  await fail(client, undefined, 1);
  const answers = [];
  for (const [who, changes] of [
    [client],
    [other, WRONG],
    [other, { client_id: crypto.randomUUID() }],
    [other, { client_id: "\u001b".repeat(3000) }],
  ]) {
    const { status, text, headers } = await who.askToken(changes, { from: newAddress() });
    answers.push({ status, text, headers: { ...headers, date: undefined } });
  }
  expect(answers).toEqual(Array(4).fill({ ...answers[0], status: 401 }));
  expect(await blocksOn(client.client_id)).toMatchObject([{ kind: "ocen-client", period: "day" }]);
});

test("an address that nears its threshold is slowed first", async () => {
  const peer = await world.peer({ modules: { defence: { address: { day: 4 }, refusalMilliseconds: 100 }, ocen: {} } });
  const client = await onboard(peer, "BA");
  await fail(client, "127.0.0.1", 2);
  const start = performance.now();
  await fail(client, "127.0.0.1", 1);
  expect(performance.now() - start).toBeGreaterThan(495);
});

test("a secret that was replaced is no guess", async () => {
  const [client, from] = [await onboard(hub, "BA"), newAddress()];
  await hub.admin.call("POST", `/ocen/participants/${client.id}/secrets`, { overlapHours: 0 });
  for (let count = 0; count < 5; count++) expect(await statusOf(client, from)).toBe(401);
});

test("no refusal comes sooner than the configured time", async () => {
  const peer = await world.peer({ modules: { ocen: {} } });
  const client = await onboard(peer, "BA");
  for (const changes of [WRONG, { client_id: "unknown" }]) {
    const start = performance.now();
    await client.askToken(changes);
    expect(performance.now() - start).toBeGreaterThan(395);
  }
});

test.for([
  ["192.0.2.77", "192.0.2.77", "192.0.2.0/24"],
  ["::ffff:192.0.2.77", "192.0.2.77", "192.0.2.0/24"],
  ["2001:DB8:0001:2:3:4:5:6", "2001:db8:1:2::/64", "2001:db8:1::/48"],
  ["2001:db8::1", "2001:db8:0:0::/64", "2001:db8:0::/48"],
])("%s counts as %s in %s", ([ip, address, network]) => {
  expect(sourcesOf(ip)).toEqual({ address, network });
});
