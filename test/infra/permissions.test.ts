import { expect, test } from "vitest";
import { AUDITED, joined, sealing, signingAs } from "../../functions/runtime/permissions.ts";

test("joined permissions keep the vaults of every part, each once", () => {
  const { vaults, table } = joined(sealing("one"), AUDITED, sealing("two", "one"));
  expect(vaults).toEqual(["one", "two"]);
  expect(new Set(table.PutItem)).toEqual(new Set(["keys#one", "audit", "keys#two"]));
});

test("permissions that differ on a single value are not joined, as one would be lost", () => {
  expect(joined(signingAs("one"), AUDITED, signingAs("one")).ring).toBe("one");
  expect(() => joined(signingAs("one"), signingAs("two"))).toThrow("differ in ring");
});
