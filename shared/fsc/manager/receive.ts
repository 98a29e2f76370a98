import type { Caller } from "../../platform/group.ts";
import type { Contract } from "../contract/contract.ts";
import {
  type Action,
  awaitsAcceptance,
  type ContractRecord,
  type Signature,
  signatureTypeOf,
  withOwnSignature,
  withSignature,
} from "../contract/record.ts";
import { assertConcernsUs, assertMayPropose, assertOthersMayPropose, assertStorable } from "../contract/rules.ts";
import type { LocalPeer } from "../local-peer.ts";
import { assertAcceptable, recordFor } from "./admission.ts";
import type { Manager } from "./manager.ts";
import { verifySignature } from "./verify-signature.ts";

/** A signature as another Manager sends it. It carries the content, so it may come before the Contract does. */
export interface Submission {
  action: Action;
  contract: Contract;
  jws: string;
  managerAddress: string;
}

/** Takes a proposal or a signature from another Peer. Nothing is written until every check has passed. */
export async function receive(manager: Manager, caller: Caller, submission: Submission, now: number): Promise<void> {
  const { peer } = manager;
  const { action, contract, jws, managerAddress } = submission;
  assertConcernsUs(contract, peer.group.id, caller.peerId, peer.id);
  if (action === "submit") assertMayPropose(contract, caller.peerId);

  const stored = await peer.contracts.get(contract.iv);
  if (!stored) await assertMayBeNew(peer, submission, now);
  const before = recordFor(contract, stored);

  const signer = { peerId: caller.peerId, address: managerAddress };
  const signature = await verifySignature(manager, { contract, type: signatureTypeOf(action), jws, signer }, now);
  const acceptance = await acceptUnasked(manager, withSignature(before, signature), now);

  await peer.remember({ id: caller.peerId, name: caller.peerName, managerAddress });
  await peer.contracts.update(contract.iv, (current) => {
    const record = withSignature(recordFor(contract, current), signature);
    return acceptance && awaitsAcceptance(record, peer.id, now)
      ? withOwnSignature(record, acceptance, "accept", Date.now())
      : record;
  });
  if (acceptance) await manager.nudge(contract.iv);
}

async function assertMayBeNew(peer: LocalPeer, { action, contract }: Submission, now: number): Promise<void> {
  assertStorable(contract, peer.settings, now);
  // A reject or a revoke is taken even when the Service is gone: it may have overtaken the proposal that it ends.
  if (signatureTypeOf(action) !== "accept") return;
  if (action === "accept") assertOthersMayPropose(contract, peer.id);
  await assertAcceptable(peer, contract);
}

/** A Directory accepts publications by itself, but none in which it is also the provider or the delegator. */
async function acceptUnasked(manager: Manager, record: ContractRecord, now: number): Promise<Signature | undefined> {
  const { peer, signer } = manager;
  const onlyAsDirectory = record.contract.grants.every(
    (grant) =>
      grant.kind === "publication" &&
      grant.directory === peer.id &&
      grant.service.peerId !== peer.id &&
      grant.service.delegator !== peer.id,
  );
  if (!peer.settings.directory || !onlyAsDirectory || !awaitsAcceptance(record, peer.id, now)) return undefined;
  return signer.signContract(record.contract, "accept", now);
}
