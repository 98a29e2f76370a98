import { BACKDATE, formatTime } from "../../platform/time/time.ts";
import type { Contract, Grant } from "./contract.ts";

export const SIGNATURE_TYPES = ["accept", "reject", "revoke"] as const;
export type SignatureType = (typeof SIGNATURE_TYPES)[number];

export const CONTRACT_STATES = ["proposed", "valid", "rejected", "revoked", "expired"] as const;
export type ContractState = (typeof CONTRACT_STATES)[number];

export const MAX_SIGNATURE_BYTES = 4096;

export interface Signature {
  type: SignatureType;
  peerId: string;
  signedAt: number;
  jws: string;
}

/** How a signature travels: `submit` is the accept signature of the Peer that proposes the Contract. */
export type Action = SignatureType | "submit";

/** One signature of ours that has yet to be delivered to one Peer. */
export interface Delivery {
  peerId: string;
  action: Action;
  attempts: number;
  /** Unix milliseconds. */
  dueAt: number;
  lastError?: string;
}

/** All that we know of a Contract. It is stored as one item, so that it changes in one write. */
export interface ContractRecord {
  contract: Contract;
  signatures: Signature[];
  deliveries: Delivery[];
  /**
   * When to compare the Contract with the other Peers' copies next, in Unix milliseconds, and how often that was done.
   */
  pull?: { dueAt: number; count: number };
  /**
   * When the housekeeping found the Contract ended and dropped the pointers that it no longer needs, in Unix seconds.
   */
  tidiedAt?: number;
  /**
   * Set in a table that was restored from a backup, which may lack the Contract's revocation. The Contract gives no
   * access while the earlier table is still in use, and after that until the other Peers' copies have been read.
   */
  hold?: "switching" | "asking";
  /** The store sets these. A record without them is from an earlier release, and has no access pointers yet. */
  times?: Milestones;
  /** The Peer whose quota the Contract counts against, if that is not the Peer which sent it. */
  chargedTo?: string;
  /** Our revoke took back a publication that is no longer wanted, and was not a person's decision to end it. */
  isWithdrawn?: boolean;
  /** Our acceptance was given without an operator. */
  isUnasked?: boolean;
}

/** When we stored each of these, in Unix milliseconds. A signature's own date is only its signer's word. */
export interface Milestones {
  /** The Contract itself. An earlier release did not note it. */
  received?: number;
  /** Our own acceptance. */
  accepted?: number;
  /** The last acceptance that the Contract needed. The time is 0 if an earlier release stored that acceptance. */
  agreed?: number;
  /** The first reject or revoke. */
  ended?: number;
}

const MINUTE = 60_000;

/**
 * Schedules the next pull: after a minute, then doubling up to six hours. Jitter spreads out Contracts that were made
 * together.
 */
export function nextPull(count: number, now: number): NonNullable<ContractRecord["pull"]> {
  return { count, dueAt: now + Math.round(Math.min(MINUTE * 2 ** count, 360 * MINUTE) * (1 - Math.random() / 10)) };
}

export function signatureTypeOf(action: Action): SignatureType {
  return action === "submit" ? "accept" : action;
}

export function findSignature(record: ContractRecord, type: SignatureType, peerId: string): Signature | undefined {
  return record.signatures.find((signature) => signature.type === type && signature.peerId === peerId);
}

function signersOf(record: ContractRecord, type: SignatureType): string[] {
  return record.signatures.filter((signature) => signature.type === type).map(({ peerId }) => peerId);
}

/**
 * Keeps each Peer's newest signature of each type. Ties go by the text, so that the result does not depend on the
 * order of arrival. Returns `record` itself when the signature adds nothing.
 */
export function withSignature(record: ContractRecord, signature: Signature): ContractRecord {
  const held = findSignature(record, signature.type, signature.peerId);
  const isNewer =
    !held || signature.signedAt > held.signedAt || (signature.signedAt === held.signedAt && signature.jws > held.jws);
  if (!isNewer) return record;
  const signatures = [...record.signatures.filter((other) => other !== held), signature];
  signatures.sort((one, other) => (one.type + one.peerId < other.type + other.peerId ? -1 : 1));
  return { ...record, signatures };
}

/** Adds a signature of ours, with a pending delivery to every other Peer on the Contract. */
export function withOwnSignature(
  record: ContractRecord,
  signature: Signature,
  action: Action,
  dueAt: number,
): ContractRecord {
  const signed = withSignature(record, signature);
  if (signed === record) return record;
  // There is one delivery per Peer and type. An undelivered `submit` stays a `submit`, and carries the new signature.
  const isReplaced = (delivery: Delivery): boolean => signatureTypeOf(delivery.action) === signature.type;
  const replaced = record.deliveries.filter(isReplaced);
  const added = record.contract.peers
    .filter((peerId) => peerId !== signature.peerId)
    .map((peerId) => ({
      peerId,
      action: replaced.find((delivery) => delivery.peerId === peerId)?.action ?? action,
      attempts: 0,
      dueAt,
    }));
  return { ...signed, deliveries: [...record.deliveries.filter((delivery) => !isReplaced(delivery)), ...added] };
}

