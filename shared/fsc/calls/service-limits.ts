import { quote } from "../../platform/input/text.ts";
import { recent } from "../../platform/time/cache.ts";
import { RateLimited } from "../errors.ts";
import type { Service } from "../store/records.ts";

interface Use {
  open: number;
  /** The token bucket: how many calls the Peer may start, as of `at`. It holds a second's worth, or at least one. */
  credit: number;
  at: number;
}

/** Enforces a Service's `rate` and `maxCalls` for each calling Peer, within one task. */
export class ServiceLimits {
  readonly #uses = recent<Use>(100_000);

  /** Counts a call and returns the function that releases it, or throws at a limit. `now` is in milliseconds. */
  admit({ name, rate, maxCalls }: Service, peerId: string, now: number): () => void {
    const key = `${name} ${peerId}`;
    const most = Math.max(rate ?? 1, 1);
    const use = this.#uses.get(key) ?? { open: 0, credit: most, at: now };
    this.#uses.set(key, use);
    if (maxCalls !== undefined && use.open >= maxCalls) {
      throw new RateLimited(`The Service ${quote(name)} allows a Peer ${maxCalls} open calls.`, 1);
    }
    if (rate !== undefined) {
      use.credit = Math.min(most, use.credit + (Math.max(now - use.at, 0) / 1000) * rate);
      use.at = now;
      if (use.credit < 1) {
        throw new RateLimited(
          `The Service ${quote(name)} allows a Peer ${rate} calls a second.`,
          Math.ceil((1 - use.credit) / rate),
        );
      }
      use.credit--;
    }
    use.open++;
    return () => void use.open--;
  }
}
