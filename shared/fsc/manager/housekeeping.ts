import { SECONDS_PER_DAY, unixNow } from "../../platform/time/time.ts";
import { allFinished } from "../../platform/time/work.ts";
import { accessOf } from "../access/access.ts";
import { endingStillCounts, type RemovedEnding } from "../access/history.ts";
import { AccessReader } from "../access/read.ts";
import { bindsToDelegator, type ContractRecord, isEndedBySignature, isOpen } from "../contract/record.ts";
import type { LocalPeer } from "../local-peer.ts";
import { isHeldBy } from "../store/pointers.ts";
import { listContracts } from "./list-contracts.ts";

const JOB = "housekeeping";

/**
 * Goes through all Contracts once a day, as far as it gets before `until`. An ended one loses the pointers that it has
 * no use for, and is removed after `keepDays`.
 */
export async function keepHouse(peer: LocalPeer, keepDays: number | undefined, until: number): Promise<void> {
  const now = unixNow();
  const goal = String(keepDays ?? "for ever");
  const held = await peer.jobs.get(JOB);
  const isCurrent = held?.goal === goal && (held.cursor !== undefined || now - held.startedAt < SECONDS_PER_DAY);
  let job = isCurrent ? held : { goal, startedAt: now, cursor: "" };
  while (job.cursor !== undefined && Date.now() < until) {
    const query = { peerId: peer.id, cursor: job.cursor, limit: 25, descending: false };
    const { items, nextCursor } = await listContracts(peer, query, (record) => {
      const isUntidy = isEndedBySignature(record) && record.tidiedAt === undefined;
      return isUntidy || !record.times || isPastKeeping(record, peer.id, keepDays, now) ? record : undefined;
    });
    await allFinished(
      items.map((record) => {
        // An earlier release may have stored it during the upgrade, or after a rollback.
        if (!record.times) return peer.accesses.add(record);
        return isPastKeeping(record, peer.id, keepDays, now)
          ? remove(peer, record, now)
          : peer.contracts.tidy(record, now);
      }),
    );
    if (items.length > 0) peer.log.info("Tidied or removed ended Contracts", { count: items.length });
    job = { ...job, cursor: nextCursor || undefined };
    await peer.jobs.put(JOB, job);
  }
}

/** What a person ended stays ended, so an ending outlasts its Contract if it binds our rules or our own asking. */
async function remove(peer: LocalPeer, record: ContractRecord, now: number): Promise<void> {
  const reader = await AccessReader.at(peer, now);
  const endings = new Map<string, RemovedEnding>();
  for (const grant of record.contract.grants) {
    const entry = reader.entryOf({ record, grant });
    const { ending, terms } = entry;
    if (!ending || !(ending.by.includes(peer.id) || isHeldBy(grant, peer.id))) continue;
    if (endingStillCounts(await reader.read(accessOf(grant)), entry)) endings.set(grant.hash, { ...ending, terms });
  }
  await peer.accesses.remove(record, endings, now);
}

/** It counts from when we found it ended, since a signature's date is its signer's word. */
function isPastKeeping(record: ContractRecord, ownPeerId: string, keepDays: number | undefined, now: number): boolean {
  const { notAfter, grants } = record.contract;
  if (keepDays === undefined || isOpen(record, now)) return false;
  const isNeeded =
    record.deliveries.length > 0 ||
    grants.some((grant) => grant.service.peerId === ownPeerId && bindsToDelegator(record, grant));
  if (isNeeded && now < notAfter) return false;
  return now - Math.min(record.tidiedAt ?? now, notAfter) >= keepDays * SECONDS_PER_DAY;
}
