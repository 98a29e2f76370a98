import { SEARCH_BATCH } from "../../platform/table/paging.ts";
import type { Contract } from "../contract/contract.ts";
import type { LocalPeer } from "../local-peer.ts";
import type { StoredAccess } from "../store/accesses.ts";

const MAX_PEERS_READ = 20_000;

/** Tells the Contracts that have `text` in a Service's name, or in another Peer's name or ID, in any case. */
export async function contractsMatching(peer: LocalPeer, text: string): Promise<(contract: Contract) => boolean> {
  const matches = await matcherFor(peer, text);
  return ({ peers, grants }) =>
    matches(
      peers,
      grants.map(({ service }) => service.name),
    );
}

/** The same for accesses, which are also found by the name or ID of an organisation in a reference. */
export async function accessesMatching(peer: LocalPeer, text: string): Promise<(stored: StoredAccess) => boolean> {
  const matches = await matcherFor(peer, text);
  return ({ access: { service, peerId, serviceDelegator, caller, delegator, directory, delegatorId }, grants }) => {
    const names = grants.map(({ grant }) => grant.externalReference?.delegatorName);
    return matches([peerId, serviceDelegator, caller, delegator, directory], [service, delegatorId, ...names]);
  };
}

type Texts = (string | undefined)[];

async function matcherFor(peer: LocalPeer, text: string): Promise<(peerIds: Texts, names: Texts) => boolean> {
  const wanted = text.toLowerCase();
  const fits = (name: string | undefined): boolean => name?.toLowerCase().includes(wanted) ?? false;
  const named = new Set<string | undefined>();
  let read = 0;
  for await (const batch of peer.peers.query({ batchSize: SEARCH_BATCH })) {
    for (const { data } of batch) if (fits(data.name)) named.add(data.id);
    read += batch.length;
    if (read >= MAX_PEERS_READ) break;
  }
  // We are on every Contract.
  return (peerIds, names) => peerIds.some((id) => id !== peer.id && (named.has(id) || fits(id))) || names.some(fits);
}
