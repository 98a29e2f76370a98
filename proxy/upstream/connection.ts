import type { Socket } from "node:net";
import type { SocketOptions } from "../../shared/platform/http/sockets.ts";
import type { Transport } from "./transport.ts";

/** The upstream server that one Grant's calls go to, and how to connect to it. */
export interface Destination {
  /** An Inway is trusted to follow the HTTP specification. A Service is not. */
  kind: "inway" | "service";
  origin: string;
  /** What requests name in `Host`, if not the origin's host. */
  host?: string;
  /** The revision of a Service's configuration. Connections are not shared between revisions. */
  revision?: string;
  /** The Peer on the other side of the Grant. */
  party: string;
  isHttp2: boolean;
  connect(options: SocketOptions): Promise<Socket>;
}

/** A connection to a server, in either version of HTTP. */
export interface Connection extends Transport {
  /** How many calls the connection can carry at once. */
  readonly capacity: number;
  readonly isIdle: boolean;
  /** When the connection last became idle. Only set for HTTP/1.1, where a server may close it without warning. */
  readonly idleSince?: number;
  /** Whether the connection can take a call now. */
  hasRoom(now: number): boolean;
  /** Stops the connection from taking new calls, and closes it once its calls have finished. */
  retire(): void;
  /** Called every second. */
  tick(now: number): void;
}

/** The pool that a connection reports its state to. */
export interface ConnectionOwner {
  onRoom(connection: Connection): void;
  /** A connection turned out to be unusable, so the other idle connections to that server may be stale too. */
  onStale(): void;
  onClose(connection: Connection): void;
}

/** When to retire a connection that is opened now. Its replacement resolves the name again, and so follows DNS. */
export function retirementTime(): number {
  return Date.now() + 35_000 + Math.random() * 15_000;
}
