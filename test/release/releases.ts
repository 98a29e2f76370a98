import { execFileSync, spawnSync } from "node:child_process";
import { readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { beforeAll, describe, expect } from "vitest";
import { launch, ROOT } from "../support/command.ts";
import { lacks } from "../support/reference.ts";
import { scratchFolder } from "../support/scratch.ts";

/** The commit of each release, the oldest first. */
const RELEASES = ["d288d9a", "6002f52"];

/** One version of Peerway's source. `compileCache` is where its processes keep what Node has compiled. */
function version(root, compileCache) {
  const path = (file) => join(root, file);
  const text = (file) => readFileSync(path(file), "utf8");
  const json = (file) => JSON.parse(text(file));
  const load = (file) => import(pathToFileURL(path(file)).href);
  const start = (args, options) =>
    launch(process.execPath, args, { env: { NODE_COMPILE_CACHE: compileCache }, ...options });

  /** The file behind an entry point of the package, such as `./ocen`. */
  function sourceOf(entry) {
    const target = json("package.json").exports[entry];
    if (!target) throw new Error(`The package does not export ${entry}`);
    return target["peerway-source"] ?? target;
  }

  /** Runs one of `programs/` on this version, in a process of its own, and gives what it printed. */
  async function run(name, input, options) {
    const program = fileURLToPath(new URL(`programs/${name}`, import.meta.url));
    const { status, stdout, stderr } = await start([program, root, JSON.stringify(input)], options).done;
    expect(status, stderr).toBe(0);
    return stdout;
  }

  return { root, path, text, json, load, start, run, sourceOf, exported: (entry) => load(sourceOf(entry)) };
}

export const today = version(ROOT, process.env.NODE_COMPILE_CACHE);

/** Declares the same tests for each release, which is taken from git's history and runs on today's dependencies. */
export function describeEachRelease(declare) {
  for (const commit of RELEASES) {
    const isThere = spawnSync("git", ["cat-file", "-e", `${commit}^{commit}`], { cwd: ROOT }).status === 0;
    describe.skipIf(lacks(`Commit ${commit} in git's history`, isThere))(`since ${commit}`, () => {
      const [root, scratch] = isThere ? [scratchFolder(), scratchFolder()] : ["", ""];
      beforeAll(() => {
        const archive = join(scratch, "release.tar");
        execFileSync("git", ["archive", "--output", archive, commit], { cwd: ROOT });
        execFileSync("tar", ["-xf", archive, "-C", root]);
        symlinkSync(join(ROOT, "node_modules"), join(root, "node_modules"));
      });
      const isAtLeast = (other) => RELEASES.indexOf(commit) >= RELEASES.indexOf(other);
      declare({ ...version(root, join(scratch, "compiled")), isAtLeast }, scratch);
    });
  }
}
