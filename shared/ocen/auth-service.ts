import { randomUUID } from "node:crypto";
import type { Defence } from "../platform/defence/defence.ts";
import { isWithin } from "../platform/defence/sources.ts";
import { OAuthError } from "../platform/http/oauth.ts";
import { Forbidden } from "../platform/input/refusal.ts";
import type { KeyRing } from "../platform/keys/ring.ts";
import { type AccessClaims, verifyAccessToken } from "./access-token.ts";
import { type Participant, publicKeyOf } from "./participant.ts";
import type { Participants } from "./participants.ts";
import { isSigned, SignatureError, type Signer, signatureIn } from "./signature.ts";

/** The `ocen` part of the configuration, checked and with its defaults filled in. */
export interface OcenSettings {
  tokenSeconds: number;
  keys: string[];
  enforceIps?: boolean;
}

export interface AuthService {
  /** The `iss` of its tokens, under which all its endpoints lie. */
  issuer: string;
  settings: OcenSettings;
  participants: Participants;
  ring: KeyRing;
  defence: Defence;
}

export interface ClientRequest {
  clientId: string;
  secret: string;
  sourceIp: string;
  scope?: string;
}

/** A request to the registry, as it arrived. */
export interface SignedRequest {
  header: (lowerCaseName: string) => string | undefined;
  path: string;
  body: Uint8Array;
}

const SCOPE = "ocen";

const NOT_ITS_ADDRESS = "The participant is not registered with the address that this came from.";

/**
 * The OpenID Connect discovery document. The standard requires an authorization endpoint, though no person signs in
 * here.
 */
export function discoveryOf({ issuer }: AuthService): object {
  return {
    issuer,
    authorization_endpoint: `${issuer}/authorize`,
    token_endpoint: `${issuer}/token`,
    jwks_uri: `${issuer}/certs`,
    grant_types_supported: ["client_credentials"],
    token_endpoint_auth_methods_supported: ["client_secret_basic", "client_secret_post"],
    response_types_supported: ["none"],
    subject_types_supported: ["public"],
    id_token_signing_alg_values_supported: ["RS256"],
    scopes_supported: ["openid", SCOPE],
  };
}

/** The client credentials grant (RFC 6749, section 4.4). */
export async function issueToken(
  service: AuthService,
  { clientId, secret, sourceIp, scope }: ClientRequest,
  now: number,
): Promise<object> {
  const { issuer, settings, participants, ring, defence } = service;
  const attempt = { sourceIp, subject: { kind: "ocen-client", name: clientId }, isGenerated: true };
  const participant = await defence.attempt(attempt, () => participants.authenticate(clientId, secret, now));
  if (!participant) throw new OAuthError("invalid_client", "The client ID or the secret is wrong.", 401);
  if (participant === "replaced") throw new OAuthError("invalid_client", "The secret has been replaced.", 401);
  if (participant.status !== "ACTIVE")
    throw new OAuthError("invalid_client", `The participant is ${participant.status}.`, 401);
  if (!mayComeFrom(settings, participant, sourceIp)) throw new OAuthError("invalid_client", NOT_ITS_ADDRESS, 401);
  const claims: AccessClaims = {
    iss: issuer,
    sub: participant.id,
    iat: now,
    exp: now + settings.tokenSeconds,
    jti: randomUUID(),
    scope: SCOPE,
    participantId: participant.id,
    participantType: participant.type,
  };
  const isOpenId = scope?.split(" ").includes("openid");
  // The ID token has no `participantId`, so that it cannot pass for an access token.
  const identity = {
    iss: issuer,
    sub: participant.id,
    aud: clientId,
    iat: now,
    exp: claims.exp,
    name: participant.name,
  };
  return {
    access_token: await ring.signJwt("JWT", claims, now),
    token_type: "Bearer",
    expires_in: settings.tokenSeconds,
    scope: isOpenId ? `openid ${SCOPE}` : SCOPE,
    id_token: isOpenId ? await ring.signJwt("JWT", identity, now) : undefined,
  };
}

function mayComeFrom({ enforceIps }: OcenSettings, { ips }: Participant, sourceIp: string): boolean {
  return !enforceIps || isWithin(sourceIp, ips);
}

/** The participant who sent a request: by its token, its present status and its signature. */
export async function admit(
  { issuer, settings, participants, ring }: AuthService,
  { header, path, body, sourceIp }: SignedRequest & { sourceIp: string },
  now: number,
): Promise<Participant> {
  const { keys } = await ring.keySet();
  const keyOf = async (kid: string): Promise<ReturnType<typeof publicKeyOf> | undefined> =>
    keys.filter((jwk) => jwk.kid === kid).map(publicKeyOf)[0];
  const { participantId } = await verifyAccessToken(header("authorization"), issuer, keyOf, now);
  const participant = await participants.find(participantId);
  if (!participant)
    throw new OAuthError("invalid_token", "The access token is refused: its participant has been offboarded.", 401);
  if (participant.status !== "ACTIVE") throw new Forbidden(`The participant is ${participant.status}.`);
  if (!mayComeFrom(settings, participant, sourceIp)) throw new Forbidden(NOT_ITS_ADDRESS);
  if (!isSigned(signatureIn(header), publicKeyOf(participant.certificate), body, path, new URL(issuer).pathname)) {
    throw new SignatureError("it is not this participant's, or not of these bytes");
  }
  return participant;
}

export async function signerOf({ ring }: AuthService, now: number): Promise<Signer> {
  const key = await ring.current(now);
  return { kid: key.jwk.kid, sign: (message) => ring.kms.sign(key, message) };
}
