// Our own HTTP/1.1 client against undici's, inside the same two proxies.
import { join } from "node:path";
import { build } from "esbuild";
import { PROGRAMS } from "../../infra/programs/programs.ts";
import { stopAll } from "../support/servers.ts";
import { peerwayChain, startService } from "./chains.ts";
import { LOADS, measure, withWrk } from "./loads.ts";
import { printTable } from "./report.ts";

async function withUndici(chain, folder) {
  const path = join(import.meta.dirname, "undici-pool.ts");
  const swap = { name: "undici", setup: (on) => on.onResolve({ filter: /upstream\/pool\.ts$/ }, () => ({ path })) };
  const outfile = join(folder, "tasks.mjs");
  await build({ ...PROGRAMS["local.mjs"], bundle: true, format: "esm", minifySyntax: true, outfile, plugins: [swap] });
  return { ...chain, pids: await chain.restartProxies() };
}

export async function benchClients(folder) {
  const service = await startService(join(folder, "service"));
  const chains = [
    await peerwayChain(join(folder, "ours"), service, false),
    await withUndici(await peerwayChain(join(folder, "undici"), service, false), join(folder, "undici")),
  ];

  const rows = [];
  for (const load of [LOADS.small, LOADS.post]) {
    const [ours, undici] = await measure(chains, withWrk(load));
    rows.push({ load: load.name, ours: ours.cpu, undici: undici.cpu });
  }
  printTable(rows, {
    LOAD: ({ load }) => load,
    "OURS, CPU µS/CALL": ({ ours }) => ours.toFixed(0),
    UNDICI: ({ undici }) => undici.toFixed(0),
    MORE: ({ ours, undici }) => `${((undici / ours - 1) * 100).toFixed(0)}%`,
  });
  await Promise.all(chains.map((chain) => chain.close()));
  stopAll();
}
