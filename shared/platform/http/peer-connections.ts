import { X509Certificate } from "node:crypto";
import { checkServerIdentity, createSecureContext, type PeerCertificate, type SecureContext } from "node:tls";
import { LRUCache } from "lru-cache";
import { Agent, type Dispatcher } from "undici";
import type { Group, TlsCredentials } from "../group.ts";
import { CertificateError, parseCertificates } from "../pki/certificate.ts";
import { messageOf } from "../refusal.ts";
import { quote } from "../text.ts";

const MAX_PEERS = 1000;

/** Options that suit a pool whose requests may stream for as long as they like. */
export const POOL_OPTIONS = { bodyTimeout: 0, headersTimeout: 300_000, maxHeaderSize: 64 * 1024 } as const;

/** Pooled mTLS connections to other Peers, made with one certificate of ours. */
export class PeerConnections {
  readonly certificate: X509Certificate;
  readonly #group: Group;
  readonly #secureContext: SecureContext;
  readonly #pools = new LRUCache<string, Agent>({ max: MAX_PEERS, dispose: (pool) => void pool.close() });

  constructor(group: Group, credentials: TlsCredentials) {
    this.#group = group;
    this.#secureContext = createSecureContext(group.tlsOptions(credentials));
    [this.certificate] = parseCertificates(credentials.cert);
  }

  /**
   * A dispatcher that sends nothing until the server has proved to be `peerId`. Pools are kept per Peer, not per
   * address, because any Peer may claim any address.
   */
  to(peerId: string): Dispatcher {
    let pool = this.#pools.get(peerId);
    if (!pool) {
      pool = new Agent({
        ...POOL_OPTIONS,
        connect: {
          secureContext: this.#secureContext,
          rejectUnauthorized: true,
          // A resumed session would skip the check below.
          maxCachedSessions: 0,
          checkServerIdentity: (host, server) => checkServerIdentity(host, server) ?? this.#mismatch(peerId, server),
        },
      });
      this.#pools.set(peerId, pool);
    }
    return pool;
  }

  /** Closes each connection once its request has finished. */
  close(): void {
    this.#pools.clear();
  }

  #mismatch(intended: string, server: PeerCertificate): Error | undefined {
    try {
      const { peerId } = this.#group.identify(new X509Certificate(server.raw));
      if (peerId === intended) return undefined;
      return new CertificateError(`it belongs to Peer ${quote(peerId)}, not to Peer ${quote(intended)}`);
    } catch (error) {
      return new CertificateError(messageOf(error));
    }
  }
}
