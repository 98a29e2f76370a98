import { expect } from "vitest";
import { chance } from "./chance.ts";

const SEED = Number(process.env.TEST_SEED ?? 40_002);
const ROUNDS = Number(process.env.TEST_ROUNDS ?? 1);

const ODD_TEXTS = [
  "",
  " ",
  "\0",
  "\ud800",
  "é\u202e",
  "../..",
  "%",
  "$1$3$",
  "__proto__",
  "a".repeat(3000),
  "#",
  "\r\n",
];
const ODD_VALUES = [...ODD_TEXTS, null, true, 0, -1, 1.5, 1e21, 2 ** 53, [], [[]], [null], {}, { length: 1 }];
// JSON that JavaScript's own conversions, and libraries that look at an object's class, trip over.
ODD_VALUES.push({ toString: 0 }, { constructor: 1 }, { constructor: { name: "String" } }, 1e30);

/** Some bytes changed, dropped, doubled or cut off. */
export function mutatedBytes(dice, original) {
  let bytes = Buffer.from(original);
  for (let changes = 1 + dice.below(3); changes > 0; changes--) {
    const at = dice.below(bytes.length);
    const [head, tail] = [bytes.subarray(0, at), bytes.subarray(at + 1)];
    const parts = dice.pick([
      () => [head, Buffer.of(bytes[at] ^ (1 << dice.below(8))), tail],
      () => [head, Buffer.of(dice.below(256)), tail],
      () => [head, Buffer.of(dice.pick([0, 0x30, 0x7f, 0x80, 0x84, 0xff])), tail],
      () => dice.pick([[head], [head, tail], [head, head, tail]]),
    ])();
    bytes = Buffer.concat(parts);
  }
  return bytes;
}

/** A copy with one member, at any depth, replaced, removed or added. */
export function mutatedJson(dice, original) {
  const holder = { root: structuredClone(original) };
  const places = [];
  const visit = (parent) => {
    for (const [key, value] of Object.entries(parent)) {
      places.push([parent, key]);
      if (value && typeof value === "object") visit(value);
    }
  };
  visit(holder);
  const [parent, key] = dice.pick(places);
  const action = parent === holder ? undefined : dice.oneOf({ remove: 0.15, add: 0.15, swap: 0.15 });
  const [otherParent, otherKey] = dice.pick(places);
  const value = structuredClone(action === "swap" ? otherParent[otherKey] : dice.pick(ODD_VALUES));
  if (action === "remove") delete parent[key];
  else Object.defineProperty(parent, action === "add" ? dice.pick(ODD_TEXTS) : key, { value, enumerable: true });
  return holder.root;
}

export const oddText = (dice) => dice.pick(ODD_TEXTS);

/** Runs `attempt` so many times, and returns the distinct outcomes. A hang fails by the test's time limit. */
export async function fuzz(name, runs, attempt) {
  const outcomes = new Set();
  for (let run = 0; run < runs * ROUNDS; run++) {
    const outcome = await attempt(chance(SEED, `${name} ${run}`));
    if (outcome.status) expect(outcome.status, `${name} ${run}: ${outcome.text}`).toBeLessThan(500);
    outcomes.add(outcome.status ? (outcome.body?.code ?? outcome.body?.error ?? outcome.status) : outcome);
  }
  return [...outcomes];
}
