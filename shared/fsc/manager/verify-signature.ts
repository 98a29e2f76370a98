import type { Caller } from "../../platform/group/group.ts";
import { quote } from "../../platform/input/text.ts";
import { CertificateError, toPem } from "../../platform/pki/certificate.ts";
import { CLOCK_SKEW } from "../../platform/time/time.ts";
import type { Contract } from "../contract/contract.ts";
import { MAX_SIGNATURE_BYTES, type Signature, type SignatureType } from "../contract/record.ts";
import { FscError } from "../errors.ts";
import { type DecodedJws, decodeJws, isSignedBy, JWS_ALGORITHMS } from "../jws.ts";
import { type ManagerRef, ManagerUnavailable, ManagerUnreachable } from "./client.ts";
import { fetchChain } from "./jwks.ts";
import type { ClientContext } from "./manager.ts";

export interface ClaimedSignature {
  contract: Contract;
  type: SignatureType;
  jws: string;
  /** The Peer that must have signed, and where its certificates are published. */
  signer: ManagerRef;
}

/** Checks a signature by the rules of Core's section "Signatures". What needs no network is checked first. */
export async function verifySignature(
  context: ClientContext,
  claimed: ClaimedSignature,
  now: number,
): Promise<{ signature: Signature; peerName: string }> {
  const { jws, type, signer } = claimed;
  if (jws.length > MAX_SIGNATURE_BYTES) throw failed("The signature is larger than the limit of 4 KiB.");
  const decoded = decodeJws(jws);
  if (!decoded) throw failed("The signature is not a JWS in compact serialization with a JSON payload.");
  const { alg } = decoded.header;
  if (typeof alg !== "string" || !JWS_ALGORITHMS.includes(alg)) {
    const message = `The signature's algorithm must be one of ${JWS_ALGORITHMS.join(", ")}.`;
    throw new FscError("ERROR_CODE_UNKNOWN_ALGORITHM_SIGNATURE", message);
  }
  const signedAt = checkPayload(decoded, claimed, now);
  if (decoded.thumbprint === undefined) throw failed("The signature's header has no x5t#S256.");

  const { peerId, peerName, certificate } = await findSigner(context, signer, decoded.thumbprint, now);
  if (peerId !== signer.peerId) {
    const message = `The signature is that of Peer ${quote(peerId)}, not of Peer ${quote(signer.peerId)}.`;
    throw new FscError("ERROR_CODE_PEER_ID_SIGNATURE_MISMATCH", message);
  }
  if (!(await isSignedBy(jws, certificate))) throw failed("The signature does not verify with its certificate.");
  return { signature: { type, peerId, signedAt, jws }, peerName };
}

function checkPayload({ payload }: DecodedJws, { contract, type }: ClaimedSignature, now: number): number {
  const { contract_content_hash: hash, signed_at: signedAt } = payload;
  if (typeof hash !== "string") throw failed("The signature's payload has no contract_content_hash.");
  assertKnownHashAlgorithm(hash);
  if (hash !== contract.hash) {
    const message = `The signature is for ${quote(hash)}, and the content's hash is '${contract.hash}'.`;
    throw new FscError("ERROR_CODE_SIGNATURE_CONTRACT_CONTENT_HASH_MISMATCH", message);
  }
  if (payload.type !== type) throw failed(`The signature's type must be '${type}' on this route.`);
  if (typeof signedAt !== "number" || !Number.isSafeInteger(signedAt) || signedAt < 0) {
    throw failed("The signature's signed_at must be a Unix time in seconds.");
  }
  if (signedAt > now + CLOCK_SKEW) throw failed("The signature's signed_at is in the future.");
  return signedAt;
}

async function findSigner(
  context: ClientContext,
  manager: ManagerRef,
  thumbprint: string,
  now: number,
): Promise<Caller> {
  try {
    const chain = await fetchChain(context.client, manager, thumbprint);
    if (!chain) throw failed(`The key set at ${manager.address} has no certificate ${quote(thumbprint)}.`);
    return await context.peer.members.admit(toPem(chain), now);
  } catch (error) {
    if (error instanceof ManagerUnreachable) {
      // The caller chose this address, and could use the reason to map our network. The log has it.
      throw failed(`The signer's key set cannot be fetched from a Manager of that Peer at ${manager.address}.`, error);
    }
    if (error instanceof ManagerUnavailable)
      throw failed(`The signer's key set cannot be fetched. ${error.message}`, error);
    if (error instanceof CertificateError) throw failed(`The signer's certificate is refused: ${error.message}.`);
    throw error;
  }
}

/** A hash starts with the number of its algorithm, and only 1 (SHA3-512) is defined. */
export function assertKnownHashAlgorithm(hash: string): void {
  if (/^\$(?!1\$)\d+\$/.test(hash)) {
    throw new FscError("ERROR_CODE_UNKNOWN_HASH_ALGORITHM_HASH", `The algorithm of ${quote(hash)} is unknown.`);
  }
}

function failed(message: string, cause?: Error): FscError {
  return new FscError("ERROR_CODE_SIGNATURE_VERIFICATION_FAILED", message, cause && { cause });
}
