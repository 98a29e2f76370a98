import type { Exchange } from "../downstream/exchange.ts";
import type { Transport, UpstreamFailure } from "../upstream/transport.ts";

/** Where a call goes, once it has been decided that it may. */
export interface Route {
  transport: Transport;
  target: string;
  /** Ours to add, as names and values in turn. */
  headers: string[];
  /** The client's headers and trailers that do not go on, by their folded names. */
  dropped?: ReadonlySet<string>;
  /** Milliseconds to wait for the head of the reply, in place of the idle time. */
  timeout?: number;
  /** Milliseconds to wait past the idle time, so that a proxy further on can first say who is at fault. */
  idleGrace: number;
  /** The error for the client when no whole response comes. */
  explain(failure: UpstreamFailure): unknown;
  /** Whether the Contract behind the call still holds. */
  isStillValid(): Promise<boolean>;
  /** Sees each response, interim ones too, and may change its headers or refuse it. False leaves its body out. */
  onResponse(status: number, headers: string[]): boolean;
}

/** A call that is being decided. */
export interface PendingCall {
  readonly exchange: Exchange;
  /** What is known of it so far, for the logs and the counts. `peerId` is the Peer on the other side. */
  readonly about: { target?: string; service?: string; peerId?: string; client?: string };
  /** Our own table gets a few seconds in all. Whatever else it waits for has a time limit of its own. */
  waitsFor: "table" | "log" | "others";
  /** Runs `release` when the call is over, or at once if it is. */
  hold(release: () => void): void;
  /** Counts it against its Grant and the Peer on the other side of that, or refuses it. */
  reserve(grantHash: string, peerId: string): void;
}

/** Decides where a call goes, or throws a refusal. `target` is its path and query. */
export type Decide = (call: PendingCall, target: string) => Promise<Route>;
