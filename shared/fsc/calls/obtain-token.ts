import * as z from "zod";
import { AddressError, parseAddress } from "../../platform/group/address.ts";
import { quote } from "../../platform/input/text.ts";
import { unixNow } from "../../platform/time/time.ts";
import type { ConnectionGrant } from "../contract/contract.ts";
import { FscError } from "../errors.ts";
import { decodeJws } from "../jws.ts";
import { type ManagerRequest, ManagerUnavailable } from "../manager/client.ts";
import type { ClientContext } from "../manager/manager.ts";
import { accessTokenClaims, type Claims, MAX_TOKEN_BYTES } from "./access-token.ts";

export interface AccessToken {
  /** The value of `Fsc-Authorization`. */
  authorization: string;
  claims: Claims;
  /** The Inway's origin. The server there must still prove by its certificate that it belongs to the Service's Peer. */
  inway: string;
  /** The seconds of validity that the token had left when it arrived. */
  lifetime: number;
  /** When the token arrived, in Unix seconds. */
  obtainedAt: number;
}

const tokenReply = z.object({ access_token: z.string().max(MAX_TOKEN_BYTES), expires_in: z.unknown().optional() });

/** Gets a token from the Manager of the Service's Peer (RFC 6749, section 4.4), and checks it against the Grant. */
export async function obtainToken({ peer, client }: ClientContext, grant: ConnectionGrant): Promise<AccessToken> {
  const request: ManagerRequest = {
    method: "POST",
    path: "/token",
    headers: { "content-type": "application/x-www-form-urlencoded" },
    body: new URLSearchParams({ grant_type: "client_credentials", scope: grant.hash, client_id: peer.id }).toString(),
  };
  const reply = await client
    .at(grant.service.peerId, (manager) => client.read(manager, request, tokenReply))
    .catch((error: unknown) =>
      Promise.reject(error instanceof ManagerUnavailable ? unavailable(error.message) : error),
    );

  // Only the Inway verifies the signature. The Outway got the token over mTLS, so it already knows the issuer.
  const claims = accessTokenClaims.safeParse(decodeJws(reply.access_token)?.payload).data;
  if (!claims) throw unavailable("The Manager sent something that is not an FSC access token.");
  if (claims.gid !== peer.group.id) throw unavailable(`The Manager sent one for Group ${quote(claims.gid)}.`);
  // The transaction log is filled from these claims, so they must match the Grant.
  const expected = [
    grant.hash,
    grant.service.name,
    grant.service.peerId,
    peer.id,
    grant.delegator,
    grant.service.delegator,
  ];
  const { gth, svc, iss, sub, act, pdi } = claims;
  if ([gth, svc, iss, sub, act?.sub, pdi].some((claim, index) => claim !== expected[index])) {
    throw unavailable("The Manager sent one whose gth, svc, iss, sub, act or pdi does not match the Grant.");
  }
  const stated = typeof reply.expires_in === "number" ? reply.expires_in : Number.POSITIVE_INFINITY;
  return {
    authorization: `Bearer ${reply.access_token}`,
    // The transaction log records the properties of the Grant that we signed, whatever the token says.
    claims: { ...claims, prp: grant.properties },
    inway: inwayOrigin(claims, peer.group.settings.ports),
    lifetime: Math.min(claims.exp - unixNow(), stated),
    obtainedAt: unixNow(),
  };
}

function inwayOrigin({ aud: [address = ""] }: Claims, ports: number[] | "any"): string {
  try {
    return new URL(parseAddress(address, ports)).origin;
  } catch (error) {
    throw error instanceof AddressError ? unavailable(`The Manager sent one whose aud ${error.message}.`) : error;
  }
}

function unavailable(reason: string): FscError {
  return new FscError("ERROR_CODE_ACCESS_TOKEN_UNAVAILABLE", `No access token is to be had. ${reason}`);
}
