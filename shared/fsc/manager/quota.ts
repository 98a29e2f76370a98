// Whose quota of Contracts a new one counts against.
import { type Contract, possibleProposers } from "../contract/contract.ts";
import { FscError } from "../errors.ts";
import type { LocalPeer } from "../local-peer.ts";

/**
 * A Peer that accepts a Contract sends it to all others on it, and so may bring us what somebody else proposed. That
 * must not use up the room for its own proposals. We take a Directory's word for who proposed. Any other Peer could
 * name a victim, so what it passes on counts against a second quota of its own.
 */
export function quotaHolderOf({ id, settings }: LocalPeer, contract: Contract, sender: string): string {
  const proposers = possibleProposers(contract).filter((peerId) => peerId !== id);
  const [proposer, other] = proposers;
  if (!proposer || proposers.includes(sender)) return sender;
  if (!other && settings.directories.some(({ peerId }) => peerId === sender)) return proposer;
  // No Peer ID holds a line break.
  return `${sender}\npassed on`;
}

/** Requests that are under way at the same time can each take the last place. */
export async function assertRoomToWait(peer: LocalPeer, quota: string, now: number): Promise<void> {
  const { maxUndecided } = peer.settings;
  if (!(await peer.undecided.isFull(quota, maxUndecided, now))) return;
  const message = `${maxUndecided} of your Contracts are undecided here, or ended undecided in the past day, which is this Peer's limit.`;
  throw new FscError("ERROR_CODE_TOO_MANY_UNDECIDED", message);
}
