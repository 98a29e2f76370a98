// npm run bench [-- PART...]. Exits with 1 when a figure misses its target.
import { mkdtempSync, realpathSync, rmSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { join } from "node:path";
import { stopAll } from "../support/servers.ts";
import { benchApply } from "./apply.ts";
import { benchClients } from "./clients.ts";
import { benchFunctions } from "./functions.ts";
import { benchGrants } from "./grants.ts";
import { benchGrowth } from "./growth.ts";
import { benchHandshakes } from "./handshakes.ts";
import { benchLatency } from "./latency.ts";
import { benchLoading } from "./loading.ts";
import { benchMemory } from "./memory.ts";
import { benchOptions } from "./options.ts";
import { benchProxies } from "./proxies.ts";
import { benchRewriting } from "./rewriting.ts";
import { benchStalls } from "./stalls.ts";
import { missingTools } from "./tools.ts";

const PARTS = {
  proxies: { run: benchProxies, tools: ["wrk", "nginx", "caddy"] },
  latency: { run: benchLatency, tools: ["wrk", "nginx"] },
  grants: { run: benchGrants, tools: ["wrk"] },
  handshakes: { run: benchHandshakes, tools: ["nginx"] },
  options: { run: benchOptions, tools: ["wrk", "nginx", "opa"] },
  rewriting: { run: benchRewriting, tools: ["wrk", "nginx"] },
  clients: { run: benchClients, tools: ["wrk", "nginx"] },
  memory: { run: benchMemory, tools: ["wrk", "nginx"] },
  stalls: { run: benchStalls, tools: ["nginx"] },
  loading: { run: benchLoading, tools: [] },
  functions: { run: benchFunctions, tools: [] },
  apply: { run: benchApply, tools: [] },
  growth: { run: benchGrowth, tools: [] },
};

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PARTS);
if (!names.every((name) => Object.hasOwn(PARTS, name))) {
  console.error(`The parts are ${Object.keys(PARTS).join(", ")}.`);
  process.exit(2);
}
const missing = missingTools(names.flatMap((name) => PARTS[name].tools));
if (missing.length > 0) {
  console.error(`This needs Linux and more tools. Install ${missing.join(", ")}.`);
  process.exit(2);
}

process.env.POWERTOOLS_LOG_LEVEL = "ERROR";
const folder = realpathSync(mkdtempSync(join(tmpdir(), "peerway-bench-")));
process.on("exit", () => {
  stopAll();
  rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
});
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(130));

console.log(`${cpus().length} × ${cpus()[0].model}, Node ${process.versions.node}`);
for (const name of names) {
  console.log(`\n## ${name}\n`);
  await PARTS[name].run(join(folder, name));
}
process.exit();
