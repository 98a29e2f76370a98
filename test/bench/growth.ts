// What years of operation do to the survey, and to a page of Services.
import { createSigningContext } from "../../functions/fsc/manager.ts";
import { withSignature } from "../../shared/fsc/contract/record.ts";
import { listContracts } from "../../shared/fsc/manager/list-contracts.ts";
import { listServices } from "../../shared/fsc/manager/list-services.ts";
import { contractsMatching } from "../../shared/fsc/operator/search.ts";
import { survey } from "../../shared/fsc/operator/survey.ts";
import { tapAws } from "../support/aws-tap.ts";
import { connection, now, publication } from "../support/contracts.ts";
import { inParallel } from "../support/parallel.ts";
import { measure, store } from "./functions.ts";
import { preparePeers } from "./local-peers.ts";
import { atMost, printTable } from "./report.ts";

const DAY = 86_400;
const other = { id: "other" };
const until = (seconds) => ({ validity: { not_before: now() - 10, not_after: now() + seconds } });

/** Half of them end within days and have a successor. One more has none, so that the survey has to read all. */
async function renewed(peer, count, nameOf) {
  const held = (name, seconds) => store(peer, connection("2.0.0", peer, other, name), until(seconds));
  await inParallel(count, (index) => held(nameOf(index >> 1), index % 2 ? 90 * DAY + index : DAY + index));
  await held("alone", DAY);
  return async (measured) => {
    const { expiring } = await survey(measured, now());
    if (expiring.length !== 1) throw new Error(`The survey found ${expiring.length} Contracts without a successor`);
  };
}

async function published(peer, ended) {
  await peer.remember({ ...other, name: "Other", managerAddress: "https://127.0.0.1:1" });
  await inParallel(100, (index) => store(peer, publication(peer, other, `valid-${index}`)));
  await inParallel(ended, async (index) => {
    const { iv } = await store(
      peer,
      publication(peer, other, `ended-${index}`, { properties: { text: "x".repeat(10_000) } }),
    );
    await peer.contracts.update(iv, (held) =>
      withSignature(held, { type: "revoke", peerId: other.id, signedAt: 1, jws: "x" }),
    );
  });
  return async (measured) => {
    const { items } = await listServices(measured, { limit: 100, descending: false }, now());
    if (items.length !== 100) throw new Error(`The page has ${items.length} Services`);
  };
}

/** Only the oldest fits, so the search has to read all. */
async function searched(peer, count) {
  await store(peer, connection("2.0.0", other, peer, "wanted"), { created_at: now() - DAY });
  await inParallel(count - 1, (index) => store(peer, connection("2.0.0", other, peer, `service-${index}`)));
  return async (measured) => {
    const matches = await contractsMatching(measured, "wanted");
    const query = { peerId: measured.id, limit: 25, descending: true, cursor: undefined };
    let found = 0;
    while (query.cursor !== "") {
      const page = await listContracts(measured, query, ({ contract }) => matches(contract) || undefined);
      found += page.items.length;
      query.cursor = page.nextCursor;
    }
    if (found !== 1) throw new Error(`The search found ${found} Contracts`);
  };
}

// The last number is slack for a search, which reads some pointers again after each page.
const CASES = [
  ["The survey, one Service", [500, 5000], 3, (peer, size) => renewed(peer, size, () => "permits")],
  [
    "The survey, a Service for each pair",
    [500, 5000],
    3,
    (peer, size) => renewed(peer, size, (pair) => `service-${pair}`),
  ],
  ["A search of the Contracts", [500, 5000], 3, searched, 1.1],
  ["A page of 100 Services, by ended publications", [0, 1000], 41, published],
];

export async function benchGrowth(folder) {
  const { aws, peers } = await preparePeers(
    folder,
    CASES.flatMap((_, index) => [`few-${index}`, `many-${index}`]),
  );
  const results = [];
  for (const [name, sizes, rounds, fill, slack = 1] of CASES) {
    const cases = [];
    for (const size of sizes) {
      const [tap, { environment }] = [await tapAws(aws), peers.shift()];
      const check = await fill(createSigningContext(environment, "bench").peer, size);
      const { peer } = createSigningContext({ ...environment, AWS_ENDPOINT_URL: tap.url }, "bench");
      cases.push({ tap, it: { run: () => check(peer) } });
    }
    results.push({ name, sizes, slack, figures: await measure(cases, "it", rounds) });
    await Promise.all(cases.map(({ tap }) => tap.close()));
  }
  const both =
    (key) =>
    ({ figures }) =>
      figures.map((each) => each[key].toFixed(0)).join(" / ");
  printTable(results, {
    CASE: ({ name }) => name,
    AT: ({ sizes }) => sizes.join(" / "),
    MS: both("time"),
    "AWS REQUESTS": both("requests"),
    "ITEMS READ": both("items"),
  });
  for (const {
    name,
    sizes,
    slack,
    figures: [few, many],
  } of results) {
    const growth = sizes[0] ? sizes[1] / sizes[0] : 1;
    atMost(`${name}: growth of items read`, many.items / few.items, growth * slack);
    atMost(`${name}: growth of time`, many.time / few.time, growth * 1.25);
    if (sizes[0]) atMost(`${name}: seconds`, many.time / 1000, 5);
  }
  await aws.close();
}
