import { HandshakeQueue } from "../serving/handshake-queue.ts";
import { PerParty } from "../serving/per-party.ts";
import type { Connection, Destination } from "./connection.ts";
import { Lane, type LaneOwner } from "./origin-pool.ts";
import type { Transport } from "./transport.ts";

/** A lane outlives its connections for this long, with what it has learned about its server. */
const LANE_TIME = 600_000;

/** A proxy's connections to the servers behind it. No two Grants ever share one. */
export class Pool implements LaneOwner {
  isClosed = false;
  readonly #limit: number;
  readonly #lanes = new Map<string, Map<string, Lane>>();
  readonly #connections = new PerParty<Connection>();
  readonly #handshakes = new HandshakeQueue();
  readonly #timer = setInterval(() => this.#look(), 1000).unref();

  /** Past `limit`, the Peer with the most idle connections loses one. */
  constructor(limit: number) {
    this.#limit = limit;
  }

  to(grantHash: string, destination: Destination): Transport {
    const server = destination.revision ?? destination.origin;
    const key = destination.isHttp2 ? `h2 ${server}` : server;
    const ofGrant = this.#lanes.get(grantHash) ?? new Map<string, Lane>();
    let lane = ofGrant.get(key);
    if (!lane) {
      lane = new Lane(destination, this);
      this.#lanes.set(grantHash, ofGrant.set(key, lane));
    }
    return lane;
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

  #look(): void {
    const now = Date.now();
    for (const [grantHash, ofGrant] of this.#lanes) {
      for (const [key, lane] of ofGrant) {
        lane.look(now);
        if (lane.isEmpty && (this.isClosed || now - lane.usedAt > LANE_TIME)) ofGrant.delete(key);
      }
      if (ofGrant.size === 0) this.#lanes.delete(grantHash);
    }
    if (this.isClosed && this.#lanes.size === 0) clearInterval(this.#timer);
  }
}
