import { HandshakeQueue } from "../serving/handshake-queue.ts";
import { PerParty } from "../serving/per-party.ts";
import type { Connection, Destination } from "./connection.ts";
import { OriginPool, type OriginPoolOwner } from "./origin-pool.ts";
import type { Transport } from "./transport.ts";

/** How long an unused origin pool is kept, so that it remembers its server's keep-alive behaviour. */
const ORIGIN_POOL_TIME = 600_000;

/** A proxy's connections to the servers behind it. No two Grants ever share one. */
export class Pool implements OriginPoolOwner {
  isClosed = false;
  readonly #limit: number;
  readonly #originPools = new Map<string, Map<string, OriginPool>>();
  readonly #connections = new PerParty<Connection>();
  readonly #handshakes = new HandshakeQueue();
  readonly #timer = setInterval(() => this.#tick(), 1000).unref();

  /** Above `limit` connections, the Peer with the most idle connections has one of them closed. */
  constructor(limit: number) {
    this.#limit = limit;
  }

  to(grantHash: string, destination: Destination): Transport {
    const server = destination.revision ?? destination.origin;
    const key = destination.isHttp2 ? `h2 ${server}` : server;
    const ofGrant = this.#originPools.get(grantHash) ?? new Map<string, OriginPool>();
    let originPool = ofGrant.get(key);
    if (!originPool) {
      originPool = new OriginPool(destination, this);
      this.#originPools.set(grantHash, ofGrant.set(key, originPool));
    }
    return originPool;
  }

  /** Each connection closes once its calls have finished. */
  close(): void {
    this.isClosed = true;
    for (const connection of this.#connections) connection.retire();
  }

  whenDue({ origin, party }: Destination, start: () => void): void {
    if (origin.startsWith("https:")) this.#handshakes.add(party, start);
    else queueMicrotask(start);
  }

  onOpen(connection: Connection, { party }: Destination): void {
    if (this.#connections.size >= this.#limit) this.#connections.surplus(({ isIdle }) => isIdle)?.retire();
    this.#connections.add(party, connection);
  }

  onClose(connection: Connection, { party }: Destination): void {
    this.#connections.delete(party, connection);
  }

  #tick(): void {
    const now = Date.now();
    for (const [grantHash, ofGrant] of this.#originPools) {
      for (const [key, originPool] of ofGrant) {
        originPool.tick(now);
        if (originPool.isEmpty && (this.isClosed || now - originPool.usedAt > ORIGIN_POOL_TIME)) ofGrant.delete(key);
      }
      if (ofGrant.size === 0) this.#originPools.delete(grantHash);
    }
    if (this.isClosed && this.#originPools.size === 0) clearInterval(this.#timer);
  }
}
