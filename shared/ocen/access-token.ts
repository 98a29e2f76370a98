import type { KeyObject } from "node:crypto";
import { JOSEError } from "jose/errors";
import { jwtVerify } from "jose/jwt/verify";
import { OAuthError } from "../platform/http/oauth.ts";
import { asText } from "../platform/input/text.ts";
import { CLOCK_SKEW } from "../platform/time/time.ts";
import { PARTICIPANT_TYPES, type ParticipantType, UUID } from "./vocabulary.ts";

export interface AccessClaims {
  iss: string;
  sub: string;
  iat: number;
  exp: number;
  jti: string;
  scope: string;
  participantId: string;
  /** This claim is Peerway's own. The registry's paths need the participant's type. */
  participantType: ParticipantType;
}

/** The claims of the token in an `Authorization` header. `keyOf` finds a key of the auth service by its `kid`. */
export async function verifyAccessToken(
  authorization: string | undefined,
  issuer: string,
  keyOf: (kid: string) => Promise<KeyObject | undefined>,
  now: number,
): Promise<AccessClaims> {
  const token = /^Bearer +([\w.-]{1,4096})$/i.exec(authorization ?? "")?.[1];
  if (!token) throw invalid("Authorization holds no bearer token");
  const key = async ({ kid }: { kid?: string }): Promise<KeyObject> =>
    (await keyOf(asText(kid))) ?? Promise.reject(invalid("it is not signed with a key of the auth service"));
  const checks = {
    issuer,
    algorithms: ["RS256"],
    requiredClaims: ["exp", "iat", "jti"],
    currentDate: new Date(now * 1000),
  };
  const { payload } = await jwtVerify<AccessClaims>(token, key, checks).catch((error: unknown) => {
    throw error instanceof JOSEError
      ? invalid(error.code === "ERR_JWT_EXPIRED" ? "it has expired" : "it does not verify")
      : error;
  });
  const isOfParticipant =
    UUID.test(asText(payload.participantId)) && PARTICIPANT_TYPES.includes(payload.participantType);
  if (!isOfParticipant || payload.iat > now + CLOCK_SKEW)
    throw invalid("its claims are not those of a participant's token");
  return payload;
}

function invalid(reason: string): OAuthError {
  return new OAuthError("invalid_token", `The access token is refused: ${reason}.`, 401);
}
