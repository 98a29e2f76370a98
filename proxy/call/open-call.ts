import { logWriteError } from "../../shared/fsc/log/writer.ts";
import { Refusal } from "../../shared/platform/input/refusal.ts";
import { type JobQueue, MAX_QUEUE_TIME } from "../../shared/platform/time/queue.ts";
import type { Exchange, ExchangeListener } from "../downstream/exchange.ts";
import { UpstreamFailure } from "../upstream/transport.ts";
import type { Capacity } from "./capacity.ts";
import { Forwarding, type ForwardingOwner } from "./forward.ts";
import type { Outcomes } from "./outcomes.ts";
import type { Refusals } from "./refusals.ts";
import type { PendingCall, Route } from "./route.ts";
import { WebSocketForwarding, type WebSockets } from "./websocket.ts";

/** What the calls of one proxy share. */
export interface CallContext {
  readonly refusals: Refusals;
  readonly outcomes: Outcomes;
  readonly capacity: Capacity;
  readonly webSockets: WebSockets;
  readonly loads: Pick<JobQueue, "movedAt">;
  /** The idle timeout of a call, in milliseconds. */
  readonly idleTime: number;
  onEnd(call: OpenCall): void;
}

/** What the periodic `tick` remembers about a call: when it last made progress, and when it was last revalidated. */
interface Activity {
  progress: number;
  movedAt: number;
  confirmedAt: number;
  isChecking: boolean;
}

/** The timeout for authorising a call. With the wait for the next tick, a slow table causes a refusal within 5 s. */
const MAX_DECIDING = 4000;

/** How long a call that is under way may go on while its Contract cannot be read. */
const MAX_UNCONFIRMED = 30_000;

/** How long a server gets to answer `Expect: 100-continue`. */
const MAX_EXPECTING = 1500;

/** How long a request body is kept for a retry. A server that refuses a request unprocessed does so at once. */
const MAX_REPLAY_TIME = 3000;

/** The server's idle timeout after a client's half-close. It is short, because a disconnect looks the same. */
const MAX_HALF_CLOSED = { "passed on": 10_000, kept: 500 };

/**
 * How long a client may take to read a refusal or to finish an upload that is being discarded. `brief` is the grace
 * period that every client gets, `still` the idle timeout, and `moving` the limit on the total time.
 */
const MAX_LINGER = { brief: 500, still: 10_000, moving: 60_000 };

/**
 * The sockets on the way take megabytes at once, and show no progress until much of that has been read. So a reader gets
 * the time to read what they may hold at this many bytes a second, where that is longer than the idle timeout.
 */
const MIN_READ_RATE = 64 * 1024;
const MAX_IN_SOCKETS = 16 * 1024 * 1024;

/** One call, from its first byte to its last: it is authorised, forwarded, and then waits for the client to finish. */
export class OpenCall implements PendingCall, ExchangeListener, ForwardingOwner {
  readonly exchange: Exchange;
  readonly about: PendingCall["about"] = {};
  waitsFor: PendingCall["waitsFor"] = "table";
  /** The call's index in the list of open calls, or -1 when it is not in the list. */
  index = -1;
  readonly #context: CallContext;
  #stage: "deciding" | "forwarding" | "answered" | "refused" = "deciding";
  /** When the call entered its current stage. */
  #since = Date.now();
  #forwarding: Forwarding | undefined;
  /** The release functions to run when the call ends. Undefined once they have run. */
  #held: (() => void)[] | undefined = [];
  readonly #start = performance.now();
  #isRecorded = false;
  #activity: Activity | undefined;
  #drains = 0;
  /** The size of the response's body, once forwarding has ended. */
  #replyBytes = 0;
  #isHalfClosed = false;
  #isClosed = false;

  constructor(exchange: Exchange, context: CallContext) {
    this.exchange = exchange;
    this.#context = context;
    exchange.listener = this;
  }

