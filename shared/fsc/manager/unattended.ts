// Which new Contracts this Peer accepts without an operator.
import { accessOf } from "../access/access.ts";
import { requestOf, standingEnding } from "../access/history.ts";
import { AccessReader } from "../access/read.ts";
import { isAcceptedByRule } from "../contract/acceptance.ts";
import { type Contract, type Grant, possibleProposers } from "../contract/contract.ts";
import type { ContractRecord } from "../contract/record.ts";
import type { LocalPeer } from "../local-peer.ts";
import { isAcceptedByPolicy } from "../policy/contracts.ts";
import { directoriesOf } from "../settings.ts";
import type { Manager } from "./manager.ts";

/** What has us accept, as the audit trail says it. */
export type Ground = "by rule" | "by policy" | "as a renewal";

/** What has us accept a Contract that `sender` has just brought. `beforeWork` may refuse it, to spare the work. */
export async function groundToAccept(
  { peer, policy }: Manager,
  record: ContractRecord,
  sender: string,
  now: number,
  beforeWork: () => Promise<void>,
): Promise<Ground | undefined> {
  const { contract } = record;
  const { settings } = peer;
  const byRule = (grant: Grant): boolean => isVouchedFor(peer, contract, sender) && isAcceptedByRule(grant, settings);
  const isByRule = contract.grants.every(byRule);
  if (!isByRule && !settings.acceptRenewals && !policy) return undefined;
  await beforeWork();
  const { wasEndedHere, renewals } = await precedentsOf(peer, record, now);
  if (wasEndedHere) return undefined;
  if (isByRule) return "by rule";
  if (settings.acceptRenewals && contract.grants.every((grant) => renewals.has(grant) || byRule(grant))) {
    return "as a renewal";
  }
  if (!policy) return undefined;
  return (await isAcceptedByPolicy(peer, policy, contract)) ? "by policy" : undefined;
}

/** Whether a person here has ended one of its accesses, and which of its Grants only continue what was in force. */
export async function precedentsOf(
  peer: LocalPeer,
  record: ContractRecord,
  now: number,
): Promise<{ wasEndedHere: boolean; renewals: Set<Grant> }> {
  const reader = await AccessReader.at(peer, now);
  const renewals = new Set<Grant>();
  for (const grant of record.contract.grants) {
    const [whole, proposal] = [await reader.read(accessOf(grant)), reader.entryOf({ record, grant })];
    const access = { ...whole, history: whole.history.filter(({ hash }) => hash !== proposal.hash) };
    if (standingEnding(access, proposal.terms, peer.id)) return { wasEndedHere: true, renewals };
    const { renews, changes } = requestOf(access, proposal);
    if (renews && changes.length === 0) renewals.add(grant);
  }
  return { wasEndedHere: false, renewals };
}

/**
 * A provider counts what a Directory passes on against the Peer that proposed it. So a Directory signs a publication by
 * itself only on the word of that Peer, or of another Directory.
 */
function isVouchedFor({ id, settings }: LocalPeer, contract: Contract, sender: string): boolean {
  const isToUs = contract.grants.some((grant) => grant.kind === "publication" && grant.directory === id);
  const isDirectory = directoriesOf(settings).some(({ peerId }) => peerId === sender);
  return !isToUs || isDirectory || possibleProposers(contract).includes(sender);
}
