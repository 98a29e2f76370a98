// Plain JavaScript, because it runs on the machine's own Node before the pinned one is installed.
import { spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";

const root = new URL("../", import.meta.url);

/**
 * @param {string} lockfile
 * @returns {Record<string, { version?: string, optional?: boolean }>}
 */
function packagesIn(lockfile) {
  const url = new URL(lockfile, root);
  return existsSync(url) ? JSON.parse(readFileSync(url, "utf8")).packages : {};
}

/** @returns {boolean} */
function isInstalled() {
  const installed = packagesIn("node_modules/.package-lock.json");
  const hasEveryPackage = Object.entries(packagesIn("package-lock.json")).every(
    ([path, wanted]) => path === "" || wanted.optional || installed[path]?.version === wanted.version,
  );
  return hasEveryPackage && existsSync(new URL("node_modules/.bin/node", root));
}

if (!isInstalled()) {
  console.error("Installing dependencies. This happens once.");
  // npm's output goes to stderr, so that `--json` output stays clean.
  const { status } = spawnSync("npm ci --include=dev --loglevel=error", {
    cwd: root,
    shell: true,
    stdio: ["ignore", 2, 2],
  });
  process.exitCode = status ?? 1;
}
