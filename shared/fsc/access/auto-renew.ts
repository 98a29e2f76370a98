// With `fsc.autoRenew`, the schedule wants what is in use to go on as it is.
import { SECONDS_PER_DAY, secondsOf, unixNow } from "../../platform/time/time.ts";
import { stateOf } from "../contract/record.ts";
import type { LocalPeer } from "../local-peer.ts";
import type { Manager } from "../manager/manager.ts";
import { grantFor } from "../operator/proposals.ts";
import { Lock } from "../store/lock.ts";
import { isHeldBy } from "../store/pointers.ts";
import type { Link } from "../store/records.ts";
import { type Access, accessId, accessIdOf, accessOf } from "./access.ts";
import { ask } from "./asking.ts";
import { linksByAccess } from "./binding.ts";
import { daysOf, type HistoryEntry, RENEWAL_DAYS, renewalTime } from "./history.ts";
import { takesTerms } from "./link.ts";
import { AccessReader } from "./read.ts";
import { type Proposal, type Step, takeSteps, upkeep } from "./reconcile.ts";

const JOB = "auto-renew";

/** Each run looks at what ends within the hour. All the rest can wait this many seconds. */
const FULL_ROUND = 900;
const HOUR = 3600;

/** Milliseconds in which even a run that is short of time starts proposals. */
const LEAST_TIME = 1000;

/** After a failure, a renewal waits for a quarter of the time that is left, and at most this many seconds. */
const LONGEST_PAUSE = 6 * HOUR;

/** Proposes a successor for each access that is near its end, and that a link or an offered Service still uses. */
export async function autoRenew(manager: Manager, until: number): Promise<void> {
  const { peer } = manager;
  if (!peer.settings.autoRenew) return;
  const now = unixNow();
  const last = await peer.jobs.get(JOB);
  const isFullRound = !last || Math.abs(now - last.startedAt) >= FULL_ROUND;
  const due = await nearTheirEnd(peer, now, now + (isFullRound ? RENEWAL_DAYS * SECONDS_PER_DAY : HOUR));
  const results = await takeSteps(
    due.length > 0 ? await stepsFor(peer, due, now) : [],
    async ({ proposal, attempt }) => {
      const now = unixNow();
      const pause = Math.ceil(Math.min((attempt.before - now) / 4, LONGEST_PAUSE));
      if (!(await new Lock(peer.table, `renewal ${attempt.of}`).acquire(pause, now))) return undefined;
      const asking = { days: proposal.days, version: proposal.version, unattended: true, why: "unasked, to renew" };
      const { contract } = await ask(manager, [await grantFor(peer, proposal)], asking, now);
      peer.log.info("Proposed a renewal", { access: accessId(proposal.access), contract: contract.hash });
      return undefined;
    },
    Math.max(until, Date.now() + LEAST_TIME),
  );
  for (const { kind, name, outcome, error } of results) {
    if (error) peer.log.warn("Did not renew an access", { [kind]: name, outcome, reason: error });
  }
  const isCutShort = results.some(({ outcome, error }) => outcome === "postponed" && !error);
  if (isFullRound && !isCutShort) await peer.jobs.put(JOB, { goal: "renewed", startedAt: now });
}

async function nearTheirEnd(peer: LocalPeer, now: number, horizon: number): Promise<Access[]> {
  const accesses = new Map<string, Access>();
  for await (const record of peer.contracts.ending(now, horizon)) {
    const { notBefore, notAfter, grants } = record.contract;
    if (stateOf(record, now) !== "valid" || now < renewalTime(notBefore, notAfter)) continue;
    for (const grant of grants) if (isHeldBy(grant, peer.id)) accesses.set(accessIdOf(grant), accessOf(grant));
  }
  return [...accesses.values()];
}

interface Renewal {
  proposal: Proposal;
  /** The hash of the Grant that it renews, and when that ends. */
  attempt: { of: string; before: number };
}

async function stepsFor(peer: LocalPeer, due: Access[], now: number): Promise<Step<Renewal>[]> {
  const [reader, links] = await Promise.all([AccessReader.at(peer, now), linksByAccess(peer, now)]);
  const steps = new Map<string, Step<Renewal>>();
  for (const access of due) {
    const stored = await peer.accesses.of(access);
    const held = reader.historyOf(stored);
    const service = access.kind === "publication" ? await peer.services.get(access.service) : undefined;
    const users: (Pick<Step, "kind" | "name"> & Pick<Link, "properties">)[] = service
      ? [{ kind: "service", name: service.name }]
      : (links.get(held.id) ?? []).map(({ name, properties }) => ({ kind: "link", name, properties }));
    for (const { kind, name, ...user } of users) {
      const isInUse = ({ state, outway = "installed", terms }: HistoryEntry): boolean =>
        state === "valid" && outway === "installed" && takesTerms(user, terms);
      const index = held.history.findIndex(isInUse);
      const entry = held.history[index];
      if (!entry) continue;
      const properties = stored.grants[index]?.grant.properties;
      const want = { access, properties, protocol: service?.protocol, days: daysOf(entry) };
      const step = upkeep(want, held, { kind, name, detail: held.id, peerId: access.directory ?? access.peerId }, now);
      const attempt = { of: entry.grantHash, before: secondsOf(entry.notAfter) };
      if (step)
        steps.set(entry.grantHash, {
          ...step,
          after: undefined,
          change: step.change && { proposal: step.change, attempt },
        });
    }
  }
  return [...steps.values()];
}
