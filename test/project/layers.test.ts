import { globSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { functionsOf, MODULES } from "../../functions/routes.ts";
import { wrongImports } from "../../scripts/layers.ts";
import { ROOT } from "../support/command.ts";

const read = (file) => readFileSync(ROOT + file, "utf8");

test.each([
  ["shared/platform/table/table.ts", "../../fsc/errors.ts"],
  ["shared/fsc/token.ts", "../otto/store.ts"],
  ["shared/fsc/token.ts", "../../functions/routes.ts"],
  ["functions/fsc/peer.ts", "../otto/module.ts"],
  ["functions/fsc/peer.ts", "../../shared/otto/store.ts"],
  ["functions/runtime/runtime.ts", "../routes.ts"],
  ["functions/operator/module.ts", "../../proxy/main.ts"],
  ["proxy/main.ts", "../infra/programs/programs.ts"],
  ["infra/local/peer.ts", "aws-cdk-lib/aws-kms"],
  ["infra/configuration/read.ts", "../peerway.ts"],
  ["infra/peerway.ts", "../cli/admin.ts"],
  ["cli/admin.ts", "../infra/stack.ts"],
  ["cli/admin.ts", "../console/api.ts"],
  ["functions/fsc/peer.ts", "../routes.ts"],
  ["functions/runtime/second-factor.ts", "../../shared/futoin/protocol/types.ts"],
  ["console/api.ts", "../cli/output.ts"],
  ["console/api.ts", "node:fs"],
  ["console/api.ts", "../functions/routes.ts"],
])("%s may not import %s", (file, target) => {
  const ways = [`import { a } from "${target}";`, `import "${target}";`, `await import("${target}");`];
  expect(wrongImports(file, [...ways, 'import { b } from "zod";'].join("\n"))).toHaveLength(ways.length);
});

test("the console takes types from anywhere below it, and code only if that is pure", () => {
  const source = [
    'import type {\n  AllOperations,\n} from "../functions/routes.ts";',
    'import { sentenceOf } from "../shared/fsc/access/wording.ts";',
    'import {\n  Table,\n} from "../shared/platform/table/table.ts";',
  ];
  expect(wrongImports("console/api.ts", source.join("\n"))).toEqual([
    expect.stringMatching(/only types from shared.platform.table.table.ts, which loads/),
  ]);
});

test("a bundle's entry point counts as an import, and only the programs may name the console's", () => {
  const source = 'const options = { entryPoints: ["console/main.tsx"] };';
  expect(wrongImports("infra/programs/programs.ts", source)).toEqual([]);
  expect(wrongImports("infra/function.ts", source)).toEqual(["infra/function.ts may not import console/main.tsx"]);
});

test("the platform names no protocol", () => {
  const files = globSync("shared/platform/**/*.ts", { cwd: ROOT });
  expect(files.length).toBeGreaterThan(40);
  expect(files.filter((file) => /\b(fsc|otto|ocen|edu-?id|futoin|ftn8)/i.test(read(file)))).toEqual([]);
});

test("no two modules have a function of the same name, or the same route on one API", () => {
  const repeated = (items) => items.filter((item, index) => items.indexOf(item) !== index);
  expect(repeated(MODULES.flatMap(({ functions }) => Object.keys(functions)))).toEqual([]);
  for (const domain of ["peers", "admin", "public"]) {
    expect(repeated(functionsOf(domain).flatMap(([, { routes }]) => routes))).toEqual([]);
  }
});
