import { setTimeout as sleep } from "node:timers/promises";
import type { Caller } from "../../platform/group/group.ts";
import { NotReady } from "../../platform/input/refusal.ts";
import { SECONDS_PER_DAY } from "../../platform/time/time.ts";
import type { Contract } from "../contract/contract.ts";
import {
  type Action,
  awaitsAcceptance,
  type ContractRecord,
  findSignature,
  isOpen,
  type Signature,
  signatureTypeOf,
  withOwnSignature,
  withSignature,
} from "../contract/record.ts";
import { assertConcernsUs, assertMayPropose, assertOthersMayPropose, assertStorable } from "../contract/rules.ts";
import { decodeJws } from "../jws.ts";
import type { LocalPeer } from "../local-peer.ts";
import { ContractRemoved } from "../store/contracts.ts";
import { Lock } from "../store/lock.ts";
import { senderPrefix } from "../store/pointers.ts";
import type { KnownPeer } from "../store/records.ts";
import { assertAcceptable, recordFor } from "./admission.ts";
import { endAll } from "./decide.ts";
import type { Manager } from "./manager.ts";
import { assertRoomToWait, quotaHolderOf } from "./quota.ts";
import { auditSignature, sign } from "./signing.ts";
import { type Ground, groundToAccept, precedentsOf } from "./unattended.ts";
import { verifySignature } from "./verify-signature.ts";

/** A signature as another Manager sends it. It carries the content, so it may come before the Contract does. */
export interface Submission {
  action: Action;
  contract: Contract;
  jws: string;
  managerAddress: string;
}

/** A signature that has been verified. */
interface Arrival {
  contract: Contract;
  signature: Signature;
  from: KnownPeer;
}

/** What is decided of a Contract once, when it first arrives. A rule that is added later leaves it to an operator. */
interface Admission {
  quota: string;
  ground?: Ground;
}

/** How long the request that stores a Peer's first signature of a type keeps others like it out, and how they wait. */
const LOCK = { seconds: 30, tries: 20, pause: 100 };

/** Takes a proposal or a signature from another Peer. Nothing is written until every check has passed. */
export async function receive(manager: Manager, caller: Caller, submission: Submission, now: number): Promise<void> {
  const { peer } = manager;
  const { action, contract, jws, managerAddress } = submission;
  const type = signatureTypeOf(action);
  assertConcernsUs(contract, peer.group.id, caller.peerId, peer.id);
  if (action === "submit") assertMayPropose(contract, caller.peerId);

  const from = { id: caller.peerId, name: caller.peerName, managerAddress };
  let signature: Signature | undefined;
  let admission: Admission | undefined;
  for (let tries = 0; tries < LOCK.tries; tries++) {
    const stored = await peer.contracts.getForSigning(contract.iv).catch((error: unknown) => {
      // To end it once more changes nothing, and a refusal would only make the sender go on.
      if (error instanceof ContractRemoved && error.hash === contract.hash && type !== "accept")
        return "ended" as const;
      throw error;
    });
    if (stored === "ended") return;
    if (!stored) await assertMayBeNew(peer, submission, now);
    const before = recordFor(contract, stored);
    const signer = { peerId: caller.peerId, address: managerAddress };
    signature ??= (await verifySignature(manager, { contract, type, jws, signer }, now)).signature;
    const arrival = { contract: before.contract, signature, from };
    if (findSignature(before, type, from.id)) return takeRepeat(manager, arrival, before, now);
    if (!stored) admission ??= await admit(manager, withSignature(before, signature), from.id, now);
    if (await takeFirst(manager, arrival, stored ? undefined : admission, now)) return;
    await sleep(LOCK.pause);
  }
  throw new NotReady("Another request of yours with such a signature is under way. Try again shortly.");
}

async function assertMayBeNew(peer: LocalPeer, { action, contract }: Submission, now: number): Promise<void> {
  assertStorable(contract, peer.settings, now);
  // A reject or a revoke is taken even when the Service is gone: it may have overtaken the proposal that it ends.
  if (signatureTypeOf(action) !== "accept") return;
  if (action === "accept") assertOthersMayPropose(contract, peer.id);
  await assertAcceptable(peer, contract, now);
}

