import { setTimeout as sleep } from "node:timers/promises";
import type { FscSettings } from "../../shared/fsc/settings.ts";
import type { JobQueue } from "../../shared/platform/time/queue.ts";
import type { Exchange } from "../downstream/exchange.ts";
import { PerParty } from "../serving/per-party.ts";
import { Capacity } from "./capacity.ts";
import { type CallContext, OpenCall } from "./open-call.ts";
import type { Outcomes } from "./outcomes.ts";
import type { Refusals } from "./refusals.ts";
import { WebSockets } from "./websocket.ts";

const PERIOD = 500;

/** How many clients may go on with an upload, or leave their answer unread, after they were refused. */
const MAX_LINGERING = 128;

/** A proxy's open calls. One timer serves them all, and ends those that stall or lose their Contract. */
export class OpenCalls implements CallContext {
  readonly refusals: Refusals;
  readonly outcomes: Outcomes;
  readonly capacity: Capacity;
  readonly webSockets = new WebSockets();
  readonly loads: Pick<JobQueue, "movedAt">;
  readonly idleTime: number;
  // Not a Map: V8 chains a Map's outgrown tables together, which keeps every call alive until a full collection.
  readonly #calls: OpenCall[] = [];
  readonly #timer = setInterval(() => this.#tick(), PERIOD).unref();

  constructor(refusals: Refusals, outcomes: Outcomes, loads: Pick<JobQueue, "movedAt">, settings: FscSettings) {
    this.loads = loads;
    this.outcomes = outcomes;
    this.refusals = refusals;
    this.capacity = new Capacity(settings);
    this.idleTime = settings.idleSeconds * 1000;
  }

  add(exchange: Exchange): OpenCall {
    const call = new OpenCall(exchange, this);
    call.index = this.#calls.push(call) - 1;
    return call;
  }

  onEnd(call: OpenCall): void {
    if (call.index < 0) return;
    const last = this.#calls.pop() as OpenCall;
    if (last !== call) this.#calls[call.index] = last;
    last.index = call.index;
    call.index = -1;
  }

  /**
   * Waits for open calls until `deadline` (by `performance.now`), and then aborts them. A call can outlive its client's
   * connection, while its upload is still being sent upstream.
   */
  async close(deadline: number): Promise<void> {
    while (this.#calls.length > 0 && performance.now() < deadline) await sleep(20);
    for (const call of [...this.#calls]) call.stop();
    clearInterval(this.#timer);
  }

  #tick(): void {
    const now = Date.now();
    for (const call of [...this.#calls]) if (call.index >= 0) call.tick(now);
    this.#limitLingering(this.#calls.filter((call) => call.isLingering(now)));
    this.capacity.tidy();
  }

  /** Aborts lingering calls over the limit. Slots go to client addresses round-robin, so none can take them all. */
  #limitLingering(lingering: OpenCall[]): void {
    if (lingering.length <= MAX_LINGERING) return;
    const byAddress = new PerParty<OpenCall>();
    for (const call of lingering) byAddress.add(call.exchange.socket.remoteAddress ?? "", call);
    for (let kept = 0; kept < MAX_LINGERING; kept++) byAddress.takeTurn();
    for (const call of byAddress) call.stop();
  }
}
