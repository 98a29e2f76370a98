import type { JWTPayload } from "jose";
import { JOSEError } from "jose/errors";
import { jwtVerify } from "jose/jwt/verify";
import type { Account } from "../platform/accounts/accounts.ts";
import { OAuthError } from "../platform/http/oauth.ts";
import { isJsonObject, jsonIn } from "../platform/input/json.ts";
import { isSame } from "../platform/keys/secrets.ts";
import { CLOCK_SKEW } from "../platform/time/time.ts";
import { macsOf, parseMacHeader } from "./mac.ts";
import type { App, Device, EduIdStore, Service } from "./store.ts";
import { MAC_ALGORITHM, parseKid, type StoredToken, type TokenKind } from "./tokens.ts";
import { comparable } from "./urls.ts";

/** The edu-ID service. `base` is its public URL, and the `iss` of its grant tokens. */
export interface EduId {
  base: string;
  store: EduIdStore;
}

export interface AuthorizedRequest {
  authorization: string | undefined;
  method: string;
  /** The request's URL under our own public address, whatever the Host header says. */
  url: URL;
}

interface Holders {
  app: { app: App };
  client: { device: Device };
  user: { device: Device; account: Account };
  service: { service: Service };
}

/** Who holds a token of some kind. `claims` are those of its JWT, if it came with one. */
export type Holder<Kind extends TokenKind> = Holders[Kind] & { token: StoredToken; claims?: JWTPayload };

const MAC_SECONDS = 300;
const NAMES: Record<TokenKind, string> = {
  app: "a request token",
  client: "a client token",
  user: "a user token",
  service: "a service token",
};

/** The holder of the token that signed a request, by a JWT or a MAC header. It must be of one of the `kinds`. */
export async function authorize<Kind extends TokenKind>(
  eduId: EduId,
  request: AuthorizedRequest,
  kinds: Kind[],
  now: number,
): Promise<Holder<Kind>> {
  const { store } = eduId;
  const authorization = request.authorization ?? "";
  const jwt = /^Bearer +([\w.-]{1,8192})$/i.exec(authorization)?.[1];
  const mac = /^MAC /i.test(authorization) ? parseMacHeader(authorization) : undefined;
  const kid = jwt ? kidOf(jwt) : mac?.kid;
  if (kid === undefined) throw unauthorized("Authorization must hold a JWT as Bearer, or a MAC with kid, ts and mac");

  const { kind, handle = "" } = parseKid(kid) ?? {};
  if (!kinds.some((allowed) => allowed === kind))
    throw unauthorized(`this takes ${kinds.map((allowed) => NAMES[allowed]).join(" or ")}`);
  const holder = (await holderOf(store, kind as Kind, handle)) as Holder<Kind> | undefined;
  if (holder?.token.kid !== kid) throw unauthorized(WRONG_KEY);
  const key = await store.sealer.open(holder.token.sealedKey, kid);
  if (!mac) return { ...holder, claims: await verifiedClaims(eduId, request, jwt ?? "", key, holder, now) };

  if (kind === "app") throw unauthorized("a request token must be a JWT");
  const right = macsOf(key, request.method, request.url, mac).find((candidate) => isSame(candidate, mac.mac));
  if (!right) throw unauthorized(WRONG_KEY);
  if (Math.abs(now - Number(mac.ts)) > MAC_SECONDS)
    throw unauthorized(`ts is more than ${MAC_SECONDS} s from the present`);
  if (!(await store.table.claim({ pk: `eduid#macs#${kid}`, sk: right }, now + 2 * MAC_SECONDS + 1))) {
    throw unauthorized("this mac has been used. Add a seq-nr to tell like requests apart");
  }
  return holder;
}

const WRONG_KEY = "it is not signed with a key that is in force";

async function holderOf(store: EduIdStore, kind: TokenKind, handle: string): Promise<Holder<TokenKind> | undefined> {
  if (kind === "app") {
    const app = await store.apps.get(handle);
    return app && { app, token: app.token };
  }
  if (kind === "service") {
    const service = await store.services.get(handle);
    return service && { service, token: service.token };
  }
  const device = await store.liveDevice(handle);
  if (kind === "client") return device && { device, token: device.token };
  const account = device?.user && (await store.accounts.ofSignIn(device.user.account));
  return account && device?.user && { device, account, token: device.user.token };
}

async function verifiedClaims(
  { base }: EduId,
  { url }: AuthorizedRequest,
  jwt: string,
  key: Buffer,
  holder: Holder<TokenKind>,
  now: number,
): Promise<JWTPayload> {
  const checks = { algorithms: [MAC_ALGORITHM], currentDate: new Date(now * 1000), clockTolerance: CLOCK_SKEW };
  const { payload } = await jwtVerify(jwt, key, checks).catch((error: unknown) => {
    if (!(error instanceof JOSEError)) throw error;
    throw unauthorized("claim" in error ? `its ${error.claim} does not hold now` : WRONG_KEY);
  });
  if (now >= (payload.exp ?? Number.POSITIVE_INFINITY)) throw unauthorized("its exp does not hold now");
  const ours = [base, url.href, url.origin + url.pathname].map(comparable);
  if (![payload.aud].flat().some((audience) => typeof audience === "string" && ours.includes(comparable(audience)))) {
    throw unauthorized(`its aud must be ${base}, or the request's URL`);
  }
  // An app holds grant tokens, which are signed with a service's key. Checking `iss` stops one from passing as the
  // service's own JWT.
  const issuers =
    "app" in holder
      ? [holder.app.appId]
      : "device" in holder
        ? [holder.device.appId, holder.device.deviceId]
        : undefined;
  if (issuers ? !issuers.includes(payload.iss as string) : payload.iss === base)
    throw unauthorized("its iss is not the holder of the key");
  return payload;
}

function kidOf(jwt: string): string | undefined {
  const header = jsonIn(Buffer.from(jwt.split(".")[0] ?? "", "base64url"));
  return isJsonObject(header) && typeof header.kid === "string" ? header.kid : undefined;
}

export function unauthorized(reason: string): OAuthError {
  return new OAuthError("invalid_client", `The authorization is refused: ${reason}.`, 401);
}
