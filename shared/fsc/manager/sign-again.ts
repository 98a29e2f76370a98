import { certificateThumbprint, parseCertificates } from "../../platform/pki/certificate.ts";
import { unixNow } from "../../platform/time/time.ts";
import { allFinished } from "../../platform/time/work.ts";
import { type ContractRecord, isOpen, signatureTypeOf, withOwnSignature } from "../contract/record.ts";
import { decodeJws } from "../jws.ts";
import { deliverDue } from "./deliver.ts";
import { listContracts } from "./list-contracts.ts";
import type { SigningContext } from "./manager.ts";
import { sign } from "./signing.ts";

const JOB = "sign-again";

/**
 * Replaces the signatures of ours that an earlier certificate made and that still have work to do: the acceptance of an
 * open Contract, and any that has yet to be delivered.
 */
export async function signAgain(context: SigningContext, record: ContractRecord): Promise<void> {
  const { peer, signer } = context;
  const { contract, deliveries } = record;
  for (const { type, peerId, jws, signedAt } of record.signatures) {
    const matters = deliveries.some(({ action }) => signatureTypeOf(action) === type) || isOpen(record, unixNow());
    if (peerId !== peer.id || !matters || decodeJws(jws)?.thumbprint === (await signer.thumbprint())) continue;
    const signature = await sign(context, contract, type, "with a new certificate", unixNow(), signedAt);
    await peer.contracts.update(contract.iv, (current) =>
      current?.contract.hash === contract.hash ? withOwnSignature(current, signature, type, Date.now()) : undefined,
    );
    await deliverDue(context, contract.iv);
  }
}

/** After the signing certificate has changed, goes through all Contracts, as far as it gets before `until`. */
export async function signAllAgain(context: SigningContext, until: number): Promise<void> {
  const { peer, signer } = context;
  const installed = await peer.certificates.get("signing");
  if (!installed) return;
  const goal = certificateThumbprint(parseCertificates(installed.chain)[0]);
  const held = await peer.jobs.get(JOB);
  let job = held?.goal === goal ? held : { goal, startedAt: unixNow(), cursor: "" };
  if (job.cursor !== undefined) signer.reload();
  while (job.cursor !== undefined) {
    const query = { peerId: peer.id, cursor: job.cursor, limit: 20, descending: true };
    const { items, nextCursor } = await listContracts(peer, query, (record) => record);
    await allFinished(items.map((record) => signAgain(context, record)));
    job = { ...job, cursor: nextCursor || undefined };
    await peer.jobs.put(JOB, job);
    if (Date.now() > until) return;
  }
}
