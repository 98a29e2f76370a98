import type { X509Certificate } from "node:crypto";
import { once } from "node:events";
import { isIP, type OnReadOpts } from "node:net";
import { connect, createSecureContext, type SecureContext, type TLSSocket } from "node:tls";
import { LRUCache } from "lru-cache";
import { Agent, type Dispatcher } from "undici";
import { hostOf, portOf } from "../address.ts";
import type { TlsCredentials } from "../group.ts";
import type { Membership } from "../membership.ts";
import { CertificateError, parseCertificates } from "../pki/certificate.ts";
import { quote } from "../text.ts";

const MAX_PEERS = 1000;
const CONNECT_TIMEOUT = 10_000;

export interface SocketOptions {
  ALPNProtocols?: string[];
  onread?: OnReadOpts;
}

/** Pooled mTLS connections to other Peers, made with one certificate of ours. */
export class PeerConnections {
  readonly certificate: X509Certificate;
  readonly #members: Membership;
  readonly #secureContext: SecureContext;
  readonly #pools = new LRUCache<string, Agent>({ max: MAX_PEERS, dispose: (pool) => void pool.close() });

  constructor(members: Membership, credentials: TlsCredentials) {
    this.#members = members;
    this.#secureContext = createSecureContext(members.group.tlsOptions(credentials));
    [this.certificate] = parseCertificates(credentials.cert);
  }

  /** HTTP/1.1 to a Peer. Pools are kept per Peer, not per address, because any Peer may claim any address. */
  to(peerId: string): Dispatcher {
    let pool = this.#pools.get(peerId);
    if (!pool) {
      pool = new Agent({
        keepAliveMaxTimeout: 60_000,
        connect: ({ host }, done) =>
          void this.connect(peerId, `https://${host}`).then(
            (socket) => done(null, socket),
            (error) => done(error, null),
          ),
      });
      this.#pools.set(peerId, pool);
    }
    return pool;
  }

  /** A connection on which the server has proved to be `peerId`, and nothing has been sent yet. */
  async connect(peerId: string, origin: string, options?: SocketOptions): Promise<TLSSocket> {
    const host = hostOf(origin);
    const servername = isIP(host) ? undefined : host;
    const socket = connect({
      host,
      port: portOf(origin),
      servername,
      ALPNProtocols: ["http/1.1"],
      ...options,
      secureContext: this.#secureContext,
      rejectUnauthorized: true,
    });
    socket.setNoDelay().on("error", () => undefined);
    const timer = setTimeout(() => socket.destroy(new DOMException("Timed out", "TimeoutError")), CONNECT_TIMEOUT);
    try {
      await once(socket, "secureConnect").finally(() => clearTimeout(timer));
      const server = await this.#members.admitConnection(socket);
      if (server.peerId !== peerId) {
        throw new CertificateError(`it belongs to Peer ${quote(server.peerId)}, not to Peer ${quote(peerId)}`);
      }
      if (socket.destroyed) throw socket.errored ?? Object.assign(new Error("Closed"), { code: "ECONNRESET" });
      return socket;
    } catch (error) {
      socket.destroy();
      throw error;
    }
  }

  /** Closes each connection once its request has finished. */
  close(): void {
    this.#pools.clear();
  }
}
