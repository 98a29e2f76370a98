import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";
import type * as esbuild from "esbuild";
import { FUNCTIONS, type FunctionName } from "../../functions/routes.ts";

const forNode = (source: string, target = "node24"): esbuild.BuildOptions => ({
  stdin: { contents: source, resolveDir: fileURLToPath(new URL("../../", import.meta.url)) },
  platform: "node",
  target,
  mainFields: ["module", "main"],
  // The CommonJS packages in it still call `require` for Node's own modules.
  banner: {
    js: 'import{createRequire as __requireFrom}from"node:module";const require=__requireFrom(import.meta.url);',
  },
});

const OTHERS = {
  /** The Fargate tasks. Its argument says which of them to be. */
  "task.mjs": forNode('import "./proxy/main.ts";'),
  /** The local Group's processes, which run on the user's own Node. */
  "local.mjs": forNode('import "./infra/local/task-main.ts";', "node20.19"),
  "console.js": { entryPoints: ["console/main.tsx"], tsconfig: "console/tsconfig.json" },
  "console.css": { entryPoints: ["console/style.css"] },
} satisfies Record<string, esbuild.BuildOptions>;

/** The route table holds the schemas of every module, so it is loaded only by a request that needs it. */
const LAZY_ROUTES = '{ routesOf: async (...asked) => (await import("./functions/routes.ts")).routesOf(...asked) }';

export type ProgramName = `functions/${FunctionName}.mjs` | keyof typeof OTHERS;

/** All that runs somewhere else than in this process, each as one file. */
export const PROGRAMS = {
  ...OTHERS,
  ...Object.fromEntries(
    Object.entries(FUNCTIONS).map(([name, { folder, routes, needsRoutes }]) => [
      `functions/${name}.mjs`,
      forNode(`import { createHandler } from "./functions/${folder}/index.ts";
        import { unfolding } from "./functions/runtime/unfold.ts";
        const own = createHandler(process.env, ${needsRoutes ? LAZY_ROUTES : "{}"});
        export const handler = ${routes.length > 0 ? `unfolding(${JSON.stringify(routes)}, own)` : "own"};`),
    ]),
  ),
} as Record<ProgramName, esbuild.BuildOptions>;

const loaded = new Map<ProgramName, Uint8Array>();

/** The package has each program ready, beside this module. A checkout bundles it from the source. */
export function program(name: ProgramName): Uint8Array {
  const ready = new URL(`programs/${name}`, import.meta.url);
  const contents = loaded.get(name) ?? (existsSync(ready) ? readFileSync(ready) : bundle(PROGRAMS[name]));
  loaded.set(name, contents);
  return contents;
}

/** The file of a CDK app with one peer, whose argument is the configuration's path. */
export function deployApp(): string {
  const ready = new URL("deploy-app.js", import.meta.url);
  return fileURLToPath(existsSync(ready) ? ready : new URL("../deploy-app.ts", import.meta.url));
}

/** A bundle of a module that is not among the programs. */
export function bundleOf(source: string): Uint8Array {
  return bundle(forNode(source));
}

/** With all that it imports, the AWS SDK included, so that we run what we tested. */
function bundle(options: esbuild.BuildOptions): Uint8Array {
  const { buildSync }: typeof esbuild = createRequire(import.meta.url)("esbuild");
  const [output] = buildSync({
    ...options,
    absWorkingDir: fileURLToPath(new URL("../../", import.meta.url)),
    bundle: true,
    format: "esm",
    // Names are kept, for the stack traces in the log.
    minifyWhitespace: true,
    minifySyntax: true,
    lineLimit: 200,
    write: false,
    logLevel: "error",
  }).outputFiles;
  if (!output) throw new Error("esbuild wrote nothing");
  return output.contents;
}
