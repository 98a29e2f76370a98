import { fileURLToPath } from "node:url";
import { type BuildOptions, buildSync } from "esbuild";
import type { FunctionName } from "../functions/routes.ts";

const ROOT = fileURLToPath(new URL("../", import.meta.url));

/**
 * Left alone, V8 lets both generations grow for minutes under load, by over 100 MB, and is no faster for it. Waking
 * helper threads costs more than the little that a scavenge has to copy, and each one that compiles keeps its memory.
 */
export const NODE_OPTIONS = [
  "--min-semi-space-size=8",
  "--max-semi-space-size=8",
  "--heap-growing-percent=25",
  "--no-parallel-scavenge",
  "--v8-pool-size=1",
  "--liftoff-only",
];

const built = new Map<string, Uint8Array>();

/** One ES module that holds `source` and all that it imports, the AWS SDK included, so that we run what we tested. */
export function bundle(source: string): Uint8Array {
  const options = {
    stdin: { contents: source, resolveDir: ROOT },
    absWorkingDir: ROOT,
    bundle: true,
    platform: "node",
    target: "node24",
    format: "esm",
    mainFields: ["module", "main"],
    // Names are kept, for the stack traces in the log.
    minifyWhitespace: true,
    minifySyntax: true,
    lineLimit: 200,
    // The CommonJS packages in it still call `require` for Node's own modules.
    banner: {
      js: 'import{createRequire as __requireFrom}from"node:module";const require=__requireFrom(import.meta.url);',
    },
    write: false,
    logLevel: "error",
  } satisfies BuildOptions;
  const contents = built.get(source) ?? buildSync(options).outputFiles[0]?.contents;
  if (!contents) throw new Error("esbuild wrote nothing");
  built.set(source, contents);
  return contents;
}

/** A Lambda function's `index.mjs`. */
export function functionBundle(name: FunctionName): Uint8Array {
  return bundle(`import { createHandler } from "./functions/${name}/index.ts";
    export const handler = createHandler(process.env);`);
}

/** The `main.mjs` of the Fargate tasks, whose argument says which of them to be. */
export function taskBundle(): Uint8Array {
  return bundle('import "./proxy/main.ts";');
}
