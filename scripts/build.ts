// Makes dist/, which is what the package holds. Node does not run TypeScript inside node_modules, nor on version 20.
import { execSync } from "node:child_process";
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { basename, dirname } from "node:path";
import { buildSync } from "esbuild";
import { PROGRAMS, type ProgramName, program } from "../infra/programs/programs.ts";
import manifest from "../package.json" with { type: "json" };

/** The command, and each module that the package exports. */
const ENTRY_POINTS = {
  cli: "cli/main.ts",
  "deploy-app": "infra/deploy-app.ts",
  ...Object.fromEntries(
    Object.values(manifest.exports).flatMap((target) =>
      typeof target === "string" ? [] : [[basename(target.default, ".js"), target["peerway-source"]]],
    ),
  ),
};

rmSync("dist", { recursive: true, force: true });

const { metafile } = buildSync({
  entryPoints: ENTRY_POINTS,
  outdir: "dist",
  bundle: true,
  splitting: true,
  packages: "external",
  platform: "node",
  target: "node20.19",
  format: "esm",
  metafile: true,
});

const imported = Object.values(metafile.outputs)
  .flatMap(({ imports }) => imports.filter(({ external, path }) => external && !path.startsWith("node:")))
  .map(({ path }) => path.split("/", path.startsWith("@") ? 2 : 1).join("/"));
// `peerway deploy` runs it as a program.
imported.push("aws-cdk");
const declared = Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies });
const astray = [...new Set([...imported, ...declared])].filter(
  (name) => imported.includes(name) !== declared.includes(name),
);
if (astray.length > 0) throw new Error(`The dependencies must be just what dist/ imports. Move ${astray.join(", ")}.`);

for (const name of Object.keys(PROGRAMS) as ProgramName[]) {
  const file = `dist/programs/${name}`;
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, program(name));
}

execSync("tsc -p scripts/tsconfig.types.json", { stdio: ["ignore", 2, 2] });
