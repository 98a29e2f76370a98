import { certificateThumbprint, parseCertificates } from "../../platform/pki/certificate.ts";
import { unixNow } from "../../platform/time.ts";
import { allFinished } from "../../platform/work.ts";
import { type ContractRecord, findSignature, isOpen, withOwnSignature } from "../contract/record.ts";
import { decodeJws } from "../jws.ts";
import { deliverDue } from "./deliver.ts";
import { listContracts } from "./list-contracts.ts";
import type { Signatory } from "./manager.ts";
import { sign } from "./signing.ts";

const CHORE = "sign-again";

/** Replaces our acceptance of an open Contract if an earlier certificate made it, and sends the new one. */
export async function signAgain(signatory: Signatory, record: ContractRecord): Promise<void> {
  const { peer, signer } = signatory;
  const held = findSignature(record, "accept", peer.id);
  if (!held || !isOpen(record, unixNow()) || decodeJws(held.jws)?.thumbprint === (await signer.thumbprint())) return;
  const signature = await sign(
    signatory,
    record.contract,
    "accept",
    "with a new certificate",
    Math.max(unixNow(), held.signedAt + 1),
  );
  await peer.contracts.update(record.contract.iv, (current) => {
    if (current?.contract.hash !== record.contract.hash) return undefined;
    return withOwnSignature(current, signature, "accept", Date.now());
  });
  await deliverDue(signatory, record.contract.iv);
}

/** After the signing certificate has changed, goes through all Contracts, as far as it gets before `until`. */
export async function signAllAgain(signatory: Signatory, until: number): Promise<void> {
  const { peer, signer } = signatory;
  const installed = await peer.certificates.get("signing");
  if (!installed) return;
  const goal = certificateThumbprint(parseCertificates(installed.chain)[0]);
  const held = await peer.chores.get(CHORE);
  let chore = held?.goal === goal ? held : { goal, startedAt: unixNow(), cursor: "" };
  if (chore.cursor !== undefined) signer.reload();
  while (chore.cursor !== undefined) {
    const query = { peerId: peer.id, cursor: chore.cursor, limit: 20, descending: true };
    const { items, nextCursor } = await listContracts(peer, query, (record) => record);
    await allFinished(items.map((record) => signAgain(signatory, record)));
    chore = { ...chore, cursor: nextCursor || undefined };
    await peer.chores.put(CHORE, chore);
    if (Date.now() > until) return;
  }
}
