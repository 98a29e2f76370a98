import type { X509Certificate } from "node:crypto";
import { connect, createSecureContext, type SecureContext, type TLSSocket } from "node:tls";
import { LRUCache } from "lru-cache";
import { Agent, type Dispatcher } from "undici";
import { hostOf, portOf } from "../group/address.ts";
import type { TlsCredentials } from "../group/group.ts";
import type { Membership } from "../group/membership.ts";
import { quote } from "../input/text.ts";
import { CertificateError, parseCertificates } from "../pki/certificate.ts";
import { closedError } from "./connection-failure.ts";
import { connected, connectOptions, type SocketOptions } from "./sockets.ts";

const MAX_PEERS = 1000;

/** A TLS session that a server would resume, and the chain that it presented for it. */
interface Session {
  ticket: Buffer;
  chain: string;
}

const SESSIONS = { maxSize: 4 * 2 ** 20, maxEntrySize: 32 * 1024 };

/** A server's certificate could not be checked, for a reason that is ours and not the server's. */
export class CheckFailed extends Error {}

/** Pooled mTLS connections to other Peers, made with one certificate of ours. */
export class PeerConnections {
  readonly certificate: X509Certificate;
  readonly #members: Membership;
  readonly #anyHostName: readonly string[];
  readonly #secureContext: SecureContext;
  readonly #pools = new LRUCache<string, Agent>({ max: MAX_PEERS, dispose: (pool) => void pool.close() });
  readonly #sessions = new LRUCache<string, Session>({
    ...SESSIONS,
    sizeCalculation: ({ ticket, chain }) => ticket.length + chain.length,
  });

  /** The servers of the Peers in `anyHostName` need the right chain and Peer ID, and no host name. */
  constructor(members: Membership, credentials: TlsCredentials, anyHostName: readonly string[] = []) {
    this.#anyHostName = anyHostName;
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

  /**
   * A connection on which the server has proved to be `peerId`, and nothing has been sent yet. One that `resumes` an
   * earlier session saves both ends a signature, and has that session's chain checked again.
   */
  async connect(peerId: string, origin: string, options?: SocketOptions, resumes = false): Promise<TLSSocket> {
    const sessionKey = `${origin} ${peerId}`;
    const earlier = resumes ? this.#sessions.get(sessionKey) : undefined;
    const tickets: Buffer[] = [];
    const socket = connect({
      ...connectOptions(hostOf(origin), portOf(origin)),
      ALPNProtocols: ["http/1.1"],
      ...options,
      secureContext: this.#secureContext,
      rejectUnauthorized: true,
      session: earlier?.ticket,
      ...(this.#anyHostName.includes(peerId) && { checkServerIdentity: () => undefined }),
    });
    // The session ticket arrives before the server has been admitted in TLS 1.2, and mostly after that in TLS 1.3.
    if (resumes) socket.once("session", (ticket) => tickets.push(ticket));
    try {
      await connected(socket);
      const chain = earlier && socket.isSessionReused() ? earlier.chain : this.#members.chainOf(socket);
      const server = await this.#members.admitConnection(socket, chain).catch((cause: unknown) => {
        throw cause instanceof CertificateError ? cause : new CheckFailed("A certificate cannot be checked", { cause });
      });
      if (server.peerId !== peerId) {
        throw new CertificateError(`it belongs to Peer ${quote(server.peerId)}, not to Peer ${quote(peerId)}`);
      }
      if (socket.destroyed) throw socket.errored ?? closedError();
      const keep = (ticket: Buffer): void => void this.#sessions.set(sessionKey, { ticket, chain });
      if (resumes) socket.on("session", keep);
      tickets.forEach(keep);
      return socket;
    } catch (error) {
      this.#sessions.delete(sessionKey);
      socket.destroy();
      throw error;
    }
  }

  /** Closes each connection once its request has finished. */
  close(): void {
    this.#pools.clear();
  }
}
