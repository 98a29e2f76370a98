import type { Exchange } from "../downstream/exchange.ts";
import type { OnUpgrade, Transport, UpstreamFailure } from "../upstream/transport.ts";

/** Where and how an authorised call is forwarded. */
export interface Route {
  transport: Transport;
  target: string;
  /** The request headers that the proxy adds, as alternating names and values. */
  headers: string[];
  /** The client's headers and trailers that are not forwarded, with names normalised by `foldedName`. */
  dropped?: ReadonlySet<string>;
  /** Milliseconds to wait for the response headers. Without it, the idle timeout applies. */
  timeout?: number;
  /** Milliseconds added to the idle timeout, so that the next proxy times out first and can report the real cause. */
  idleGrace: number;
  /** Set for a WebSocket's handshake. */
  onUpgrade?: OnUpgrade;
  /** The error for the client when no whole response comes. */
  explain(failure: UpstreamFailure): unknown;
  /** Whether the Contract behind the call still holds. */
  isStillValid(): Promise<boolean>;
  /** Inspects each response, interim ones too, and may change its headers or throw. Returns false to drop the body. */
  onResponse(status: number, headers: string[]): boolean;
}

/** A call that is still being authorised and routed. */
export interface PendingCall {
  readonly exchange: Exchange;
  /** What is known about the call so far, for logs and traffic counts. `peerId` is the Peer on the other side. */
  readonly about: { target?: string; service?: string; peerId?: string; client?: string };
  /** What the call is waiting for. The table and the log share a short timeout; other waits have their own. */
  waitsFor: "table" | "log" | "others";
  /** Runs `release` when the call ends, or at once if it has already ended. */
  hold(release: () => void): void;
  /** Counts the call against the limits of its Grant and the other Peer. Throws if a limit is reached. */
  reserve(grantHash: string, peerId: string): void;
}

/** Decides where a call goes, or throws a refusal. `target` is its path and query. */
export type Decide = (call: PendingCall, target: string) => Promise<Route>;
