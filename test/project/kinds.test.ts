import { globSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import manifest from "../../package.json" with { type: "json" };
import { ROOT } from "../support/command.ts";

test("each kind of test file has a script, which .ci/run runs", () => {
  const files = globSync("test/**/*.*.ts", { cwd: ROOT }).filter((file) => !file.startsWith("test/package/"));
  const kinds = [...new Set(files.map((file) => file.split(".").at(-2)))].filter((kind) => kind !== "test");
  const lines = readFileSync(`${ROOT}.ci/run`, "utf8").split("\n");
  expect(kinds).toContain("stress");
  for (const kind of kinds) {
    expect(manifest.scripts[`test:${kind}`], kind).toBe(`vitest run --mode ${kind}`);
    expect(lines).toContain(`npm run test:${kind}`);
  }
});
