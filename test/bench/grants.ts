// Whether the cost of a call depends on the number of Grants. All are for one Service, each for another customer.
import { subscribe } from "node:diagnostics_channel";
import { writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Admin } from "../../cli/admin.ts";
import { open, send, serve } from "../support/http.ts";
import { CASES, setUpLinks } from "./apply.ts";
import { peerwayChain } from "./chains.ts";
import { measure, SECONDS } from "./loads.ts";
import { atMost } from "./report.ts";
import { cpuOf, wrk } from "./tools.ts";

const GRANTS = 500;
const SPREAD = 300;
const QUIET_SECONDS = 20;

export async function benchGrants(folder) {
  const service = await serve(
    createServer(({ url }, response) => (url === "/quiet" ? response.flushHeaders() : response.end("x".repeat(1024)))),
  );
  const url = `http://127.0.0.1:${service.port}`;
  const chain = await peerwayChain(folder, url, true);
  // With the chain's own link, that is as many Contracts as a Peer takes from another in a day.
  await setUpLinks(chain.started, CASES["One Service for all customers"], GRANTS - 1, url);
  const { origin } = new URL(chain.url);
  const links = Array.from({ length: GRANTS - 1 }, (_, index) => `${origin}/link-${index}`);
  const onEachLink = (call) => Promise.all([chain.url.replace(/\/$/, ""), ...links].map(call));

  const pids = await chain.restartProxies();
  const start = performance.now();
  const first = await onEachLink((link) => send(link));
  const failed = first.filter(({ status }) => status !== 200);
  for (const text of new Set(failed.map(({ text }) => text))) console.log(text);
  const seconds = ((performance.now() - start) / 1000).toFixed(1);
  atMost(`Failures among the first calls on ${GRANTS} Grants at once (${seconds} s)`, failed.length, 0);

  const calls = await onEachLink((link) => headOf(`${link}/quiet`));
  await sleep(2000);
  // The local table runs in this process. The functions' own reads are counted too.
  let reads = 0;
  subscribe("http.server.request.start", ({ request }) => {
    if (/\.(GetItem|BatchGetItem|Query)$/.test(request.headers["x-amz-target"])) reads++;
  });
  const before = pids.map((pid) => cpuOf([pid]));
  await sleep(QUIET_SECONDS * 1000);
  for (const [hop, name] of ["Outway", "Inway"].entries()) {
    atMost(
      `${GRANTS} quiet calls, cores of the ${name}`,
      (cpuOf([pids[hop]]) - before[hop]) / QUIET_SECONDS / 1e6,
      0.05,
    );
  }
  atMost("Table reads a second, of both", reads / QUIET_SECONDS, 25);
  const ended = calls.filter(({ statusCode, destroyed }) => statusCode !== 200 || destroyed);
  atMost("Quiet calls that were refused or ended", ended.length, 0);

  const { grantHash } = (await Admin.of(chain.started.consumer.folder).then((admin) => admin.all("/links"))).find(
    ({ name }) => name === `link-${GRANTS - 2}`,
  );
  const cut = new Promise((resolve) => calls.at(-1).on("close", resolve));
  const revokedAt = performance.now();
  await Promise.all([chain.provider.call("POST", `/contracts/${grantHash.slice(5)}/revoke`), cut]);
  atMost("Seconds from asking for a revoke to the end of its open call", (performance.now() - revokedAt) / 1000, 2);
  for (const call of calls) call.destroy();

  const overLinks = (count) => {
    const script = join(folder, `${count}.lua`);
    writeFileSync(script, `n = 0 request = function() n = n + 1 return wrk.format(nil, "/link-" .. n % ${count}) end`);
    return { pids, script };
  };
  const [one, many] = await measure([1, SPREAD].map(overLinks), ({ script }) => wrk(origin, SECONDS, { script }));
  const both = `${many.cpu.toFixed(0)} against ${one.cpu.toFixed(0)} µs`;
  atMost(`CPU of short calls over ${SPREAD} links, against one (${both})`, many.cpu / one.cpu, 3);
  await chain.close();
  await service.close();
}

function headOf(url) {
  return new Promise((resolve, reject) => {
    open(url)
      .on("response", (response) => resolve(response.on("error", () => undefined).resume()))
      .on("error", reject)
      .end();
  });
}
