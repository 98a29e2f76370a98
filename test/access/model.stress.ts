// Random years in the life of a supplier with three customers of one Service, held against a model.
import { expect, onTestFinished, test } from "vitest";
import { chance } from "../support/chance.ts";
import { now } from "../support/contracts.ts";
import { keyThumbprint } from "../support/foreign-peer.ts";
import { eventually, untilAll } from "../support/world.ts";
import { accessWorld, DAY, reference, renew } from "./support.ts";

const SEED = process.env.TEST_SEED ?? "1";
const RUNS = 4 * Number(process.env.TEST_ROUNDS ?? 1);
const STEPS = 60;
const DAYS = 12;
// The certificates of the test PKI last about a year, and all runs share one clock.
const MAX_DAYS_PASSED = 300;

const { provider, supplier, customers, service, agree, outcomeOf, apply, newKey } = await accessWorld();
const [a, b] = customers;
const everybody = [provider, supplier, a, b];

/** One Peer for which it is offered and which also calls, one that only calls, and one without a Manager. */
const CUSTOMERS = {
  a: { terms: { serviceDelegator: a.id, onBehalfOf: a.id }, told: { offeredFor: a.id, onBehalfOf: a.id } },
  b: { terms: { serviceDelegator: a.id, onBehalfOf: b.id }, told: { offeredFor: a.id, onBehalfOf: b.id } },
  x: { terms: { serviceDelegator: b.id, ...reference("X") }, told: { offeredFor: b.id, onBehalfOf: "X" } },
  // The supplier's own two, which differ from the third customer's only in the reference or in one party.
  ownA: { terms: { serviceDelegator: a.id }, told: { offeredFor: a.id, onBehalfOf: undefined } },
  ownB: { terms: { serviceDelegator: b.id }, told: { offeredFor: b.id, onBehalfOf: undefined } },
};

const realNow = Date.now;
const clock = { ahead: 0 };
const outway = { key: supplier.thumbprint, next: undefined };

