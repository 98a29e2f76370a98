import { availableParallelism } from "node:os";
import { resolve } from "node:path";
import { defineConfig } from "vitest/config";
import { BaseSequencer } from "vitest/node";

/** A slow file that starts last leaves the other workers idle. */
class SlowestFirst extends BaseSequencer {
  async sort(files) {
    const isSlow = ({ moduleId }) => /\/(soak|faults|people)\.(test|stress)\.ts$/.test(moduleId);
    return (await super.sort(files)).toSorted((one, other) => isSlow(other) - isSlow(one));
  }
}

/** The kinds of slow test. Each is the ending of its files' names, and has a script. */
const KINDS = ["aws", "browser", "e2e", "interop", "release", "stress"];

export default defineConfig(({ mode }) => ({
  ssr: { resolve: { conditions: ["peerway-source", "node"] } },
  test: {
    include: (mode === "slow" ? KINDS : [mode]).map((kind) => `test/**/*.${kind}.ts`),
    // Many of the quick tests wait for a timer, and one more worker fills that time.
    maxWorkers: Math.min(availableParallelism() + (mode === "test" ? 1 : 0), 4),
    sequence: { sequencer: SlowestFirst },
    // Loading the SDK and the CDK once per worker, and compiling them once for all processes, halves the time.
    isolate: false,
    // The workers keep every core busy, so helper threads only take turns with them.
    execArgv: ["--single-threaded-gc", "--min-semi-space-size=32", "--max-semi-space-size=32"],
    env: { NODE_COMPILE_CACHE: resolve("node_modules/.cache/compiled") },
    maxConcurrency: 50,
    testTimeout: 60_000,
    hookTimeout: 60_000,
    expect: { poll: { timeout: 20_000, interval: 25 } },
    // Node runs the source itself, as it does for users.
    server: { deps: { external: [/^(?!.*\/test\/).*\/(cli|functions|infra|proxy|shared)\/.*\.ts$/] } },
  },
}));
