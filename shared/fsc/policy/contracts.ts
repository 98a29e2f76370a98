import { randomUUID } from "node:crypto";
import { Refusal } from "../../platform/input/refusal.ts";
import type { Contract, Grant } from "../contract/contract.ts";
import { referencesClaimed } from "../contract/external-reference.ts";
import { MAPPINGS } from "../contract/hash.ts";
import type { LocalPeer } from "../local-peer.ts";
import type { PolicyServer } from "./server.ts";

/**
 * Whether the policy accepts a Contract without an operator. If the server gives no decision, the Contract waits for
 * one.
 */
export async function isAcceptedByPolicy(peer: LocalPeer, server: PolicyServer, contract: Contract): Promise<boolean> {
  const { hash, peers, grants, content } = contract;
  // Only a person can check an External Contract Reference.
  if (grants.some(({ properties }) => referencesClaimed(properties).length > 0)) return false;
  const request = {
    subject: { type: "peer_id", id: peer.id, properties: { self_peer_id: peer.id, peer_ids: peers } },
    action: { name: "autosign_contract" },
    resource: {
      type: "contract",
      id: hash,
      properties: {
        grant_types: [...new Set(grants.map(({ type }) => MAPPINGS[type].grantType))],
        grants: grants.map(factsOf),
        validity: { not_before: content.validity.not_before, not_after: content.validity.not_after },
      },
    },
  };
  try {
    const { isAllowed, forAdmin } = await server.evaluate(request, randomUUID());
    peer.log.info("Asked the policy about a Contract", { contract: hash, isAllowed, reason: forAdmin });
    return isAllowed;
  } catch (error) {
    const why = error instanceof Refusal ? { cause: error.cause } : { error };
    peer.log.warn("The policy gave no decision on a Contract", { contract: hash, ...why });
    return false;
  }
}

// The policy gets these facts and not the raw Grant, which differs between the versions of Core and may hold members
// that mean nothing.
function factsOf(grant: Grant): object {
  const { type, hash, service, properties = {} } = grant;
  const own =
    grant.kind === "connection"
      ? { outway_peer_id: grant.outway.peerId, outway_delegator_peer_id: grant.delegator ?? "" }
      : { directory_peer_id: grant.directory };
  const offered = {
    service_peer_id: service.peerId,
    service_delegator_peer_id: service.delegator ?? "",
    service_name: service.name,
  };
  return { type, grant_hash: hash, ...offered, ...own, properties };
}
