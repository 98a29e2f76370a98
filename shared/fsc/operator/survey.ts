import { SECONDS_PER_DAY } from "../../platform/time/time.ts";
import { accessIdOf, termsKey, termsOf } from "../access/access.ts";
import { linksByAccess } from "../access/binding.ts";
import { RENEWAL_DAYS, renewalTime } from "../access/history.ts";
import { takesTerms } from "../access/link.ts";
import { AccessReader } from "../access/read.ts";
import type { Contract, Grant } from "../contract/contract.ts";
import { type ContractRecord, stateOf } from "../contract/record.ts";
import type { LocalPeer } from "../local-peer.ts";
import { isHeldBy } from "../store/pointers.ts";
import { type CertificateView, certificateViews } from "./certificates.ts";

/** What needs an operator's attention. Each list stops at 100. */
export interface Survey {
  undecided: ContractRecord[];
  /** Valid Contracts that are ours to renew, that end soon, and that have no valid successor. */
  expiring: ContractRecord[];
  certificates: CertificateView[];
}

export const CERTIFICATE_NOTICE_DAYS = 30;

const LIMIT = 100;

export async function survey(peer: LocalPeer, now: number): Promise<Survey> {
  const expiring = await expiringAlone(peer, now);
  const undecided = await peer.undecided.awaitingUs(now, LIMIT);
  return { undecided, expiring, certificates: await certificateViews(peer, now) };
}

/** The same Contracts, and those of which a delivery has failed. */
export async function needingAttention(
  peer: LocalPeer,
  now: number,
): Promise<Record<"undecided" | "expiring" | "undelivered", ContractRecord[]>> {
  const { undecided, expiring } = await survey(peer, now);
  const ivs = await peer.contracts.withDeliveriesDue(Number.MAX_SAFE_INTEGER, LIMIT);
  const delivering = await Promise.all(ivs.map((iv) => peer.contracts.get(iv)));
  const undelivered = delivering.flatMap((record) =>
    record?.deliveries.some(({ lastError }) => lastError) ? record : [],
  );
  return { undecided, expiring, undelivered };
}

/** One pass over the Contracts that are ours to renew. They come soonest first, so a successor follows what it replaces. */
export async function expiringAlone(peer: LocalPeer, now: number, limit = LIMIT): Promise<ContractRecord[]> {
  const soon = now + RENEWAL_DAYS * SECONDS_PER_DAY;
  // By what a successor must give, the Grants that no later Contract has taken over yet, in the order in which they end.
  const alone = new Map<string, Expiry[]>();
  let count = 0;
  let needs: Needs | undefined;
  for await (const record of peer.contracts.ending(now, Number.MAX_SAFE_INTEGER)) {
    const { hash, notBefore, notAfter, grants } = record.contract;
    if (notAfter >= soon && count === 0) break;
    if (stateOf(record, Math.max(now, notBefore)) !== "valid") continue;
    needs ??= await needsOf(peer, now);
    for (const grant of grants.filter((each) => isHeldBy(each, peer.id))) {
      const { met, own } = needs(grant, record.contract);
      for (const earlier of met.map((need) => alone.get(need) ?? [])) {
        // It takes over those that end within its period. Any that end with it are the last, and stay.
        const to = earlier.findLastIndex((expiry) => expiry.notAfter < notAfter) + 1;
        const from = earlier.findLastIndex((expiry) => expiry.notAfter < notBefore) + 1;
        count -= earlier.splice(from, to - from).length;
      }
      if (own === undefined || notAfter >= soon || notBefore > now) continue;
      const waiting = alone.get(own) ?? [];
      if (waiting.at(-limit)?.notAfter === notAfter) continue;
      alone.set(own, waiting);
      waiting.push({ hash, notAfter });
      count++;
    }
  }
  const expiries = [...alone.values()].flat().sort((one, other) => one.notAfter - other.notAfter);
  const hashes = [...new Set(expiries.map(({ hash }) => hash))].slice(0, limit);
  return (await Promise.all(hashes.map((hash) => peer.contracts.byHash(hash)))).filter(
    (record) => record !== undefined,
  );
}

interface Expiry {
  hash: string;
  notAfter: number;
}

/** What a Grant can take over from others, and what its own successor must give. That is absent while nobody need act. */
type Needs = (grant: Grant, contract: Contract) => { met: string[]; own?: string };

/** A successor gives the same access to the same Outway, and with the same properties if a link states those. */
async function needsOf(peer: LocalPeer, now: number): Promise<Needs> {
  const [{ outway }, links] = await Promise.all([AccessReader.at(peer, now), linksByAccess(peer, now)]);
  return (grant, { notBefore, notAfter }) => {
    const [id, terms, fit] = [accessIdOf(grant), termsOf(grant), outway.fitOf(grant)];
    const given = `${id} ${fit === "installed" ? "" : (terms.outway ?? "")}`;
    const needed = fit === "former" ? `${id} ` : given;
    const exactly = termsKey({ properties: terms.properties, reference: terms.reference });
    const users = fit === "installed" ? (links.get(id) ?? []).filter((link) => takesTerms(link, terms)) : [];
    // The schedule gets a day, or half the time that there is, to renew it before anybody is told.
    const due = renewalTime(notBefore, notAfter);
    const isRenewed = peer.settings.autoRenew && (grant.kind === "publication" || users.length > 0);
    const isLeftToSchedule = isRenewed && now < due + Math.min(SECONDS_PER_DAY, (notAfter - due) / 2);
    const own = users.some((link) => link.properties !== undefined) ? `${needed} ${exactly}` : needed;
    return { met: [given, `${given} ${exactly}`], own: isLeftToSchedule ? undefined : own };
  };
}
