import type { X509Certificate } from "node:crypto";
import { quote } from "../../platform/input/text.ts";
import { digestOf } from "../../platform/keys/secrets.ts";
import { CertificateError, certificateThumbprint, toPem } from "../../platform/pki/certificate.ts";
import { RefreshingCache, recent } from "../../platform/time/cache.ts";
import { CLOCK_SKEW, formatTime, unixNow } from "../../platform/time/time.ts";
import { accessIdOf } from "../access/access.ts";
import { whyNotValid } from "../contract/record.ts";
import { SERVICE_NAME } from "../contract/service.ts";
import { FscError } from "../errors.ts";
import { decodeJws, isSignedBy } from "../jws.ts";
import type { LocalPeer } from "../local-peer.ts";
import type { Vaults } from "../store/vaults.ts";
import { accessTokenClaims, type Claims, MAX_TOKEN_BYTES } from "./access-token.ts";
import { BRIEFLY, TableCache, type TableWatcher } from "./table-cache.ts";
import { assertAllowed, type Upstream, upstreamOf } from "./upstream.ts";

export interface Admission {
  claims: Claims;
  upstream: Upstream;
}

interface Verified {
  header: string;
  claims: Claims;
  /** The thumbprint of the certificate that signed the token. */
  signer: string;
}

/** Decides whether a call may pass, by the rules of Core's section "Inway". */
export class InwayGuard {
  readonly #peer: LocalPeer;
  readonly #vaults: Vaults;
  readonly #revisions = recent<Upstream>(2000);
  readonly #verified = recent<Verified>(2000);
  readonly #signers: RefreshingCache<X509Certificate | undefined>;
  readonly #upstreams: TableCache<Upstream | undefined>;
  readonly #contractProblems: TableCache<string | undefined>;

  constructor(peer: LocalPeer, vaults: Vaults, watcher: TableWatcher) {
    this.#vaults = vaults;
    this.#peer = peer;
    this.#signers = new RefreshingCache({
      load: (thumbprint) => this.#loadSigner(thumbprint),
      lifetime: (certificate) => (certificate ? { refreshAfter: 10_000, expireAfter: 30_000 } : BRIEFLY),
      onRefreshError: watcher.onError,
    });
    this.#upstreams = new TableCache(watcher, async (name) => {
      const value = await this.#loadUpstream(name);
      return { value, subjects: value && [peer.services.subjectOf(name)] };
    });
    this.#contractProblems = new TableCache(watcher, async (grantHash) => {
      const found = await peer.contracts.grant(grantHash);
      const value = found ? whyNotValid(found.record, unixNow()) : "is unknown";
      if (!found || value) return { value };
      return { value, subjects: [accessIdOf(found.grant)], until: found.record.contract.notAfter };
    });
  }

  /** `authorization` is the header's value, and `clientThumbprint` that of the connection's certificate. */
  async admit(authorization: string | undefined, clientThumbprint: string, now: number): Promise<Admission> {
    const header = authorization ?? "";
    const known = this.#verified.get(endOf(header));
    const { claims, signer } = known?.header === header ? known : await this.#verify(header);
    if (claims.cnf["x5t#S256"] !== clientThumbprint) throw invalid("It is bound to another certificate.");
    if (now >= claims.exp) {
      throw new FscError("ERROR_CODE_ACCESS_TOKEN_EXPIRED", `The access token expired at ${formatTime(claims.exp)}.`);
    }
    if (now + CLOCK_SKEW < (claims.nbf ?? 0)) throw invalid("It is not valid yet.");

    const certificate = this.#signers.get(signer);
    if (!(certificate instanceof Promise ? await certificate : certificate)) {
      throw invalid("The certificate that signed it is no longer trusted.");
    }
    const offered = this.#upstreams.get(claims.svc);
    const upstream = offered instanceof Promise ? await offered : offered;
    if (!upstream) throw notOffered(claims.svc);
    const problem = await this.#contractProblems.get(claims.gth);
    if (problem) throw invalid(`Its Contract ${problem}.`);
    return { claims, upstream };
  }

  /** Looks up a Service by name. Returns undefined if this Inway does not offer it. */
  upstreamNamed(name: string): Upstream | undefined | Promise<Upstream | undefined> {
    return this.#upstreams.get(name);
  }

  /** Whether the Contract of an admitted call still holds. Throws if its Service has gone, or has stopped allowing it. */
  async isStillValid({ gth, svc }: Claims, method: string, target: string): Promise<boolean> {
    if (await this.#contractProblems.get(gth)) return false;
    const upstream = await this.#upstreams.get(svc);
    if (!upstream) throw notOffered(svc);
    assertAllowed(upstream, method, target);
    return true;
  }

  /** Runs the checks whose outcome cannot change for a given token, and caches a token that passes. */
  async #verify(header: string): Promise<Verified> {
    const token = header.replace(/^Bearer( +|$)/i, "");
    if (!token) throw new FscError("ERROR_CODE_ACCESS_TOKEN_MISSING", "Fsc-Authorization holds no access token.");
    const decoded = token.length <= MAX_TOKEN_BYTES ? decodeJws(token) : undefined;
    if (!decoded) throw invalid("It is not a JWT.");
    const { thumbprint: signer = "" } = decoded;
    const certificate = signer.length === 43 ? await this.#signers.get(signer) : undefined;
    if (!certificate || !(await isSignedBy(token, certificate)))
      throw invalid("It is not signed by this Inway's Peer.");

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
    const verified = { header, claims, signer };
    this.#verified.set(endOf(header), verified);
    return verified;
  }

  async #loadSigner(thumbprint: string): Promise<X509Certificate | undefined> {
    const chain = (await this.#peer.signingChains()).find(([leaf]) => certificateThumbprint(leaf) === thumbprint);
    try {
      return chain && (await this.#peer.members.admit(toPem(chain), unixNow())).certificate;
    } catch (error) {
      if (!(error instanceof CertificateError)) throw error;
      this.#peer.log.warn("A signing certificate of ours is refused", { reason: error.message });
      return undefined;
    }
  }

  async #loadUpstream(name: string): Promise<Upstream | undefined> {
    const service = SERVICE_NAME.test(name) ? await this.#peer.services.get(name) : undefined;
    // A token issued before the Service moved to another Inway still names this Inway, so the move is checked here.
    if (!service || (service.inway ?? this.#peer.settings.inwayAddress) !== this.#peer.settings.inwayAddress)
      return undefined;
    const revision = digestOf(JSON.stringify([service.name, ...Object.entries(service).sort()]));
    const upstream =
      this.#revisions.get(revision) ??
      upstreamOf(service, await this.#vaults.of(service), revision, this.#peer.settings.policy?.inway !== undefined);
    this.#revisions.set(revision, upstream);
    return upstream;
  }
}

// The cache key is the end of the token's signature, because hashing a whole token takes longer than all its checks.
function endOf(header: string): string {
  return header.slice(-24);
}

function notOffered(name: string): FscError {
  return new FscError("ERROR_CODE_SERVICE_NOT_FOUND", `This Inway does not offer the Service ${quote(name)}.`);
}

function invalid(reason: string): FscError {
  return new FscError("ERROR_CODE_ACCESS_TOKEN_INVALID", `The access token is refused. ${reason}`);
}
