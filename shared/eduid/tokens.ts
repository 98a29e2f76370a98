import { randomBytes } from "node:crypto";
import type { Sealer } from "../platform/keys/sealer.ts";
import { digestOf, newSecret } from "../platform/keys/secrets.ts";

export const MAC_ALGORITHM = "HS256";

export const GRANT_TOKEN_TYPE = "urn:ietf:oauth:param:jwt-bearer";

/** An app version, one installed instance of it, the user who is signed in there, or a federation service. */
const KINDS = ["app", "client", "user", "service"] as const;

export type TokenKind = (typeof KINDS)[number];

/** The key with which a client signs requests. The text of `mac_key` is used as it stands, without decoding. */
export interface MacKey {
  kid: string;
  mac_key: string;
  mac_algorithm: string;
}

export interface MacToken extends MacKey {
  access_token: string;
  token_type: string;
}

export interface StoredToken {
  kid: string;
  sealedKey: string;
  accessDigest: string;
}

/** The claims of a service grant token. */
export interface GrantClaims {
  iss: string;
  sub: string;
  aud: string;
  azp: string;
  iat: number;
  exp: number;
  jti: string;
  name: string;
  given_name: string;
  family_name: string;
  email: string;
}

/** Names a record by what identifies it, in a form that fits in a `kid`. */
export function handleOf(...parts: string[]): string {
  return digestOf(JSON.stringify(parts)).slice(0, 22);
}

/** A `kid` says which record holds its key, so that replacing a token there ends the one before in the same write. */
export async function mint(
  sealer: Sealer,
  kind: TokenKind,
  handle: string,
): Promise<{ token: MacToken; stored: StoredToken }> {
  const kid = `${KINDS.indexOf(kind)}.${handle}.${randomBytes(12).toString("base64url")}`;
  const token = {
    access_token: newSecret(),
    token_type: "mac",
    kid,
    mac_key: newSecret(),
    mac_algorithm: MAC_ALGORITHM,
  };
  return {
    token,
    stored: { kid, sealedKey: await sealer.seal(token.mac_key, kid), accessDigest: digestOf(token.access_token) },
  };
}

export function parseKid(kid: string): { kind: TokenKind; handle: string } | undefined {
  const [, digit, handle] = /^([0-3])\.([\w-]{22})\.[\w-]{16}$/.exec(kid) ?? [];
  const kind = KINDS[Number(digit)];
  return kind && handle ? { kind, handle } : undefined;
}
