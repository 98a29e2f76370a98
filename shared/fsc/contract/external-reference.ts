// The extension External Contract Reference 1.0.0, by which a Peer acts for an organisation that runs no Manager.
import { isJsonObject, type JsonObject } from "../../platform/input/json.ts";
import { hasInvisible } from "../../platform/input/text.ts";

/** A claim that nobody but the proposer has signed. Whoever accepts it has to check it outside FSC. */
export interface ExternalReference {
  /** A URL, or any other identifier of the agreement. */
  reference: string;
  delegatorId: string;
  delegatorName: string;
}

type GrantKind = "connection" | "publication";

export const REFERENCE_PROPERTIES: Record<GrantKind, string> = {
  connection: "delegation.connection.external_contract_reference",
  publication: "delegation.publication.external_contract_reference",
};

/** A reference is kept small, because the log record of each call has a copy. */
export const MAX_REFERENCE_BYTES = 2048;

/** The reference in a Grant's properties, if it is well formed. */
export function referenceIn(kind: GrantKind, properties: unknown): ExternalReference | undefined {
  const value = isJsonObject(properties) ? properties[REFERENCE_PROPERTIES[kind]] : undefined;
  if (!isJsonObject(value) || new TextEncoder().encode(JSON.stringify(value)).length > MAX_REFERENCE_BYTES)
    return undefined;
  const { reference, delegator_id: delegatorId, delegator_name: delegatorName } = value;
  return isText(reference) && isText(delegatorId) && isText(delegatorName)
    ? { reference, delegatorId, delegatorName }
    : undefined;
}

/** Writes a reference as the properties of a Grant, or as a log record's `additional_data`. */
export function referenceProperties(kind: GrantKind, claim: ExternalReference): JsonObject {
  const { reference, delegatorId, delegatorName } = claim;
  return { [REFERENCE_PROPERTIES[kind]]: { reference, delegator_id: delegatorId, delegator_name: delegatorName } };
}

/** The properties of this extension that a Grant has, well formed or not. */
export function referencesClaimed(properties: JsonObject = {}): string[] {
  return Object.values(REFERENCE_PROPERTIES).filter((name) => Object.hasOwn(properties, name));
}

/** Describes a reference in plain words, for the operator who decides on the Contract. */
export function describeReference({ reference, delegatorId, delegatorName }: ExternalReference): string {
  return `for ${JSON.stringify(delegatorName)} (${JSON.stringify(delegatorId)}), under the agreement ${JSON.stringify(reference)}`;
}

function isText(value: unknown): value is string {
  return typeof value === "string" && value.trim() !== "" && !hasInvisible(value);
}
