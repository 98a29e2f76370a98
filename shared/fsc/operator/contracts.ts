import { InvalidRequest, NotFound } from "../../platform/input/refusal.ts";
import { quote } from "../../platform/input/text.ts";
import { formatTime } from "../../platform/time/time.ts";
import { AccessReader } from "../access/read.ts";
import { digestOf, type FscVersion, type Grant } from "../contract/contract.ts";
import {
  type Action,
  awaitedPeers,
  type ContractRecord,
  type ContractState,
  type SignatureType,
  stateOf,
} from "../contract/record.ts";
import type { LocalPeer } from "../local-peer.ts";
import { type GrantStanding, standingsOf } from "./accesses.ts";

/** A Contract as operators and their scripts see it. Times are ISO 8601. */
export interface ContractView {
  hash: string;
  state: ContractState;
  version: FscVersion;
  createdAt: string;
  notBefore: string;
  notAfter: string;
  peers: string[];
  /** The Peers that have yet to accept. */
  awaiting: string[];
  grants: Grant[];
  signatures: { type: SignatureType; peerId: string; signedAt: string }[];
  /** Our signatures that another Peer has yet to receive. */
  undelivered: { peerId: string; action: Action; attempts: number; nextAttempt: string; lastError?: string }[];
  content: object;
  /** For each Grant, how its access stands. A list has this only for proposed Contracts. */
  accesses?: GrantStanding[];
}

export function viewOf(record: ContractRecord, now: number): ContractView {
  const { contract } = record;
  return {
    hash: contract.hash,
    state: stateOf(record, now),
    version: contract.version,
    createdAt: formatTime(contract.createdAt),
    notBefore: formatTime(contract.notBefore),
    notAfter: formatTime(contract.notAfter),
    peers: contract.peers,
    awaiting: awaitedPeers(record),
    grants: contract.grants,
    signatures: record.signatures.map(({ type, peerId, signedAt }) => ({
      type,
      peerId,
      signedAt: formatTime(signedAt),
    })),
    undelivered: record.deliveries.map(({ dueAt, ...delivery }) => ({
      ...delivery,
      nextAttempt: formatTime(Math.ceil(dueAt / 1000)),
    })),
    content: contract.content,
  };
}

/** The view with how its accesses stand, since what one Contract says need not be what holds. */
export async function fullViewOf(peer: LocalPeer, record: ContractRecord, now: number): Promise<ContractView> {
  return { ...viewOf(record, now), accesses: await standingsOf(await AccessReader.at(peer, now), record) };
}

/** The one Contract whose content hash, or one of whose Grant hashes, starts with what the operator typed. */
export async function findContract(peer: LocalPeer, typed: string): Promise<ContractRecord> {
  const prefix = digestOf(typed.replaceAll("%24", "$"));
  if (!/^[\w-]{1,86}$/.test(prefix)) throw new InvalidRequest(`${quote(typed)} is not a hash, or the start of one.`);
  const [record, other] = await peer.contracts.byDigestPrefix(prefix, 2);
  if (other)
    throw new InvalidRequest(`Several Contracts have a hash that starts with ${quote(prefix)}. Give more of it.`);
  if (record) return record;
  throw new NotFound(
    `No Contract or Grant has a hash that starts with ${quote(prefix)}. ` +
      "A shell eats what follows a $, so leave out the $1$n$ or put the hash in single quotes.",
  );
}
