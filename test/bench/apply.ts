// How `peerway apply` grows with the number of links, against a local Group with the default settings.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { Admin } from "../../cli/admin.ts";
import { announce } from "../../cli/fsc/directory.ts";
import { LocalGroup } from "../../infra/local/group.ts";
import { commandFor } from "../support/command.ts";
import { inParallel } from "../support/parallel.ts";
import { freePorts } from "../support/scratch.ts";
import { atMost, printTable } from "./report.ts";

const SIZES = [30, 300];

export const CASES = {
  "A Service for each link": (index) => ({ service: `service-${index}` }),
  "One Service for all customers": (index) => ({
    service: "service-0",
    externalReference: { reference: `${index}`, delegatorId: `customer-${index}`, delegatorName: `Customer ${index}` },
  }),
};

/**
 * Gives the consumer of a local Group these links, through `apply`, with Services at `url`. Returns the seconds of all
 * runs until every link has a Contract, and of a run that then has nothing to do.
 */
export async function setUpLinks(peers, entryOf, size, url) {
  const [provider, consumer] = await Promise.all([peers.provider, peers.consumer].map((peer) => Admin.of(peer.folder)));
  await Promise.all([announce(provider), announce(consumer)]);
  const entries = [...Array(size).keys()].map((index) => [
    `link-${index}`,
    { peer: peers.provider.id, ...entryOf(index) },
  ]);
  for (const name of new Set(entries.map(([, { service }]) => service))) {
    await provider.call("PUT", `/services/${name}`, { url });
    await provider.call("POST", `/services/${name}/publications`, {});
  }
  const file = join(peers.consumer.folder, "links.json");
  writeFileSync(file, JSON.stringify({ links: Object.fromEntries(entries) }));

  const figures = { size, runs: 0, first: 0, again: 0 };
  for (;;) {
    const start = performance.now();
    const steps = await commandFor(peers.consumer.folder).json("apply", file);
    const seconds = (performance.now() - start) / 1000;
    if (steps.length === 0) {
      figures.again = seconds;
      break;
    }
    figures.first += seconds;
    if (++figures.runs > 4) throw new Error(`apply does not come to an end: ${JSON.stringify(steps.slice(0, 3))}`);
    const waiting = await provider.all("/contracts", { state: "proposed" });
    await inParallel(waiting.length, (index) =>
      provider.call("POST", `/contracts/${waiting[index].hash.slice(5)}/accept`),
    );
  }
  const links = await consumer.all("/links");
  const usable = links.filter(({ name, grantHash }) => grantHash && name.startsWith("link-")).length;
  if (usable !== size) throw new Error(`${usable} of ${size} links work`);
  return figures;
}

async function measure(folder, entryOf, size) {
  const group = new LocalGroup({ folder, port: await freePorts(50), tell: () => undefined });
  const figures = await setUpLinks(await group.start(), entryOf, size, "http://127.0.0.1:1");
  await group.close();
  return figures;
}

export async function benchApply(folder) {
  const results = [];
  for (const [name, entryOf] of Object.entries(CASES)) {
    const figures = [];
    for (const size of SIZES) figures.push(await measure(join(folder, `${results.length}-${size}`), entryOf, size));
    results.push({ name, figures });
  }
  const both = (key, digits) => (result) => result.figures.map((each) => each[key].toFixed(digits)).join(" / ");
  printTable(results, {
    CASE: ({ name }) => name,
    LINKS: both("size", 0),
    RUNS: both("runs", 0),
    "SETTING UP, S": both("first", 1),
    "NOTHING TO DO, S": both("again", 1),
  });
  for (const {
    name,
    figures: [few, many],
  } of results) {
    atMost(`${name}: growth of the time to set up`, many.first / few.first, many.size / few.size);
    atMost(`${name}: growth of the time with nothing to do`, many.again / few.again, many.size / few.size);
  }
}
