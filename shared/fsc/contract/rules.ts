import { quote } from "../../platform/input/text.ts";
import { CLOCK_SKEW, formatTime } from "../../platform/time/time.ts";
import { FscError } from "../errors.ts";
import { directoriesOf, type FscSettings } from "../settings.ts";
import { type Contract, possibleProposers, proposersOf } from "./contract.ts";
import { REFERENCE_PROPERTIES, referencesClaimed } from "./external-reference.ts";

/** The rules of Core's "Contract Validation" that hold for every signature, whenever it comes. */
export function assertConcernsUs(contract: Contract, groupId: string, sender: string, receiver: string): void {
  if (contract.content.group_id !== groupId) {
    throw new FscError(
      "ERROR_CODE_INCORRECT_GROUP_ID",
      `The Contract is for Group ${quote(contract.content.group_id)}, and this Peer is in ${quote(groupId)}.`,
    );
  }
  if (new Set(contract.grants.map(({ kind }) => kind)).size > 1) {
    throw new FscError(
      "ERROR_CODE_GRANT_COMBINATION_NOT_ALLOWED",
      "A publication Grant cannot share a Contract with a connection Grant.",
    );
  }
  if (!contract.peers.includes(sender)) {
    throw notPartOf(contract, "SUBMITTING", `Peer ${quote(sender)} is not on the Contract.`);
  }
  if (!contract.peers.includes(receiver)) {
    throw notPartOf(contract, "RECEIVING", `The receiving Peer ${quote(receiver)} is not on the Contract.`);
  }
}

/** The rules that a Contract must meet when it is first stored. */
export function assertStorable(contract: Contract, settings: FscSettings, now: number): void {
  const { createdAt, notBefore, notAfter, grants } = contract;
  if (createdAt > now + CLOCK_SKEW) throw badDates(`created_at (${formatTime(createdAt)}) is in the future.`);
  if (notAfter <= notBefore) throw badDates("validity.not_after must be later than validity.not_before.");
  if (notAfter <= now) throw badDates(`validity.not_after (${formatTime(notAfter)}) is in the past.`);
  if (grants.length > settings.maxGrants) {
    throw new FscError(
      "ERROR_CODE_CONTRACT_TOO_LARGE",
      `The Contract has ${grants.length} Grants, and the Group's limit is ${settings.maxGrants}.`,
    );
  }
}

/** A Peer may ask for access, or publish, only for itself or as a party to the delegation. */
export function assertMayPropose(contract: Contract, proposer: string): void {
  const index = contract.grants.findIndex((grant) => !proposersOf(grant).includes(proposer));
  const grant = contract.grants[index];
  if (!grant) return;
  const role = grant.kind === "connection" ? "the Outway's Peer" : "the Service's Peer";
  const message = `Peer ${quote(proposer)} may not propose grants[${index}]: only ${role} or its delegator may.`;
  throw notPartOf(contract, "SUBMITTING", message);
}

/** An accept signature may overtake a proposal, but only one that another Peer could have made. */
export function assertOthersMayPropose(contract: Contract, receiver: string): void {
  if (possibleProposers(contract).some((peerId) => peerId !== receiver)) return;
  const message = `Only Peer ${quote(receiver)} may propose all of this Contract, if anybody may, and it has not done so.`;
  throw notPartOf(contract, "SUBMITTING", message);
}

export function assertDirectoriesAreKnown(contract: Contract, settings: FscSettings): void {
  const directories = directoriesOf(settings).map(({ peerId }) => peerId);
  for (const grant of contract.grants) {
    if (grant.kind === "publication" && !directories.includes(grant.directory)) {
      const message = `Peer ${quote(grant.directory)} is not a Directory of this Group.`;
      throw new FscError("ERROR_CODE_UNKNOWN_DIRECTORY", message);
    }
  }
}

/** An External Contract Reference belongs on a plain Grant of its own kind, and has three texts. */
export function assertReferencesAreWellFormed({ grants }: Contract): void {
  for (const [index, { type, kind, properties, externalReference }] of grants.entries()) {
    for (const name of referencesClaimed(properties)) {
      const problem =
        name !== REFERENCE_PROPERTIES[kind] || type.includes("DELEGATED")
          ? `does not belong on a ${type}`
          : !externalReference &&
            "must have reference, delegator_id and delegator_name as printable text, in at most 2 KiB";
      if (problem)
        throw new FscError("ERROR_CODE_INVALID_CONTRACT", `grants[${index}]: the property ${name} ${problem}.`);
    }
  }
}

function notPartOf(contract: Contract, side: "SUBMITTING" | "RECEIVING", message: string): FscError {
  return new FscError(
    contract.version === "1.1"
      ? "ERROR_CODE_PEER_NOT_PART_OF_CONTRACT"
      : `ERROR_CODE_${side}_PEER_NOT_PART_OF_CONTRACT`,
    message,
  );
}

function badDates(message: string): FscError {
  return new FscError("ERROR_CODE_INVALID_CONTRACT_DATES", message);
}
