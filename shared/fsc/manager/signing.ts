import { shorten } from "../../platform/input/text.ts";
import type { Contract } from "../contract/contract.ts";
import { describeReference } from "../contract/external-reference.ts";
import type { Signature, SignatureType } from "../contract/record.ts";
import type { LocalPeer } from "../local-peer.ts";
import type { SigningContext } from "./manager.ts";

/** Signs a Contract, and enters that in the audit trail with the reason. */
export async function sign(
  { peer, signer }: SigningContext,
  contract: Contract,
  type: SignatureType,
  why: string,
  now: number,
  after?: number,
): Promise<Signature> {
  const signature = await signer.signContract(contract, type, now, after);
  await auditSignature(peer, contract, signature, why);
  return signature;
}

export async function auditSignature(
  peer: LocalPeer,
  { hash, grants }: Contract,
  { type, peerId }: Signature,
  why: string,
): Promise<void> {
  const claims = grants.flatMap(({ externalReference: claim }) =>
    claim ? `It claims to act ${describeReference(claim)}` : [],
  );
  const detail = shorten([why, ...claims].join(". "), 4000);
  await peer.audit.record({ actor: `Peer ${peerId}`, action: `sign ${type}`, subject: hash, detail, outcome: "done" });
}
