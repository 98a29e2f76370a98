import type { X509Certificate } from "node:crypto";
import { quote } from "../../platform/input/text.ts";
import { accessId, accessIdOf, termsOf } from "../access/access.ts";
import { grantsFitting } from "../access/binding.ts";
import { boundAccess, takesTerms } from "../access/link.ts";
import { type ConnectionGrant, HASH } from "../contract/contract.ts";
import { outwayMismatch } from "../contract/outway-identity.ts";
import { isOpen, whyNotValid } from "../contract/record.ts";
import type { LocalPeer } from "../local-peer.ts";
import { type ContractStore, type GrantRecord, newestFirst } from "../store/contracts.ts";
import type { Link } from "../store/records.ts";

/**
 * A Grant that our Outway can use now, or a sentence that says why there is none. `nextStart` is when another Contract
 * starts, which may then be the better choice.
 */
export type Choice = { grant: ConnectionGrant; notAfter: number; nextStart?: number } | { problem: string };

/** The Grant that a client named by its hash. */
export async function chooseByHash(
  peer: LocalPeer,
  hash: string,
  certificate: X509Certificate,
  now: number,
): Promise<Choice> {
  if (!HASH.test(hash)) {
    return { problem: `${quote(hash)} is unknown: a Grant hash starts with $1$3$ or $1$4$. Did a shell eat the $?` };
  }
  const record = await peer.contracts.byHash(hash);
  if (!record) return { problem: "The Grant hash is unknown: no Contract of this Peer holds it." };
  const grant = record.contract.grants.find((candidate) => candidate.hash === hash);
  if (grant) return judge(peer, { record, grant }, certificate, now);
  const hashes = record.contract.grants.map((candidate) => candidate.hash).slice(0, 3);
  return { problem: `That hash is unknown as a Grant's: it is a Contract's, whose Grants are ${hashes.join(", ")}.` };
}

/** Reads the pointers to our Outway's Grants for a Service. */
export type PointerSource = ContractStore["connectionPointers"];

/** Chooses a link's Grant from the newest usable Contract that matches the link's access and properties. */
export async function chooseByLink(
  peer: LocalPeer,
  link: Link,
  certificate: X509Certificate,
  now: number,
  pointersTo: PointerSource = (service, endingAfter) => peer.contracts.connectionPointers(service, endingAfter),
): Promise<Choice> {
  const access = boundAccess(link, peer.id);
  const id = access && accessId(access);
  const endingAfter = async (time: number): Promise<GrantRecord[]> => {
    if (!id) return grantsFitting(peer, link);
    const pointers = await pointersTo({ peerId: link.peerId, name: link.service }, time);
    const found = await peer.contracts.grantsBehind(pointers.filter(({ data }) => (data.access ?? id) === id));
    return found.filter(({ grant }) => accessIdOf(grant) === id).sort(newestFirst);
  };
  const withItsTerms = (all: GrantRecord[]): GrantRecord[] =>
    all.filter(({ grant }) => takesTerms(link, termsOf(grant)));

  const held = await endingAfter(now);
  const current = withItsTerms(held);
  const choices = current.map((found) => judge(peer, found, certificate, now));
  const usable = choices.find((choice) => "grant" in choice);
  const nextStart = Math.min(...current.map(({ record }) => record.contract.notBefore).filter((start) => start > now));
  // An unbound link may not use a Grant. This Contract became valid after the attempt to bind the link.
  if (usable)
    return id ? { ...usable, nextStart } : { problem: "The Grant's Contract has only just become valid. Try again." };
  const nearest =
    current.find(({ record }) => isOpen(record, now)) ?? current[0] ?? withItsTerms(await endingAfter(0))[0];
  if (nearest) return judge(peer, nearest, certificate, now);
  const service = `the Service ${quote(link.service)} of Peer ${quote(link.peerId)}`;
  const terms = held.length > 0 ? " with the link's properties" : "";
  return {
    problem: `The Grant is unknown: no Contract gives access to ${service}${terms}. Run 'peerway contract connect'.`,
  };
}

function judge(peer: LocalPeer, { record, grant }: GrantRecord, certificate: X509Certificate, now: number): Choice {
  if (grant.kind !== "connection" || grant.outway.peerId !== peer.id) {
    return { problem: "The Grant is unknown to this Outway: it is a publication, or is for another Peer's Outway." };
  }
  const notValid = whyNotValid(record, now);
  const problem = notValid ? `The Grant's Contract ${notValid}.` : outwayMismatch(grant.outway, certificate);
  return problem ? { problem } : { grant, notAfter: record.contract.notAfter };
}
