import * as z from "zod";
import { messageOf, Refusal } from "../../platform/input/refusal.ts";
import { jsonObject, lenientListOf } from "../../platform/input/schema.ts";
import { unixNow } from "../../platform/time/time.ts";
import { type Contract, isSameContract, possibleProposers } from "../contract/contract.ts";
import { parseContract } from "../contract/parse.ts";
import {
  type ContractRecord,
  type Delivery,
  findSignature,
  isOpen,
  MAX_SIGNATURE_BYTES,
  SIGNATURE_TYPES,
  type Signature,
  type SignatureType,
  signatureTypeOf,
  withSignature,
} from "../contract/record.ts";
import { decodeJws } from "../jws.ts";
import { ManagerUnavailable } from "./client.ts";
import type { ClientContext } from "./manager.ts";
import { auditSignature } from "./signing.ts";
import { verifySignature } from "./verify-signature.ts";

export interface PullResult {
  peerId: string;
  /** Absent when its copy was read. */
  error?: string;
}

type Signatures = Partial<Record<SignatureType, Record<string, unknown> | null>>;

const byPeer = jsonObject.nullish();
const copy = z.object({
  content: jsonObject,
  signatures: z.object({ accept: byPeer, reject: byPeer, revoke: byPeer }).nullish(),
});
const listing = z.object({ contracts: lenientListOf(copy, 100) });

/**
 * Compares a Contract with each other Peer's copy. A signature that we missed is verified like any other, and taken.
 * One of ours that they lack is delivered again, and one that they have is not.
 */
export async function pull(context: ClientContext, record: ContractRecord): Promise<PullResult[]> {
  const { peer } = context;
  const others = record.contract.peers.filter((peerId) => peerId !== peer.id);
  const results = await Promise.all(
    others.map(async (peerId): Promise<PullResult> => {
      try {
        const theirs = await copyAt(context, peerId, record.contract);
        await stopDelivering(context, record, peerId, theirs);
        await deliverAgain(context, record, peerId, theirs);
        await takeMissed(context, record, peerId, theirs);
        return { peerId };
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        peer.log.warn("Could not pull a Contract", {
          contract: record.contract.hash,
          from: peerId,
          reason: error.message,
        });
        return { peerId, error: error.message };
      }
    }),
  );
  if (record.hold === "asking" && results.every(({ error }) => error === undefined)) {
    await peer.contracts.update(record.contract.iv, (current) => current && { ...current, hold: undefined });
  }
  return results;
}

async function copyAt({ peer, client }: ClientContext, peerId: string, contract: Contract): Promise<Signatures> {
  const path = `/contracts?${new URLSearchParams({ grant_hash: contract.grants[0]?.hash ?? "" })}`;
  const { contracts } = await client.at(peerId, async (manager, found) => {
    // Many pulls run at once, and a Contract with its signatures is under 400 KB.
    const reply = await client.read(manager, { method: "GET", path, maxMebibytes: 1 }, listing);
    if (found) await peer.remember(found);
    return reply;
  });
  const theirs = contracts.items.find(
    ({ content: { iv } }) => typeof iv === "string" && iv.toLowerCase() === contract.iv,
  );
  if (!theirs && contracts.skipped[0]) throw new ManagerUnavailable(`Its copy cannot be read. ${contracts.skipped[0]}`);
  return (theirs && isSameContract(parseContract(theirs.content), contract) && theirs.signatures) || {};
}

async function takeMissed(
  context: ClientContext,
  record: ContractRecord,
  holder: string,
  theirs: Signatures,
): Promise<void> {
  const { peer, client } = context;
  const { contract } = record;
  const problems: string[] = [];
  // What ends the Contract goes first, so that it is never valid in between.
  for (const type of SIGNATURE_TYPES.toReversed()) {
    for (const peerId of contract.peers) {
      // Only an operator or a rule accepts for us. An old acceptance may be of a proposal that we have since dropped.
      if (type === "accept" && peerId === peer.id) continue;
      const jws = theirs[type]?.[peerId];
      if (typeof jws !== "string" || !isNewer(jws, findSignature(record, type, peerId))) continue;
      try {
        const signature = await client.at(peerId, async (signer, found) => {
          const verified = await verifySignature(context, { contract, type, jws, signer }, unixNow()).catch(
            // So that the Directories are asked whether the signer has moved.
            (error) => Promise.reject(error.cause instanceof ManagerUnavailable ? error.cause : error),
          );
          if (peerId !== peer.id && (found || !(await peer.peers.get(peerId)))) {
            await peer.remember({ id: peerId, name: verified.peerName, managerAddress: signer.address });
          }
          return verified.signature;
        });
        await auditSignature(peer, contract, signature, `pulled from Peer ${holder}`);
        await peer.contracts.update(contract.iv, (current) =>
          current && isSameContract(current.contract, contract) ? withSignature(current, signature) : undefined,
        );
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        problems.push(`The ${type} of Peer ${peerId} in its copy is refused. ${messageOf(error)}`);
      }
    }
  }
  if (problems[0]) throw new Refusal(502, "ERROR_CODE_SIGNATURE_VERIFICATION_FAILED", problems[0]);
}

// The date is unverified here. It only spares the work on a signature that could not replace ours anyway.
function isNewer(jws: string, held: Signature | undefined): boolean {
  const signedAt = held && jws.length <= MAX_SIGNATURE_BYTES && decodeJws(jws)?.payload.signed_at;
  return !held || (typeof signedAt === "number" && signedAt > held.signedAt);
}

/** A signature may have arrived though its answer did not, and some Managers refuse a repeat. */
async function stopDelivering(
  { peer }: ClientContext,
  record: ContractRecord,
  peerId: string,
  theirs: Signatures,
): Promise<void> {
  const hasArrived = (held: ContractRecord, duty: Delivery): boolean => {
    const type = signatureTypeOf(duty.action);
    const ours = findSignature(held, type, peer.id);
    return duty.peerId === peerId && ours !== undefined && theirs[type]?.[peer.id] === ours.jws;
  };
  if (!record.deliveries.some((duty) => hasArrived(record, duty))) return;
  await peer.contracts.update(record.contract.iv, (current) => {
    return current && { ...current, deliveries: current.deliveries.filter((duty) => !hasArrived(current, duty)) };
  });
}

async function deliverAgain(
  { peer }: ClientContext,
  { contract }: ContractRecord,
  peerId: string,
  theirs: Signatures,
): Promise<void> {
  if (theirs.accept?.[peer.id]) return;
  const mayPropose = possibleProposers(contract).includes(peer.id);
  const action = mayPropose && !theirs.accept ? "submit" : "accept";
  await peer.contracts.update(contract.iv, (current) => {
    if (!current || !isOpen(current, unixNow()) || !findSignature(current, "accept", peer.id)) return undefined;
    if (current.deliveries.some((duty) => duty.peerId === peerId && signatureTypeOf(duty.action) === "accept"))
      return undefined;
    return { ...current, deliveries: [...current.deliveries, { peerId, action, attempts: 0, dueAt: Date.now() }] };
  });
}
