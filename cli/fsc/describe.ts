import { type Access, accessIdOf, accessOf, shortAccessId } from "../../shared/fsc/access/access.ts";
import type { AccessState } from "../../shared/fsc/access/history.ts";
import { describeRequest } from "../../shared/fsc/access/wording.ts";
import { type Grant, shortHash } from "../../shared/fsc/contract/contract.ts";
import { describeReference } from "../../shared/fsc/contract/external-reference.ts";
import type { ContractView } from "../../shared/fsc/operator/contracts.ts";
import type { Names } from "./peer-names.ts";

/** A Grant in plain words. `peer` writes each Peer. */
export function describeGrant(grant: Grant, peer: (id: string) => string): string {
  const { externalReference: claim } = grant;
  return describeAccess(accessOf(grant), peer) + (claim ? `, and claims to act ${describeReference(claim)}` : "");
}

const VERBS = {
  connection: { proposed: "asks to call", valid: "may call", ended: "may not call" },
  publication: { proposed: "asks to list", valid: "lists", ended: "does not list" },
};

/** An access in plain words, less its reference. By default it is worded as one that holds. */
export function describeAccess(access: Access, peer: (id: string) => string, state: AccessState = "valid"): string {
  const { kind, service, peerId, serviceDelegator, caller = "", delegator, directory = "" } = access;
  const offeredFor = serviceDelegator ? `, offered for ${peer(serviceDelegator)}` : "";
  const pause = offeredFor && ",";
  const verb = VERBS[kind][state];
  if (kind === "publication") return `${peer(peerId)} ${verb} '${service}'${offeredFor}${pause} at ${peer(directory)}`;
  const onBehalf = delegator ? `${pause} on behalf of ${peer(delegator)}` : "";
  return `${peer(caller)} ${verb} '${service}' of ${peer(peerId)}${offeredFor}${onBehalf}`;
}

/** What the other Contracts of a Grant's access make of it. */
function describeStanding({ state, accesses }: ContractView, index: number): string[] {
  const standing = accesses?.[index];
  if (!standing) return [];
  const { id, valid, notAfter, pending, request } = standing;
  const contracts = (hashes: string[]): string => `Contract ${hashes.slice(0, 5).map(shortHash).join(" and ")}`;
  if (request)
    return [describeRequest(request, "en") + (request.renews ? ` In force is ${contracts([request.renews])}.` : "")];
  if (state === "valid") return pending.length > 0 ? [`A renewal is pending: ${contracts(pending)}.`] : [];
  const end = `To end the whole access: peerway access end ${shortAccessId(id)}`;
  if (valid.length > 0) return [`That still holds, under ${contracts(valid)}, until ${notAfter}. ${end}`];
  return pending.length > 0 ? [`That holds again once ${contracts(pending)} is valid. ${end}`] : [];
}

/** Where a Contract stands, what holds it up, and what it says. */
export function describeProgress(contract: ContractView, names: Names): string[] {
  const { state, awaiting, notBefore, grants } = contract;
  const waiting =
    awaiting.length > 0
      ? `${awaiting.map(names.full).join(" and ")} ${awaiting.length > 1 ? "have" : "has"} yet to accept it`
      : `It starts at ${notBefore}`;
  const lead = ["valid", "proposed"].includes(state) ? "It says" : "It said";
  return [
    `Contract ${shortHash(contract.hash)} is ${state}.${state === "proposed" ? ` ${waiting}.` : ""}`,
    ...grants.flatMap((grant, index) => [
      `${lead}: ${describeGrant(grant, names.full)}.`,
      ...describeStanding(contract, index),
    ]),
    ...describeUndelivered(contract, names),
  ];
}

export function describeContract(contract: ContractView, names: Names): string[] {
  const { full } = names;
  return [
    `Contract   ${contract.hash}`,
    `State      ${contract.state}`,
    `Core       ${contract.version}`,
    `Period     ${contract.notBefore} to ${contract.notAfter}`,
    ...contract.grants.flatMap((grant, index) => [
      `Grant      ${describeGrant(grant, full)}`,
      ...[...describeStanding(contract, index), ...detailsOf(grant)].map((detail) => `           ${detail}`),
    ]),
    ...contract.signatures.map(({ type, peerId, signedAt }) => `Signed     ${type} by ${full(peerId)} at ${signedAt}`),
    ...(contract.state === "proposed" ? contract.awaiting.map((peerId) => `Awaiting   ${full(peerId)}`) : []),
    ...describeUndelivered(contract, names),
  ];
}

function detailsOf(grant: Grant): string[] {
  const details = [`hash ${grant.hash}`, `access ${shortAccessId(accessIdOf(grant))}`];
  if (grant.kind === "publication") details.push(`protocol ${grant.protocol}`);
  else if ("domainName" in grant.outway) details.push(`Outway with the name ${grant.outway.domainName}`);
  else details.push(`Outway with the key ${grant.outway.publicKeyThumbprint}`);
  if (grant.externalReference) details.push("That organisation has not signed. Check the agreement before you accept.");
  if (grant.properties) details.push(`properties ${JSON.stringify(grant.properties)}`);
  return details;
}

export function describeUndelivered({ undelivered }: ContractView, { full, within }: Names): string[] {
  return undelivered.map(({ peerId, action, nextAttempt, lastError = "" }) =>
    `${full(peerId)} has yet to receive our ${action === "submit" ? "proposal" : action}, which is tried again at ${nextAttempt}. ${within(lastError)}`.trimEnd(),
  );
}
