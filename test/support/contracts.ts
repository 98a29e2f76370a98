// Contracts as another implementation would write and hash them. Nothing here comes from the source.
import { createHash, randomUUID } from "node:crypto";

export const VERSIONS = ["2.0.0", "1.1"];
export const GROUP = "test-group";
export const now = () => Math.floor(Date.now() / 1000);

const delegatedBy = (peer) => (peer ? { delegator: { peer_id: peer.id } } : {});

export function connection(version, outway, provider, name, { onBehalfOf, offeredFor, domain, properties } = {}) {
  const key = { public_key_thumbprint: outway.thumbprint ?? "0".repeat(64) };
  const identification = domain
    ? { type: "OUTWAY_IDENTIFICATION_TYPE_DOMAIN_NAME", domain_name: domain }
    : { type: "OUTWAY_IDENTIFICATION_TYPE_PUBLIC_KEY_THUMBPRINT", ...key };
  return {
    type: onBehalfOf ? "GRANT_TYPE_DELEGATED_SERVICE_CONNECTION" : "GRANT_TYPE_SERVICE_CONNECTION",
    outway: { peer_id: outway.id, ...(version === "1.1" ? key : { identification }) },
    service: {
      type: offeredFor ? "SERVICE_TYPE_DELEGATED_SERVICE" : "SERVICE_TYPE_SERVICE",
      peer_id: provider.id,
      name,
      ...delegatedBy(offeredFor),
    },
    ...delegatedBy(onBehalfOf),
    ...(properties && { properties }),
  };
}

export function publication(directory, provider, name, { offeredFor, properties } = {}) {
  return {
    type: offeredFor ? "GRANT_TYPE_DELEGATED_SERVICE_PUBLICATION" : "GRANT_TYPE_SERVICE_PUBLICATION",
    directory: { peer_id: directory.id },
    service: { peer_id: provider.id, name, protocol: "PROTOCOL_TCP_HTTP_1.1" },
    ...delegatedBy(offeredFor),
    ...(properties && { properties }),
  };
}

/** Content with its hashes. `changes` replace members before hashing. */
export function contract(version, grants, changes = {}) {
  const content = {
    ...(version !== "1.1" && { fsc_version: version }),
    iv: randomUUID(),
    group_id: GROUP,
    validity: { not_before: now() - 10, not_after: now() + 90 * 86_400 },
    grants: [grants].flat().map((data) => ({ data })),
    hash_algorithm: "HASH_ALGORITHM_SHA3_512",
    created_at: now() - 10,
    ...changes,
  };
  return { version, content, ...hashesOf(content) };
}

// Hash type and Grant type.
const TYPES = {
  GRANT_TYPE_SERVICE_PUBLICATION: [2, 1],
  GRANT_TYPE_SERVICE_CONNECTION: [3, 2],
  GRANT_TYPE_DELEGATED_SERVICE_CONNECTION: [4, 3],
  GRANT_TYPE_DELEGATED_SERVICE_PUBLICATION: [5, 4],
};

export function hashesOf(content) {
  const grants = content.grants.map(({ data }) => data);
  if (content.fsc_version) {
    const hash = sha3(1, canonical(content));
    return { hash, grants: grants.map((data) => sha3(TYPES[data.type][0], hash, canonical(data))) };
  }
  const head = [content.group_id, Buffer.from(content.iv.replaceAll("-", ""), "hex")];
  const hashes = grants.map(({ type, directory, outway, service, delegator }) => {
    const serviceType = little(service.delegator ? 2 : 1, 4);
    const fields = directory
      ? [directory.peer_id, service.peer_id, service.name, service.protocol]
      : [outway.peer_id, outway.public_key_thumbprint, serviceType, service.peer_id, service.name];
    const delegators = [service.delegator?.peer_id ?? "", delegator?.peer_id ?? ""];
    return sha3(TYPES[type][0], ...head, little(TYPES[type][1], 4), ...fields, ...delegators);
  });
  const times = [content.validity.not_before, content.validity.not_after, content.created_at];
  return { hash: sha3(1, ...head, ...times.map((time) => little(time, 8)), ...hashes.toSorted()), grants: hashes };
}

function sha3(type, ...parts) {
  return `$1$${type}$${parts.reduce((hash, part) => hash.update(part), createHash("sha3-512")).digest("base64url")}`;
}

function little(value, width) {
  return Buffer.from(value.toString(16).padStart(width * 2, "0"), "hex").reverse();
}

export function canonical(value) {
  if (Array.isArray(value)) return `[${value.map(canonical)}]`;
  if (value === null || typeof value !== "object") return JSON.stringify(value);
  return `{${Object.keys(value)
    .sort()
    .map((key) => `${JSON.stringify(key)}:${canonical(value[key])}`)}}`;
}
