import type { Socket } from "node:net";
import type { SocketOptions } from "../../shared/platform/http/sockets.ts";
import type { Transport } from "./transport.ts";

/** A server, as one Grant reaches it. */
export interface Destination {
  /** An Inway is taken to keep to HTTP. A Service may be anything. */
  kind: "inway" | "service";
  origin: string;
  /** Connections are not shared between revisions. */
  revision?: string;
  /** The Peer on the other side of the Grant. */
  party: string;
  isHttp2: boolean;
  connect(options: SocketOptions): Promise<Socket>;
}

/** A connection to a server, in either version of HTTP. */
export interface Connection extends Transport {
  /** How many calls it carries at once. */
  readonly capacity: number;
  readonly isIdle: boolean;
  /** On one that a server may close without warning, since when it has been idle. */
  readonly idleSince?: number;
  /** Whether it can take a call now. */
  hasRoom(now: number): boolean;
  /** Takes no more calls, and closes once it has none. */
  retire(): void;
  /** Called every second. */
  tick(now: number): void;
}

/** What a connection reports to. */
export interface ConnectionOwner {
  onRoom(connection: Connection): void;
  /** The server closed a connection that we took for open, so the other idle ones are in doubt too. */
  onStale(): void;
  onClose(connection: Connection): void;
}

/** When a new connection takes its last call. The next one looks the name up again, and so follows a change in DNS. */
export function retirementTime(): number {
  return Date.now() + 35_000 + Math.random() * 15_000;
}