/** Decides whether to accept a new Contract unasked, and refuses one that would wait here past its sender's limit. */
async function admit(manager: Manager, record: ContractRecord, sender: string, now: number): Promise<Admission> {
  const { peer } = manager;
  const { contract } = record;
  const quota = quotaHolderOf(peer, contract, sender);
  const ground = awaitsAcceptance(record, peer.id, now)
    ? await groundToAccept(manager, record, sender, now, () => peer.quotas.assertRoom(quota, contract, now))
    : undefined;
  if (!ground || contract.peers.length > 2) await assertRoomToWait(peer, quota, now);
  return { quota, ground };
}

/**
 * Stores a Peer's first signature of a type, and with `admission` the Contract too. There is one writer at a time, or a
 * flood of signatures would fill the audit trail and keep a revoke from landing. False says that another has the lock.
 */
async function takeFirst(
  manager: Manager,
  arrival: Arrival,
  admission: Admission | undefined,
  now: number,
): Promise<boolean> {
  const { peer } = manager;
  const { contract, signature, from } = arrival;
  const lock = lockFor(peer, arrival, "first");
  if (!(await lock.acquire(LOCK.seconds, now))) return false;
  try {
    // The request that had the lock before may have stored it since we looked.
    const current = await peer.contracts.get(contract.iv);
    if (current && findSignature(current, signature.type, from.id)) return false;
    if (!admission) await store(manager, arrival, now);
    else await peer.quotas.within(admission.quota, contract, now, () => store(manager, arrival, now, admission));
  } finally {
    await lock.release();
  }
  if (admission?.ground) await followAcceptance(manager, contract, now);
  return true;
}

/**
 * Has an unasked acceptance delivered, or revokes it if a person has ended the access in the meantime. That person
 * also looks again after writing, so at least one of the two sees the other.
 */
async function followAcceptance(manager: Manager, { iv }: Contract, now: number): Promise<void> {
  const { peer } = manager;
  const record = await peer.contracts.get(iv);
  const isLate = record?.isUnasked && isOpen(record, now) && (await precedentsOf(peer, record, now)).wasEndedHere;
  if (isLate) await endAll(manager, [record], now);
  else await manager.nudge(iv);
}

/** A newer signature is there to bring a new certificate, so each certificate may replace the stored one once a day. */
async function takeRepeat(manager: Manager, arrival: Arrival, before: ContractRecord, now: number): Promise<void> {
  const { peer } = manager;
  const { signature, from } = arrival;
  if (withSignature(before, signature) === before || !isOpen(before, now)) return peer.remember(from);
  const lock = lockFor(peer, arrival, decodeJws(signature.jws)?.thumbprint);
  if (!(await lock.acquire(SECONDS_PER_DAY, now))) return;
  await store(manager, arrival, now).catch(async (error: unknown) => {
    await lock.release();
    throw error;
  });
}

function lockFor({ table }: LocalPeer, { contract, signature, from }: Arrival, which: string | undefined): Lock {
  return new Lock(table, `${contract.hash} ${signature.type} ${senderPrefix(from.id)}${which}`);
}

/** Enters a signature in the audit trail and stores it, in one write with our acceptance if there is a ground for it. */
async function store(manager: Manager, arrival: Arrival, now: number, admission?: Admission): Promise<void> {
  const { peer } = manager;
  const { contract, signature, from } = arrival;
  const { quota = from.id, ground } = admission ?? {};
  await auditSignature(peer, contract, signature, "delivered by its Peer");
  // A policy may take seconds to answer, in which a person may have ended the access.
  const isOverruled =
    ground === "by policy" && (await precedentsOf(peer, recordFor(contract, undefined), now)).wasEndedHere;
  const acceptance = ground && !isOverruled && (await sign(manager, contract, "accept", `unasked, ${ground}`, now));
  await peer.remember(from);
  await peer.contracts.update(contract.iv, (current) => {
    const signed = withSignature(recordFor(contract, current), signature);
    const record = current || quota === from.id ? signed : { ...signed, chargedTo: quota };
    return acceptance && awaitsAcceptance(record, peer.id, now)
      ? { ...withOwnSignature(record, acceptance, "accept", Date.now()), isUnasked: true }
      : record;
  });
}