/** The Peers that have yet to accept. */
export function awaitedPeers(record: ContractRecord): string[] {
  return record.contract.peers.filter((peerId) => !findSignature(record, "accept", peerId));
}

/** One reject or revoke ends a Contract for good. Before its validity period, a signed Contract is `proposed`. */
export function stateOf(record: ContractRecord, now: number): ContractState {
  if (signersOf(record, "revoke").length > 0) return "revoked";
  if (signersOf(record, "reject").length > 0) return "rejected";
  if (now >= record.contract.notAfter) return "expired";
  return awaitedPeers(record).length === 0 && now >= record.contract.notBefore ? "valid" : "proposed";
}

export function isEndedBySignature(record: ContractRecord): boolean {
  return record.signatures.some(({ type }) => type !== "accept");
}

/**
 * Whether a publication ties its Service to a delegator. The tie starts when the Service's Peer accepts. It ends when
 * that Peer revokes or rejects, or when another Peer rejects without having accepted.
 */
export function bindsToDelegator(record: ContractRecord, { kind, service }: Grant): boolean {
  const has = (type: SignatureType): boolean => findSignature(record, type, service.peerId) !== undefined;
  const isTurnedDown = signersOf(record, "reject").some(
    (peerId) => peerId === service.peerId || !findSignature(record, "accept", peerId),
  );
  const isDelegated = kind === "publication" && service.delegator !== undefined;
  return isDelegated && has("accept") && !has("revoke") && !isTurnedDown;
}

/** Whether the Contract is valid, or may still become so. */
export function isOpen(record: ContractRecord, now: number): boolean {
  return ["proposed", "valid"].includes(stateOf(record, now));
}

/** Whether a Peer still has a decision to make. */
export function awaitsAcceptance(record: ContractRecord, peerId: string, now: number): boolean {
  return isOpen(record, now) && !findSignature(record, "accept", peerId);
}

/** Why a Contract is not valid, as the rest of a sentence that starts with "The Contract". */
export function whyNotValid(record: ContractRecord, now: number): string | undefined {
  const awaited = awaitedPeers(record);
  switch (stateOf(record, now)) {
    case "valid":
      return record.hold && "is on hold after a restore from backup, until its other Peers have been asked about it";
    case "revoked":
      return `was revoked by Peer ${signersOf(record, "revoke").join(", ")}`;
    case "rejected":
      return `was rejected by Peer ${signersOf(record, "reject").join(", ")}`;
    case "expired":
      return `expired at ${formatTime(record.contract.notAfter)}`;
    case "proposed":
      return awaited.length > 0
        ? `is unsigned: Peer ${awaited.join(", ")} has yet to accept it`
        : `is not valid before ${formatTime(record.contract.notBefore)}`;
  }
}

/** The milestones that a record has passed. Those that an earlier release stored are taken from the signatures. */
export function milestonesOf(record: ContractRecord, ownPeerId: string): Milestones {
  const timeOf = (signature?: Signature): number | undefined =>
    signature && Math.min((signature.signedAt + BACKDATE) * 1000, Date.now());
  const { received, accepted, agreed, ended } = record.times ?? {};
  return {
    received,
    accepted: accepted ?? timeOf(findSignature(record, "accept", ownPeerId)),
    agreed: agreed ?? (awaitedPeers(record).length === 0 ? 0 : undefined),
    ended: ended ?? timeOf(record.signatures.find(({ type }) => type !== "accept")),
  };
}

/** Notes the milestones that a change has passed. */
export function withMilestones(
  next: ContractRecord,
  current: ContractRecord | undefined,
  ownPeerId: string,
  milliseconds: number,
): ContractRecord {
  const before = current ? milestonesOf(current, ownPeerId) : (next.times ?? {});
  const after = milestonesOf(next, ownPeerId);
  const timeOf = (name: keyof Milestones): number | undefined =>
    before[name] ?? (after[name] === undefined ? undefined : milliseconds);
  const received = current || next.times ? before.received : milliseconds;
  return {
    ...next,
    times: { received, accepted: timeOf("accepted"), agreed: timeOf("agreed"), ended: timeOf("ended") },
  };
}

/** The Peers that have rejected or revoked the Contract. */
export function endersOf(record: ContractRecord): string[] {
  return [...new Set([...signersOf(record, "revoke"), ...signersOf(record, "reject")])];
}
