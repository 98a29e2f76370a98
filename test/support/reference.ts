import { existsSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { pathOf } from "./servers.ts";

const folder = new URL("../../../shared/reference/", import.meta.url);

/** Whether a test that needs something from outside the project has to skip. Under `.ci/run`, none may by default. */
export function lacks(what, isThere, { isRequired = !!process.env.PEERWAY_TEST_NO_SKIPS } = {}) {
  if (isThere) return false;
  if (isRequired) throw new Error(`${what} is missing, and no test may skip`);
  console.warn(`${what} is missing, so the tests that need it are skipped.`);
  return true;
}

// A clone comes without this folder. Where it exists, a file that is missing from it fails its test.
export const noReference = lacks("../shared/reference", existsSync(folder), { isRequired: false });

export const referencePath = (name) => fileURLToPath(new URL(name, folder));

export function readReference(name) {
  return readFileSync(new URL(name, folder), "utf8");
}

export function lacksTool(name) {
  return lacks(name, pathOf(name) !== undefined);
}
