import type { Contract } from "../contract/contract.ts";
import type { Signature, SignatureType } from "../contract/record.ts";
import type { LocalPeer } from "../local-peer.ts";
import type { Signatory } from "./manager.ts";

/** Signs a Contract, and enters that in the audit trail with the reason. */
export async function sign(
  { peer, signer }: Signatory,
  contract: Contract,
  type: SignatureType,
  why: string,
  now: number,
): Promise<Signature> {
  const signature = await signer.signContract(contract, type, now);
  await auditSignature(peer, contract, signature, why);
  return signature;
}

export async function auditSignature(
  peer: LocalPeer,
  { hash }: Contract,
  { type, peerId }: Signature,
  detail: string,
): Promise<void> {
  await peer.audit.record({ actor: `Peer ${peerId}`, action: `sign ${type}`, subject: hash, detail, outcome: "done" });
}
