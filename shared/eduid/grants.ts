import { randomUUID } from "node:crypto";
import { SignJWT } from "jose/jwt/sign";
import { type SignedIn, signedIn } from "../platform/accounts/accounts.ts";
import { OAuthError } from "../platform/http/oauth.ts";
import { NotFound } from "../platform/input/refusal.ts";
import { digestOf, isSame } from "../platform/keys/secrets.ts";
import type { Key } from "../platform/table/table.ts";
import type { EduId, Holder } from "./authorize.ts";
import { serviceAt, serviceWithEndpoint } from "./services.ts";
import { deviceHandle, type Service, usageOf } from "./store.ts";
import { GRANT_TOKEN_TYPE, type GrantClaims, handleOf, MAC_ALGORITHM } from "./tokens.ts";

export interface Assertion {
  clientId: string;
  code: string;
  redirectUri: string;
}

type Validated = Pick<GrantClaims, "sub" | "azp" | "iat" | "email">;

interface StoredGrant {
  claims: Validated;
  exp: number;
  account: SignedIn;
  device: { handle: string; kid: string };
}

const GRANT_SECONDS = 3600;

/** "Service assertion": a grant token for one federation service, signed with that service's key. */
export async function issueGrantToken(
  { base, store }: EduId,
  { device, account, token }: Holder<"user">,
  assertion: Assertion,
  now: number,
): Promise<object> {
  if (!isSame(digestOf(assertion.code), token.accessDigest))
    throw new OAuthError("invalid_grant", "code is not the access_token of this user token.");
  if (assertion.clientId !== device.appId)
    throw new OAuthError("invalid_grant", "client_id is not the app version that this device registered as.");
  const service =
    (await serviceAt(store, assertion.redirectUri)) ?? (await serviceWithEndpoint(store, assertion.redirectUri));
  if (!service)
    throw new OAuthError(
      "invalid_grant",
      "redirect_uri is not the home page or the token endpoint of one federation service.",
    );

  const validated = { sub: account.id, azp: device.appId, iat: now, email: account.email };
  const names = { name: account.name, given_name: account.givenName, family_name: account.familyName };
  const claims = {
    iss: base,
    aud: service.audience,
    exp: now + GRANT_SECONDS,
    jti: randomUUID(),
    ...validated,
    ...names,
  } satisfies GrantClaims;
  const data: StoredGrant = {
    claims: validated,
    exp: claims.exp,
    account: signedIn(account),
    device: { handle: deviceHandle(device), kid: device.token.kid },
  };
  const handle = handleOf(service.uuid);
  await Promise.all([
    store.table.put({ ...grantKey(service, claims.jti), data, ttl: claims.exp }),
    usageOf(store.table, account).put(handle, handle),
  ]);

  const { kid, sealedKey } = service.token;
  const grant = await new SignJWT(claims)
    .setProtectedHeader({ alg: MAC_ALGORITHM, typ: "JWT", kid })
    .sign(await store.sealer.open(sealedKey, kid));
  return { access_token: grant, token_type: GRANT_TOKEN_TYPE, redirect_uri: service.tokenEndpoint };
}

/** "Token Validation". A grant ends with its user's sign-in on that device, the device or its app version. */
export async function validate(
  { store }: EduId,
  { service }: Holder<"service">,
  jti: string,
  now: number,
): Promise<Validated> {
  const grant = await store.table.get<StoredGrant>(grantKey(service, jti));
  const [account, device] = grant
    ? await Promise.all([store.accounts.ofSignIn(grant.account), store.liveDevice(grant.device.handle)])
    : [];
  if (
    !grant ||
    now >= grant.exp ||
    !account ||
    device?.token.kid !== grant.device.kid ||
    device.user?.account.id !== account.id
  ) {
    throw new NotFound("No grant token with this jti is in force for this service.");
  }
  return grant.claims;
}

// A grant is stored under its service, so that no other service can look it up.
function grantKey({ uuid }: Service, jti: string): Key {
  return { pk: `eduid#grants#${uuid}`, sk: digestOf(jti) };
}
