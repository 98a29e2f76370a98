import type { X509Certificate } from "node:crypto";
import { LRUCache } from "lru-cache";
import { RefreshingCache } from "../../platform/cache.ts";
import { certificateThumbprint } from "../../platform/pki/certificate.ts";
import { quote } from "../../platform/text.ts";
import { CLOCK_SKEW, formatTime, unixNow } from "../../platform/time.ts";
import { SERVICE_NAME } from "../contract/contract.ts";
import { whyNotValid } from "../contract/record.ts";
import { FscError } from "../errors.ts";
import { decodeJws, isSignedBy } from "../jws.ts";
import type { LocalPeer } from "../local-peer.ts";
import { accessTokenClaims, type Claims, MAX_TOKEN_BYTES } from "./access-token.ts";
import { BRIEFLY, FRESH } from "./freshness.ts";

/** Where a Service listens. `basePath` is empty, or starts with a slash and does not end in one. */
export interface Upstream {
  origin: string;
  basePath: string;
}

export interface Admission {
  claims: Claims;
  upstream: Upstream;
}

/** Decides whether a call may pass, by the rules of Core's section "Inway". */
export class InwayGuard {
  readonly #peer: LocalPeer;
  readonly #verified = new LRUCache<string, Claims>({ max: 2000 });
  readonly #signers: RefreshingCache<X509Certificate | undefined>;
  readonly #upstreams: RefreshingCache<Upstream | undefined>;
  readonly #contractProblems: RefreshingCache<string | undefined>;

  constructor(peer: LocalPeer) {
    const onRefreshError = (error: unknown): void => peer.log.error("Could not read the table", { error });
    this.#peer = peer;
    this.#signers = new RefreshingCache({
      load: async (thumbprint) =>
        (await peer.signingChains()).map(([leaf]) => leaf).find((leaf) => certificateThumbprint(leaf) === thumbprint),
      lifetime: (certificate) => (certificate ? { expireAfter: 60_000 } : BRIEFLY),
    });
    this.#upstreams = new RefreshingCache({
      load: (name) => this.#loadUpstream(name),
      lifetime: (upstream) => (upstream ? FRESH : BRIEFLY),
      onRefreshError,
    });
    this.#contractProblems = new RefreshingCache({
      load: async (grantHash) => {
        const found = await peer.contracts.grant(grantHash);
        return found ? whyNotValid(found.record, unixNow()) : "is unknown";
      },
      lifetime: (problem) => (problem ? BRIEFLY : FRESH),
      onRefreshError,
    });
  }

  /** `authorization` is the header's value, and `clientThumbprint` that of the connection's certificate. */
  async admit(authorization: string | undefined, clientThumbprint: string, now: number): Promise<Admission> {
    const header = authorization ?? "";
    const claims = this.#verified.get(header) ?? (await this.#verify(header));
    if (claims.cnf["x5t#S256"] !== clientThumbprint) throw invalid("It is bound to another certificate.");
    if (now >= claims.exp) {
      throw new FscError("ERROR_CODE_ACCESS_TOKEN_EXPIRED", `The access token expired at ${formatTime(claims.exp)}.`);
    }
    if (now + CLOCK_SKEW < (claims.nbf ?? 0)) throw invalid("It is not valid yet.");

    const upstream = await this.#upstreams.get(claims.svc);
    if (!upstream) {
      throw new FscError("ERROR_CODE_SERVICE_NOT_FOUND", `This Inway does not offer the Service ${quote(claims.svc)}.`);
    }
    const problem = await this.#contractProblems.get(claims.gth);
    if (problem) throw invalid(`Its Contract ${problem}.`);
    return { claims, upstream };
  }

  /** The checks whose outcome cannot change for a given token. */
  async #verify(header: string): Promise<Claims> {
    const token = header.replace(/^Bearer( +|$)/i, "");
    if (!token) throw new FscError("ERROR_CODE_ACCESS_TOKEN_MISSING", "Fsc-Authorization holds no access token.");
    const decoded = token.length <= MAX_TOKEN_BYTES ? decodeJws(token) : undefined;
    if (!decoded) throw invalid("It is not a JWT.");
    const signer = decoded.thumbprint?.length === 43 ? await this.#signers.get(decoded.thumbprint) : undefined;
    if (!signer || !(await isSignedBy(token, signer))) throw invalid("It is not signed by this Inway's Peer.");

    // The same key signs Contracts, and such a signature has none of these claims.
    const claims = accessTokenClaims.safeParse(decoded.payload).data;
    if (!claims) throw invalid("It lacks the claims of an access token.");
    const { id, group, settings } = this.#peer;
    if (claims.gid !== group.id) {
      const message = `The access token is for Group ${quote(claims.gid)}, and this Inway is in ${quote(group.id)}.`;
      throw new FscError("ERROR_CODE_WRONG_GROUP_ID_IN_TOKEN", message);
    }
    if (claims.iss !== id) throw invalid("It names another Peer as its issuer.");
    if (!claims.aud.some((address) => address === settings.inwayAddress)) throw invalid("It is for another Inway.");
    this.#verified.set(header, claims);
    return claims;
  }

  async #loadUpstream(name: string): Promise<Upstream | undefined> {
    const service = SERVICE_NAME.test(name) ? await this.#peer.services.get(name) : undefined;
    if (!service) return undefined;
    const { origin } = new URL(service.url);
    return { origin, basePath: service.url.slice(origin.length) };
  }
}

function invalid(reason: string): FscError {
  return new FscError("ERROR_CODE_ACCESS_TOKEN_INVALID", `The access token is refused. ${reason}`);
}
