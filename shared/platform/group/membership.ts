import type { DetailedPeerCertificate, TLSSocket } from "node:tls";
import { CertificateError, type Chain, parseCertificates, validityOf } from "../pki/certificate.ts";
import { findEndEntityPaths } from "../pki/trust.ts";
import { type Candidate, candidateFor, Revocations } from "../revocation/check.ts";
import type { CrlStore } from "../revocation/store.ts";
import type { Log } from "../telemetry/log.ts";
import { recent } from "../time/cache.ts";
import { unixNow } from "../time/time.ts";
import type { Caller, Group } from "./group.ts";

interface Verified {
  caller: Caller;
  candidates: Candidate[];
  from: number;
  until: number;
}

const WATCH_PERIOD = 1000;
// Paths are searched again after this time, because a reissued CA may have become valid and opened a new one.
const SEARCH_AGAIN_SECONDS = 3600;

/** Decides who is a member of the Group now: by the chain, the dates, the subject and the CRLs. */
export class Membership {
  readonly group: Group;
  readonly #log: Log;
  readonly #revocations: Revocations;
  readonly #verified = recent<Verified>(2000);
  readonly #watched = new Map<TLSSocket, string>();
  /** The chains of full handshakes, by their leaf. */
  readonly #presented = recent<string>(2000);
  #watching = false;

  constructor(group: Group, crls: CrlStore, log: Log) {
    this.group = group;
    this.#log = log;
    this.#revocations = new Revocations(group, crls);
  }

  /** The Peer that a chain in PEM belongs to. Throws a CertificateError unless it is trusted at `now`. */
  async admit(chain: string, now: number): Promise<Caller> {
    const { caller, candidates } = this.#known(chain, now);
    await this.#revocations.firstUnrevoked(candidates);
    return caller;
  }

  /** The best path by which {@link admit} trusts a chain, anchor included. */
  async pathOf(chain: string, now: number): Promise<Chain> {
    return this.#revocations.firstUnrevoked(this.#known(chain, now).candidates);
  }

  /** Admits the other end of a connection, and closes that if its certificate later expires or is revoked. */
  async admitConnection(socket: TLSSocket, chain = this.chainOf(socket)): Promise<Caller> {
    const caller = await this.admit(chain, unixNow());
    if (!socket.destroyed) {
      this.#watched.set(socket, chain);
      socket.once("close", () => this.#watched.delete(socket));
      if (!this.#watching) this.#watch();
    }
    return caller;
  }

  /** What the other end presented, as PEM. A resumed session leaves a server the leaf, and a client nothing. */
  chainOf(socket: TLSSocket): string {
    const links = linksOf(socket);
    const [leaf = ""] = links;
    const chain = links.join("");
    if (socket.isSessionReused()) return this.#presented.get(leaf) ?? chain;
    this.#presented.set(leaf, chain);
    return chain;
  }

  #known(chain: string, now: number): Verified {
    const known = this.#verified.get(chain);
    if (known && now >= known.from && now <= known.until) return known;
    const verified = this.#verify(chain, now);
    this.#verified.set(chain, verified);
    return verified;
  }

  #verify(chain: string, now: number): Verified {
    const paths = findEndEntityPaths(this.group.trust, parseCertificates(chain), now);
    const [[certificate]] = paths;
    const periods = paths.flat().map(validityOf);
    return {
      caller: { ...this.group.identify(certificate), certificate },
      candidates: paths.map((path) => candidateFor(this.group, path)),
      from: Math.max(...periods.map(({ notBefore }) => notBefore)),
      until: Math.min(now + SEARCH_AGAIN_SECONDS, ...periods.map(({ notAfter }) => notAfter)),
    };
  }

  #watch(): void {
    this.#watching = this.#watched.size > 0;
    if (!this.#watching) return;
    const round = async (): Promise<void> => {
      await Promise.all([...new Set(this.#watched.values())].map((chain) => this.#checkAgain(chain)));
      this.#watch();
    };
    setTimeout(round, WATCH_PERIOD).unref();
  }

  // A check that fails for our own reasons closes the connections too, since nothing else would check them.
  async #checkAgain(chain: string): Promise<void> {
    try {
      await this.admit(chain, unixNow());
    } catch (error) {
      const why = error instanceof CertificateError ? { reason: error.message } : { error };
      this.#log.warn("Closing the connections of a certificate", why);
      for (const [connection, held] of this.#watched) if (held === chain) connection.destroy();
    }
  }
}

// A server on Node 24.21 gets only the leaf (nodejs/node#65579).
function linksOf(socket: TLSSocket): string[] {
  const links = new Set<DetailedPeerCertificate>();
  for (let link = socket.getPeerCertificate(true); link?.raw && !links.has(link); link = link.issuerCertificate) {
    links.add(link);
  }
  // The PEM is built from the raw bytes, since parsing takes longer than the handshake and a known chain does not need
  // it.
  return [...links].map(({ raw }) => `-----BEGIN CERTIFICATE-----${raw.toString("base64")}-----END CERTIFICATE-----`);
}
