import { Refusal } from "../shared/platform/refusal.ts";
import type { Exchange } from "./exchange.ts";
import type { Forwarding } from "./forward.ts";
import type { Refusals } from "./refusals.ts";

interface Seen {
  progress: number;
  movedAt: number;
  confirmedAt: number;
  isChecking: boolean;
}

const PERIOD = 500;

/** How long a call that is under way may go on while its Contract cannot be read. */
const MAX_UNCONFIRMED = 30_000;

/** How long a client gets to take a refusal, or to finish an upload that is no longer wanted. */
const MAX_LINGER = 10_000;

/** Watches the calls that last, and ends those that stall or lose their Contract. One timer serves them all. */
export class OpenCalls {
  readonly #calls = new Map<Forwarding, Seen | undefined>();
  readonly #lingering = new Map<Exchange, number>();
  readonly #refusals: Refusals;
  readonly #idleTime: number;
  readonly #timer = setInterval(() => this.#look(), PERIOD).unref();

  constructor(refusals: Refusals, idleSeconds: number) {
    this.#refusals = refusals;
    this.#idleTime = idleSeconds * 1000;
  }

  add(call: Forwarding): void {
    this.#calls.set(call, undefined);
    call.exchange.once("close", () => this.#drop(call));
  }

  refuse(exchange: Exchange, error: unknown): void {
    this.#refusals.answer(exchange, error);
    this.#lingering.set(exchange, Date.now());
  }

  close(): void {
    clearInterval(this.#timer);
  }

  #drop(call: Forwarding): void {
    this.#calls.delete(call);
    call.stop();
    if (!call.exchange.uploaded) this.#lingering.set(call.exchange, Date.now());
  }

  #end(call: Forwarding, refusal: unknown): void {
    if (!this.#calls.has(call)) return;
    this.#drop(call);
    this.refuse(call.exchange, refusal);
  }

  #look(): void {
    const now = Date.now();
    for (const [exchange, since] of this.#lingering) {
      if (exchange.done) this.#lingering.delete(exchange);
      else if (now - since > MAX_LINGER) exchange.cut();
    }
    for (const [call, seen] of this.#calls) {
      if (call.exchange.socket.destroyed) this.#drop(call);
      else if (!seen)
        this.#calls.set(call, { progress: call.progress, movedAt: now, confirmedAt: now, isChecking: false });
      else {
        if (seen.progress !== call.progress) Object.assign(seen, { progress: call.progress, movedAt: now });
        if (now - seen.movedAt >= this.#idleTime) this.#end(call, stalled(call));
        else if (!seen.isChecking) void this.#confirm(call, seen, now);
      }
    }
  }

  async #confirm(call: Forwarding, seen: Seen, now: number): Promise<void> {
    seen.isChecking = true;
    try {
      if (await call.route.isStillValid()) seen.confirmedAt = now;
      else this.#end(call, new Refusal(403, "ERROR_CODE_CONTRACT_ENDED", "The Contract ended during this call."));
    } catch (error) {
      if (now - seen.confirmedAt > MAX_UNCONFIRMED) this.#end(call, error);
    }
    seen.isChecking = false;
  }
}

function stalled({ awaitsClient, route, exchange }: Forwarding): Refusal {
  if (awaitsClient || exchange.started)
    return new Refusal(408, "ERROR_CODE_TIMEOUT", "The call's body stopped moving.");
  return route.unreachable(new DOMException("Timed out", "TimeoutError"));
}
