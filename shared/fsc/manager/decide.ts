import { Conflict } from "../../platform/input/refusal.ts";
import { REMOVE } from "../../platform/table/table.ts";
import { mapConcurrently } from "../../platform/time/work.ts";
import type { Contract } from "../contract/contract.ts";
import {
  type Action,
  type ContractRecord,
  findSignature,
  isOpen,
  type SignatureType,
  signatureTypeOf,
  stateOf,
  whyNotValid,
  withOwnSignature,
} from "../contract/record.ts";
import { assertConcernsUs, assertMayPropose, assertStorable } from "../contract/rules.ts";
import { FscError } from "../errors.ts";
import { isHeldBy } from "../store/pointers.ts";
import { assertAcceptable, recordFor } from "./admission.ts";
import { ManagerRefused } from "./client.ts";
import { type Attempt, deliverDue } from "./deliver.ts";
import type { Manager } from "./manager.ts";
import { pull } from "./pull.ts";
import { sign } from "./signing.ts";

const BY_OPERATOR = "for an operator";
const AT_ONCE = 25;

/** Signs a new Contract and offers it to the other Peers on it. Proposing it again changes nothing. */
export async function propose(
  manager: Manager,
  contract: Contract,
  now: number,
  why?: string,
): Promise<ContractRecord> {
  const { peer } = manager;
  assertConcernsUs(contract, peer.group.id, peer.id, peer.id);
  assertMayPropose(contract, peer.id);
  const stored = await peer.contracts.getForSigning(contract.iv);
  if (stored) return decide(manager, recordFor(contract, stored), "accept", now);
  assertStorable(contract, peer.settings, now);
  await assertAcceptable(peer, contract, now);

  const { record, attempts } = await signAndSend(manager, contract, "submit", now, why);
  const kept = await discardIfAllRefused(manager, record, attempts);
  if (kept.deliveries.length > 0) await manager.nudge(contract.iv);
  return kept;
}

/** Accepts, rejects or revokes a Contract, and tells the other Peers. Deciding the same again changes nothing. */
export async function decide(
  manager: Manager,
  current: ContractRecord,
  type: SignatureType,
  now: number,
): Promise<ContractRecord> {
  const { peer } = manager;
  const { contract } = current;
  const isRepeat = findSignature(current, type, peer.id) !== undefined;
  if (isRepeat && (type !== "accept" || isOpen(current, now))) return current;
  if (!isOpen(current, now)) throw new Conflict(`Cannot ${type} the Contract: it ${whyNotValid(current, now)}.`);
  if (type === "reject" && stateOf(current, now) === "valid") {
    throw new Conflict("Cannot reject the Contract: it is valid. Revoke it instead.");
  }
  if (type === "accept") await assertAcceptable(peer, contract, now);

  const { record } = await signAndSend(manager, contract, type, now);
  if (record.deliveries.length > 0) await manager.nudge(contract.iv);
  return record;
}

/**
 * Ends open Contracts: it revokes those that we have accepted, and rejects the others. All are ended here before any
 * Peer is told, so that one which stalls cannot keep a Contract alive. The delivery function sends what is left.
 */
export async function endAll(
  manager: Manager,
  records: ContractRecord[],
  now: number,
  { isWithdrawal = false } = {},
): Promise<ContractRecord[]> {
  const stored = await mapConcurrently(records, AT_ONCE, (record) => {
    const type = findSignature(record, "accept", manager.peer.id) ? "revoke" : "reject";
    return signAndStore(manager, record.contract, type, now, BY_OPERATOR, isWithdrawal ? { isWithdrawn: true } : {});
  });
  const deliver = async (record: ContractRecord): Promise<ContractRecord> =>
    (await deliverDue(manager, record.contract.iv)).record ?? record;
  const ended = [...(await mapConcurrently(stored.slice(0, AT_ONCE), AT_ONCE, deliver)), ...stored.slice(AT_ONCE)];
  if (ended.some(({ deliveries }) => deliveries.length > 0)) await manager.nudge();
  return ended;
}

async function signAndStore(
  manager: Manager,
  contract: Contract,
  action: Action,
  now: number,
  why: string,
  more: Pick<ContractRecord, "isWithdrawn"> = {},
): Promise<ContractRecord> {
  const signature = await sign(manager, contract, signatureTypeOf(action), why, now);
  const signed = await manager.peer.contracts.update(contract.iv, (current) => ({
    ...withOwnSignature(recordFor(contract, current), signature, action, Date.now()),
    ...more,
  }));
  return signed as ContractRecord;
}

async function signAndSend(
  manager: Manager,
  contract: Contract,
  action: Action,
  now: number,
  why = BY_OPERATOR,
): Promise<{ record: ContractRecord; attempts: Attempt[] }> {
  await signAndStore(manager, contract, action, now, why);
  const { record, attempts } = await deliverDue(manager, contract.iv);
  if (!record) throw new Conflict("The Contract was withdrawn in the meantime.");
  return { record, attempts };
}

/** A proposal that every other Peer turned down on sight, for a mistyped Service name say, is not worth keeping. */
async function discardIfAllRefused(
  manager: Manager,
  record: ContractRecord,
  attempts: Attempt[],
): Promise<ContractRecord> {
  const { peer } = manager;
  // As a delegator we keep it, since others could use our signature without us, and we must be able to revoke that.
  if (!record.contract.grants.every((grant) => isHeldBy(grant, peer.id))) return record;
  const refusals = attempts.map(({ error }) => error).filter(isFinalRefusal);
  const [first] = refusals;
  if (!first || refusals.length < record.contract.peers.length - 1) return record;
  // What was refused may be a repeat of a request that did arrive.
  await pull(manager, record);
  const kept = await peer.contracts.update(record.contract.iv, (current) =>
    current?.signatures.length === 1 && current.deliveries.length === refusals.length ? REMOVE : undefined,
  );
  if (!kept) throw new FscError("ERROR_CODE_PROPOSAL_REFUSED", first.message);
  return kept;
}

// A signature also fails to verify when our key set was out of reach for a moment.
function isFinalRefusal(error: unknown): error is ManagerRefused {
  return (
    error instanceof ManagerRefused &&
    error.remoteStatus === 422 &&
    error.remoteCode !== "ERROR_CODE_SIGNATURE_VERIFICATION_FAILED"
  );
}
