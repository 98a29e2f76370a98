import { mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll } from "vitest";
import { assertFree } from "../../infra/local/ports.ts";

/** A folder that is removed when the file's tests are done. */
export function scratchFolder() {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "peerway-test-")));
  afterAll(() => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }));
  return folder;
}

// Each worker has its own range, below those from which the system hands out ports.
const RANGE = 2500;
const first = 20_000 + ((Number(process.env.VITEST_POOL_ID ?? 1) - 1) % 5) * RANGE;
// Two runs on one machine have the same ranges, so each process starts at a place of its own.
let used = (process.pid % 25) * 100;

/** The first of `count` free ports in a row. */
export async function freePorts(count) {
  for (let tries = 0; tries < 100; tries++) {
    if (used + count > RANGE) used = 0;
    const port = first + used;
    used += count;
    const ports = Array.from({ length: count }, (_, offset) => port + offset);
    if (
      await assertFree(ports).then(
        () => true,
        () => false,
      )
    )
      return port;
  }
  throw new Error("There are no free ports");
}
