import { isJsonObject, type JsonObject } from "../../platform/input/json.ts";
import { parseWith } from "../../platform/input/schema.ts";
import { quote } from "../../platform/input/text.ts";
import { FscError } from "../errors.ts";
import { type Content, type Content2, content1, content2 } from "./content.ts";
import { type Contract, contractOf, versionOf } from "./contract.ts";
import { hashContent } from "./hash.ts";
import { MAX_SIGNATURE_BYTES } from "./record.ts";

export const MAX_GRANTS = 100;
const MAX_CONTENT_BYTES = 256 * 1024;
export const MAX_CONNECTION_PROPERTIES_BYTES = 4 * 1024;

// A Contract and its signatures share one item of 400 KB. Room is set aside for three signatures per Peer and
// their deliveries, so that a revocation can never fail for lack of it.
const ITEM_BUDGET_BYTES = 380 * 1024;
const BYTES_PER_PEER = 4 * MAX_SIGNATURE_BYTES;

/** Checks the form and size of a Contract's content, and hashes it. What it says is checked by `rules.ts`. */
export function parseContract(value: unknown): Contract {
  if (!isJsonObject(value)) throw new FscError("ERROR_CODE_INVALID_CONTRACT", "The content must be a JSON object.");
  assertKnownVersionAndHash(value);
  if (Array.isArray(value.grants) && value.grants.length > MAX_GRANTS) {
    throw tooLarge(`The Contract has ${value.grants.length} Grants, and the limit is ${MAX_GRANTS}.`);
  }
  const bytes = sizeOf(value);
  if (bytes > MAX_CONTENT_BYTES) throw tooLarge("The Contract is larger than the limit of 256 KiB.");

  const content = parseContent(value);
  const contract = contractOf(content, hashContent(content));

  const maxPeers = Math.floor((ITEM_BUDGET_BYTES - bytes) / BYTES_PER_PEER);
  if (contract.peers.length > maxPeers) {
    throw tooLarge(`The Contract names ${contract.peers.length} Peers, and the limit at its size is ${maxPeers}.`);
  }
  assertGrantsAreUsable(contract);
  return contract;
}

function assertKnownVersionAndHash(content: JsonObject): void {
  const { fsc_version: version, hash_algorithm: algorithm } = content;
  if (version !== undefined && !content2.shape.fsc_version.safeParse(version).success) {
    throw new FscError(
      "ERROR_CODE_UNKNOWN_FSC_VERSION",
      `fsc_version ${quote(JSON.stringify(version))} is unknown. Use "2.0.0", or leave it out for Core 1.1.`,
    );
  }
  if (!content1.shape.hash_algorithm.safeParse(algorithm).success) {
    throw new FscError("ERROR_CODE_UNKNOWN_HASH_ALGORITHM_HASH", "hash_algorithm must be HASH_ALGORITHM_SHA3_512.");
  }
}

function parseContent(value: JsonObject): Content {
  const version = versionOf(value);
  const source = `The Contract is not valid Core ${version}`;
  const refuse = (message: string): FscError =>
    new FscError(
      /\.public_key_thumbprint: /.test(message)
        ? "ERROR_CODE_INCORRECT_PUBLIC_KEY_THUMBPRINT"
        : "ERROR_CODE_INVALID_CONTRACT",
      message,
    );
  // The 1.1 hash covers only known members, so the rest is dropped. The 2.0.0 hash covers all, so all is kept.
  if (version === "1.1") return parseWith(content1, value, source, refuse);
  parseWith(content2, value, source, refuse);
  return value as Content2;
}

function assertGrantsAreUsable({ grants, version }: Contract): void {
  for (const [index, grant] of grants.entries()) {
    if (grant.kind === "connection" && sizeOf(grant.properties ?? {}) > MAX_CONNECTION_PROPERTIES_BYTES) {
      throw tooLarge(`grants[${index}].data.properties is larger than the limit of 4 KiB for a connection Grant.`);
    }
    const twin = grants.find(({ hash }) => hash === grant.hash);
    if (version === "1.1" && JSON.stringify(twin) !== JSON.stringify(grant)) {
      throw new FscError("ERROR_CODE_INVALID_CONTRACT", `grants[${index}] shares its hash with a different Grant.`);
    }
  }
}

function sizeOf(value: JsonObject): number {
  return Buffer.byteLength(JSON.stringify(value));
}

function tooLarge(message: string): FscError {
  return new FscError("ERROR_CODE_CONTRACT_TOO_LARGE", message);
}

/** The content in a file or a request body: bare, or under the member that either version of Core puts it in. */
export function contentIn(document: unknown): unknown {
  if (!isJsonObject(document) || "grants" in document) return document;
  if ("content" in document && "contract_content" in document) {
    throw new FscError("ERROR_CODE_INVALID_CONTRACT", "Give either content or contract_content, not both.");
  }
  return document.content ?? document.contract_content ?? document;
}