test.for([...Array(RUNS).keys()])("run %i", { timeout: 400_000 }, async (run) => {
  Date.now = () => realNow() + clock.ahead * 1000;
  onTestFinished(() => {
    Date.now = realNow;
  });
  const { pick, below } = chance(SEED, `access ${run}`);
  const name = `zaken${run}`;
  await provider.offer(name, service.url);
  for (const { id } of customers) await agree(provider.publish(name, { onBehalfOf: id, days: 1000 }));

  /** The model: each Contract with its customer, key, end, and who has done what to it. */
  const known = new Map();
  const stateOf = ({ isEnded, awaiting, notAfter }) =>
    isEnded || now() >= notAfter ? "ended" : awaiting.size ? "proposed" : "valid";
  const inState = (...states) => [...known.values()].filter((each) => states.includes(stateOf(each)));
  const whose = ({ service: { delegator }, delegator: onBehalfOf, externalReference }) =>
    Object.keys(CUSTOMERS).find((key) => {
      const { told } = CUSTOMERS[key];
      return told.offeredFor === delegator && told.onBehalfOf === (onBehalfOf ?? externalReference?.delegatorId);
    });
  /** Takes in what the supplier has proposed, and returns what is new. */
  const learn = async () => {
    const fresh = [];
    for (const {
      hash,
      grants: [grant],
      peers,
      notAfter,
    } of await supplier.admin.all("/contracts", { search: name })) {
      if (known.has(hash)) continue;
      const parties = everybody.filter(({ id }) => peers.includes(id));
      const awaiting = new Set(parties.filter((peer) => peer !== supplier));
      const key = grant.outway.publicKeyThumbprint;
      fresh.push({
        hash,
        grantHash: grant.hash,
        who: whose(grant),
        key,
        parties,
        awaiting,
        notAfter: Date.parse(notAfter) / 1000,
      });
      known.set(hash, fresh.at(-1));
    }
    return fresh;
  };
  // The customers whose newest Contract a person has ended, and for which no person has asked since.
  const stopped = new Set();
  const end = async (contract, type) => {
    if (!contract) return;
    await pick(contract.parties).decide(type, contract);
    contract.isEnded = true;
    if (!inState("valid", "proposed").some(({ who }) => who === contract.who)) stopped.add(contract.who);
  };
  const byPerson = async () => {
    for (const { who } of await learn()) stopped.delete(who);
  };
  const links = Object.fromEntries(
    Object.entries(CUSTOMERS).map(([who, { terms }]) => [
      `${name}-${who}`,
      { peer: provider.id, service: name, days: DAYS, ...terms },
    ]),
  );
  const accept = async (contract) => {
    for (const peer of contract?.awaiting ?? []) {
      await peer.decide("accept", contract);
      contract.awaiting.delete(peer);
      if (below(4) === 0) return;
    }
  };

  const ACTIONS = {
    async connect() {
      await supplier.connect(provider, name, { ...pick(Object.values(CUSTOMERS)).terms, days: DAYS });
      await byPerson();
    },
    accept: () => accept(pick(inState("proposed"))),
    async acceptAll() {
      for (const contract of inState("proposed")) await accept(contract);
    },
    reject: () => end(pick(inState("proposed")), "reject"),
    revoke: () => end(pick(inState("valid")), "revoke"),
    async renew() {
      const contract = pick(inState("valid"));
      if (contract) await renew(supplier, contract, { days: DAYS });
      await byPerson();
    },
    async changeKey() {
      outway.next ??= newKey();
      const request = { cert: outway.next.chain, key: outway.next.key, uses: ["outway"], force: below(4) === 0 };
      const refusal = await supplier.admin.call("PUT", "/certificates/tls", request).then(
        () => undefined,
        (error) => error,
      );
      if (refusal) expect(refusal.message).toMatch(/not installed yet/);
      else Object.assign(outway, { key: keyThumbprint(outway.next.cert), next: undefined });
      await byPerson();
    },
    async apply() {
      const { results } = await apply(supplier, { links });
      expect(results.filter(({ outcome }) => outcome === "failed")).toEqual([]);
      expect((await learn()).filter(({ who }) => stopped.has(who))).toEqual([]);
      const reported = results.filter(({ outcome }) => outcome === "ended").map((step) => step.name.split("-")[1]);
      const served = inState("valid", "proposed")
        .filter(({ key }) => key === outway.key)
        .map(({ who }) => who);
      expect(new Set([...reported, ...served])).toEqual(new Set(Object.keys(CUSTOMERS)));
      expect(reported.filter((who) => ![...known.values()].some((each) => each.who === who && each.isEnded))).toEqual(
        [],
      );
      expect((await apply(supplier, { links })).results.filter(({ outcome }) => outcome !== "ended")).toEqual([]);
    },
    passTime() {
      clock.ahead = Math.min(
        clock.ahead + (1 + below(6)) * DAY + 3600,
        clock.ahead + (MAX_DAYS_PASSED * DAY) / RUNS / 8,
      );
    },
  };

  async function check() {
    // Past the time for which the proxies keep what they have read.
    clock.ahead += 3;
    for (const [who, { told }] of Object.entries(CUSTOMERS)) {
      const own = [...known.values()].filter((each) => each.who === who);
      const usable = own.filter((each) => stateOf(each) === "valid" && each.key === outway.key);
      const { status, grantHash, offeredFor, onBehalfOf } = await outcomeOf(`${name}-${who}`);
      if (status === 200) expect({ offeredFor, onBehalfOf }, `${who} is told`).toEqual(told);
      expect([who, status]).toEqual([who, usable.length > 0 ? 200 : 400]);
      if (status === 200) expect(usable.map((each) => each.grantHash)).toContain(grantHash);

      const state = ["valid", "proposed", "ended"].find((wanted) => own.some((each) => stateOf(each) === wanted));
      for (const peer of own[0]?.parties ?? []) {
        const row = rows.get(peer).find(({ contracts }) => contracts.includes(own[0].hash));
        expect([who, row.state, row.contracts.toSorted()]).toEqual([who, state, own.map(({ hash }) => hash).sort()]);
        if (peer === supplier) expect([who, row.state === "valid" && !row.problem]).toEqual([who, status === 200]);
      }
    }
  }

  const rows = new Map();
  const done = [];
  for (let step = 0; step < STEPS; step++) {
    const action = step === 0 ? "apply" : pick([...Object.keys(ACTIONS), "acceptAll", "apply", "passTime"]);
    done.push(action);
    await ACTIONS[action]();
    for (const peer of everybody) rows.set(peer, await peer.run.json("access", "list", "--service", name));
    // Only a new key takes the Outway a moment.
    await (action === "changeKey" ? eventually(check) : check()).catch((error) => {
      error.message = `Seed ${SEED}, after ${done.join(", ")}: ${error.message}`;
      throw error;
    });
  }
  expect(known.size).toBeGreaterThan(Object.keys(CUSTOMERS).length);
  // So that the next run's key change has no Contracts of this one to replace.
  for (const contract of inState("valid", "proposed"))
    await untilAll([supplier], await supplier.decide("revoke", contract), "revoked");
});
