import { expect, onTestFinished, test } from "vitest";
import { FUNCTIONS } from "../../functions/routes.ts";
import { connected, createWorld } from "../support/world.ts";

const world = await createWorld();
const [provider, consumer] = [await world.peer({ inway: true }), await world.peer({ outway: true })];
const { url } = await world.service();

test("a call through the Group is made under the role of each part, and a missing permission fails a test", async () => {
  const { permissions } = FUNCTIONS.token;
  FUNCTIONS.token.permissions = { ...permissions, sign: undefined };
  onTestFinished(() => Object.assign(FUNCTIONS.token, { permissions }));

  await connected(consumer, provider, "permits", url);
  expect((await consumer.call("/permits/")).status).toBe(200);
  const roles = [provider, consumer].flatMap(({ aws }) => aws.requests.map(({ role }) => role));
  expect(roles).toEqual(expect.arrayContaining(["admin", "contracts", "delivery", "token", "inway", "outway"]));
  expect(world.departures.splice(0)).toEqual([expect.stringMatching(/^IAM would deny token kms:Sign/)]);
});
