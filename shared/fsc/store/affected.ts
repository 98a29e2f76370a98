import { accessIdOf } from "../access/access.ts";
import { awaitedPeers, type ContractRecord, isEndedBySignature } from "../contract/record.ts";

/**
 * The IDs of the accesses about which our proxies must hear when a Contract changes. The Inway keeps only Grants that
 * it may admit, so it need not hear of a new one. The Outway must, since a link takes the newest.
 */
export function accessesAffected(
  before: ContractRecord | undefined,
  after: ContractRecord | undefined,
  ownPeerId: string,
): string[] {
  const wasInForce = isInForce(before);
  if (wasInForce === isInForce(after)) return [];
  const ours = (before ?? after)?.contract.grants.filter(
    (grant) =>
      grant.kind === "connection" &&
      (grant.outway.peerId === ownPeerId || (wasInForce && grant.service.peerId === ownPeerId)),
  );
  return [...new Set(ours?.map(accessIdOf))];
}

/** Whether a Contract gives access during its validity period. */
function isInForce(record: ContractRecord | undefined): boolean {
  return record !== undefined && awaitedPeers(record).length === 0 && !isEndedBySignature(record) && !record.hold;
}
