import { join } from "node:path";
import { median } from "./report.ts";
import { cpuOf, wrk } from "./tools.ts";

export const ROUNDS = Number(process.env.BENCH_ROUNDS ?? 5);
export const SECONDS = Number(process.env.BENCH_SECONDS ?? 5);

/** `most` is the CPU per call that Peerway may take, as a multiple of Caddy's. */
export const LOADS = {
  small: { name: "GET 1 KiB, 64 connections", most: 1 },
  post: { name: "POST 4 KiB, 64 connections", most: 0.9, script: join(import.meta.dirname, "post.lua") },
  large: { name: "GET 1 MiB, 16 connections", most: 1.75, connections: 16, path: "large" },
  lone: { name: "GET 1 KiB, one connection", most: 3, connections: 1 },
};

/**
 * Runs a load on each chain in turn, some rounds after one to warm up, and gives each chain's medians. `cpu` is in µs per
 * call, and `outway` and `inway` are its two parts.
 */
export async function measure(chains, run) {
  const runs = chains.map(() => []);
  for (let round = 0; round <= ROUNDS; round++) {
    for (const [index, chain] of chains.entries()) {
      const before = chain.pids.map((pid) => cpuOf([pid]));
      const result = await run(chain);
      const [outway, inway = 0] = chain.pids.map((pid, hop) => (cpuOf([pid]) - before[hop]) / result.calls);
      if (round > 0) runs[index].push({ ...result, outway, inway, cpu: outway + inway });
    }
  }
  return runs.map((all, index) => ({
    name: chains[index].name,
    spread: [Math.min, Math.max].map((end) => Math.round(end(...all.map(({ cpu }) => cpu)))).join("-"),
    ...Object.fromEntries(Object.keys(all[0]).map((key) => [key, median(all.map((each) => each[key]))])),
  }));
}

export const withWrk = (load) => (chain) => wrk(chain.url, SECONDS, load);

/** Whether a request to the local table is a write of the transaction log. */
export const isWrite = ({ headers }) => headers["x-amz-target"]?.endsWith(".BatchWriteItem");
