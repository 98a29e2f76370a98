import { isJsonObject, type JsonObject } from "../../platform/input/json.ts";
import { Conflict, InvalidRequest } from "../../platform/input/refusal.ts";
import { quote } from "../../platform/input/text.ts";
import type { Contract, FscVersion } from "./contract.ts";
import { contentIn } from "./parse.ts";
import { portable } from "./portable.ts";

/** A Contract as an operator has it in a file. */
export interface ContractDocument {
  /** The content, in the standard's form. */
  content: JsonObject;
  /** The hashes that the file says it has. */
  stated: { hash?: string; grants: (string | undefined)[] };
}

/**
 * Reads content that is bare, in a request or in a listing, in the standard's form or in the flat one of OpenFSC's
 * management API. `version` is for flat content whose Grants do not tell it.
 */
export function readDocument(value: unknown, source: string, version: FscVersion = "2.0.0"): ContractDocument {
  const listed = isJsonObject(value) && Array.isArray(value.contracts) ? value.contracts : [value];
  if (listed.length !== 1) throw new InvalidRequest(`${source} lists ${listed.length} Contracts, and must hold one.`);
  const [document] = listed;
  // What `contract show` prints has Grants of its own beside the content.
  const found =
    isJsonObject(document) && isJsonObject(document.content) && "hash" in document
      ? document.content
      : contentIn(document);
  if (!isJsonObject(document) || !isJsonObject(found)) {
    throw new InvalidRequest(`${source} must hold a JSON object: a Contract's content.`);
  }
  const grants: unknown[] = Array.isArray(found.grants) ? found.grants : [];
  if (grants.length === 0 || !grants.every(isFlat)) {
    // A `hash` member inside the content is hashed like any other member, so it is not a stated hash.
    return { content: found, stated: { hash: found === document ? undefined : hashIn(document), grants: [] } };
  }

  const { hash: _, ...rest } = found;
  const content = { ...rest, grants: grants.map(({ hash: _, ...data }) => ({ data })) };
  const isVersion2 = "fsc_version" in content || (versionOfGrants(content) ?? version) === "2.0.0";
  return {
    content: isVersion2 ? portable({ fsc_version: "2.0.0", ...content }) : content,
    stated: { hash: hashIn(document) ?? hashIn(found), grants: grants.map(hashIn) },
  };
}

/** Whether the hashes that a file states are ours. Undefined when it states none. */
export function hasStatedHashes({ hash, grants }: Contract, { stated }: ContractDocument): boolean | undefined {
  const pairs = [[stated.hash, hash], ...stated.grants.map((theirs, index) => [theirs, grants[index]?.hash])];
  const given = pairs.filter(([theirs]) => theirs !== undefined);
  return given.length === 0 ? undefined : given.every(([theirs, ours]) => theirs === ours);
}

export function assertStatedHashes(contract: Contract, document: ContractDocument): void {
  if (hasStatedHashes(contract, document) !== false) return;
  throw new Conflict(
    `The Contract's hash is ${quote(contract.hash)}, and the file states other hashes. 'peerway contract hash' shows both.`,
  );
}

// The two versions name an Outway differently. Publications look the same in both.
export function versionOfGrants({ grants }: JsonObject): FscVersion | undefined {
  const outway: unknown = (Array.isArray(grants) ? grants : []).map((grant) => grant?.data?.outway).find(isJsonObject);
  if (!isJsonObject(outway)) return undefined;
  return "identification" in outway ? "2.0.0" : "1.1";
}

function isFlat(grant: unknown): grant is JsonObject {
  return isJsonObject(grant) && !("data" in grant) && "type" in grant;
}

function hashIn({ hash }: JsonObject): string | undefined {
  return typeof hash === "string" && hash !== "" ? hash : undefined;
}
