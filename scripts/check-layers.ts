import { globSync, readFileSync } from "node:fs";
import { sep } from "node:path";
import { wrongImports } from "./layers.ts";

const problems = globSync("{cli,console,functions,infra,proxy,shared}/**/*.{ts,tsx}").flatMap((file) =>
  wrongImports(file.replaceAll(sep, "/"), readFileSync(file, "utf8")),
);
for (const problem of problems) console.error(problem);
process.exitCode = problems.length > 0 ? 1 : 0;
