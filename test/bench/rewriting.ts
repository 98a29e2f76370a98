// A page of JSON through a link with a public URL, beside the same page through a link without one.
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Admin } from "../../cli/admin.ts";
import { send } from "../support/http.ts";
import { freePorts } from "../support/scratch.ts";
import { startStockNginx, stopAll } from "../support/servers.ts";
import { peerwayChain } from "./chains.ts";
import { measure, withWrk } from "./loads.ts";
import { printTable } from "./report.ts";

const PUBLIC = "https://zaken.example.nl";

/** Each case takes 256 bytes, and has two URLs. */
const CASE = JSON.stringify({ url: `${PUBLIC}/zaken/7`, zaaktype: `${PUBLIC}/zaaktypen/1`, toelichting: "" });
const pageOf = (bytes) => {
  const filled = CASE.replace('""', `"${"het hek ".repeat(32).slice(0, 255 - CASE.length)}"`);
  return `[${Array(bytes / 256).fill(filled)}]`;
};

const PAGES = { "1 KiB": 2 ** 10, "32 KiB": 2 ** 15, "1 MiB": 2 ** 20 };

export async function benchRewriting(folder) {
  const [root, port] = [join(folder, "service"), await freePorts(1)];
  mkdirSync(root, { recursive: true });
  for (const bytes of Object.values(PAGES)) writeFileSync(join(root, String(bytes)), pageOf(bytes));
  const files = `root ${root}; default_type application/json; location = / { return 200 "[]"; }`;
  await startStockNginx(root, port, `keepalive_requests 100000000; server { listen 127.0.0.1:${port}; ${files} }`);
  const plain = await peerwayChain(join(folder, "peerway"), `http://127.0.0.1:${port}`, true);
  const consumer = await Admin.of(plain.peers.consumer.target);
  const [{ peerId, service }] = await consumer.list("GET /links");
  await consumer.call("PUT", "/links/public", { peerId, service, publicUrl: PUBLIC });
  const url = new URL("/public/", plain.url).href;
  if (!(await send(`${url}1024`)).text.includes(`${url}zaken/7`)) throw new Error("The page was not rewritten.");

  const chains = Object.entries(PAGES).flatMap(([size, bytes]) => {
    const run = withWrk({ connections: 16, path: String(bytes) });
    return [
      { ...plain, name: `GET ${size} of JSON`, run },
      { ...plain, name: "The same, rewritten", run, url },
    ];
  });
  printTable(await measure(chains, (chain) => chain.run(chain)), {
    "16 CALLS AT ONCE": ({ name }) => name,
    "OUTWAY µS": ({ outway }) => outway.toFixed(0),
    "INWAY µS": ({ inway }) => inway.toFixed(0),
    BOTH: ({ cpu, spread }) => `${cpu.toFixed(0)} (${spread})`,
  });
  await plain.close();
  stopAll();
}