  reserve(grantHash: string, peerId: string): void {
    if (this.#stage === "deciding") this.hold(this.#context.capacity.reserve(grantHash, peerId));
  }

  hold(release: () => void): void {
    if (this.#held) this.#held.push(release);
    else release();
  }

  forward(route: Route): void {
    if (this.#stage !== "deciding") return;
    if (this.exchange.gone) {
      this.onForwarded();
      return;
    }
    this.#enter("forwarding");
    this.#forwarding = this.exchange.isWebSocket
      ? new WebSocketForwarding(this.exchange, route, this, this.#context.webSockets)
      : new Forwarding(this.exchange, route, this);
    this.#forwarding.start();
    if (this.#isHalfClosed) this.onHalfClose();
  }

  refuse(error: unknown): void {
    if (this.#forwarding) this.#forwarding.stop(error);
    else if (this.#stage === "deciding") this.onForwarded(error);
  }

  /** Aborts the call now, both upstream and downstream. */
  stop(): void {
    this.#forwarding?.stop();
    this.exchange.destroy();
  }

  onForwarded(refusal?: unknown): void {
    const forwarding = this.#forwarding;
    const isWaiting = !this.exchange.gone;
    this.#forwarding = undefined;
    this.#replyBytes = forwarding?.replyBytes ?? 0;
    this.#enter(refusal === undefined ? "answered" : "refused");
    this.exchange.upload?.discard();
    const told =
      refusal === undefined ? undefined : this.#context.refusals.answer(this.exchange, refusal, this.about.client);
    this.#record(forwarding, isWaiting ? told : undefined);
    if (this.#isClosed) this.#end();
  }

  onDrain(): void {
    this.#drains++;
    this.#forwarding?.onClientDrain();
  }

  onHalfClose(): void {
    this.#isHalfClosed = true;
    this.#forwarding?.onClientHalfClose();
  }

  onClose(): void {
    this.#isClosed = true;
    // A call keeps its slot until it has been decided. Otherwise a client could evade the limits by disconnecting.
    if (this.#stage !== "deciding" && !this.#forwarding) this.#end();
    else this.#forwarding?.onClientClose();
  }

  /** Whether the call was refused and is still open after the grace period for reading the refusal. */
  isLingering(now: number): boolean {
    return this.#stage === "refused" && now - this.#since >= MAX_LINGER.brief;
  }

  tick(now: number): void {
    const progress = this.#drains + (this.#forwarding?.progress ?? 0) + (this.exchange.upload?.bytes ?? 0);
    const activity = this.#activity ?? {
      progress,
      movedAt: progress > 0 ? now : this.#since,
      confirmedAt: now,
      isChecking: false,
    };
    this.#activity = activity;
    if (activity.progress !== progress) Object.assign(activity, { progress, movedAt: now });
    else this.exchange.checkClient?.(now - activity.movedAt);
    if (this.#forwarding) this.#checkForwarding(this.#forwarding, activity, now);
    else if (this.#stage === "deciding") this.#checkDeciding(now);
    else if (this.#hasOverstayed(activity, now)) this.exchange.destroy();
  }

  #enter(stage: "forwarding" | "answered" | "refused"): void {
    this.#stage = stage;
    this.#since = Date.now();
    this.#activity = undefined;
  }

  #record(forwarding: Forwarding | undefined, refusal: Refusal | undefined): void {
    if (this.#isRecorded) return;
    this.#isRecorded = true;
    const outcome = {
      status: forwarding?.status || (refusal?.status ?? 0),
      isBroken: (forwarding?.status ?? 0) > 0 && (refusal?.status ?? 0) >= 500,
      requestBytes: forwarding?.requestBytes ?? this.exchange.upload?.bytes ?? 0,
      replyBytes: forwarding?.replyBytes ?? 0,
      milliseconds: (forwarding?.answeredAt ?? performance.now()) - this.#start,
    };
    this.#context.outcomes.record(this, outcome, refusal?.code);
  }

  #end(): void {
    const held = this.#held;
    this.#held = undefined;
    for (const release of held ?? []) release();
    this.#context.onEnd(this);
  }

  #checkDeciding(now: number): void {
    if (this.waitsFor === "others") this.#since = now;
    // In a burst, a call waits its turn for as long as the table keeps answering those before it.
    const isQueued = this.waitsFor === "table" && now - this.#since < MAX_QUEUE_TIME;
    if (now - Math.max(this.#since, isQueued ? this.#context.loads.movedAt : 0) < MAX_DECIDING) return;
    const cause = new Error("The table did not answer in time");
    this.refuse(this.waitsFor === "log" ? logWriteError(cause) : cause);
  }

  #checkForwarding(forwarding: Forwarding, activity: Activity, now: number): void {
    const { upload } = this.exchange;
    const { route, halfClose, isPaused } = forwarding;
    const stillFor = now - activity.movedAt;
    const awaitsClient = isPaused || upload?.awaitsClient;
    const unread = forwarding.status === 0 || upload?.isWhole === false ? (upload?.bytes ?? 0) : 0;
    const timeout = (forwarding.status === 0 && route.timeout) || this.#timeToRead(unread) + route.idleGrace;
    if (now - this.#since >= MAX_EXPECTING) forwarding.askForBody();
    if (now - this.#since >= MAX_REPLAY_TIME && upload?.isTaken && upload.bytes > 0) upload.forget();

    if (halfClose && halfClose !== "due" && !isPaused && stillFor >= MAX_HALF_CLOSED[halfClose]) {
      this.stop();
    } else if (awaitsClient && stillFor >= this.#timeToRead(isPaused ? forwarding.replyBytes : 0)) {
      this.refuse(new Refusal(408, "ERROR_CODE_TIMEOUT", "The client stopped sending or reading the call's body."));
    } else if (!awaitsClient && stillFor >= timeout) {
      this.refuse(route.explain(new UpstreamFailure("timeout")));
    } else if (!activity.isChecking) void this.#confirm(route, activity, now);
  }

  /** The idle timeout while we wait for a side that has been sent `bytes`. */
  #timeToRead(bytes: number): number {
    return Math.max(this.#context.idleTime, (1000 * Math.min(bytes, MAX_IN_SOCKETS)) / MIN_READ_RATE);
  }

  #hasOverstayed({ movedAt }: Activity, now: number): boolean {
    const { upload, answered, isHttp2 } = this.exchange;
    const stillFor = now - movedAt;
    // The client may read the buffered end of a long response at its own pace, so only the idle timeout applies.
    if (this.#stage === "answered" && upload?.isWhole !== false) return stillFor >= this.#timeToRead(this.#replyBytes);
    // HTTP/2 can cancel the rest of an upload without harming the response or the connection.
    if (isHttp2 && answered && stillFor >= MAX_LINGER.brief) return true;
    return stillFor >= MAX_LINGER.still || now - this.#since >= MAX_LINGER.moving;
  }

  async #confirm(route: Route, activity: Activity, now: number): Promise<void> {
    activity.isChecking = true;
    try {
      if (await route.isStillValid()) activity.confirmedAt = now;
      else this.refuse(new Refusal(403, "ERROR_CODE_CONTRACT_ENDED", "The Contract ended during this call."));
    } catch (error) {
      if ((error instanceof Refusal && error.status < 500) || now - activity.confirmedAt > MAX_UNCONFIRMED)
        this.refuse(error);
    }
    activity.isChecking = false;
  }
}
