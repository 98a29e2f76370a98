import { setTimeout as sleep } from "node:timers/promises";
import { Refusal } from "../input/refusal.ts";
import type { Table } from "../table/table.ts";
import type { Log } from "../telemetry/log.ts";
import type { Meter } from "../telemetry/metrics.ts";
import { formatTime, unixNow } from "../time/time.ts";
import { isWithin, sourcesOf } from "./sources.ts";
import { type Block, FailureStore } from "./store.ts";
import { type Counted, type DefenceSettings, failuresWithin, periodReached } from "./thresholds.ts";

/** The caller's address or network is blocked. That says nothing about any subject, so the caller may be told. */
class Blocked extends Refusal {
  constructor(message: string) {
    super(429, "ERROR_CODE_BLOCKED", message);
  }
}

interface ThresholdHooks {
  /** Called when a threshold is reached. If it returns true, there is no block, and `onReached` is not called. */
  isExempt?: () => Promise<boolean>;
  onReached?: () => Promise<unknown>;
}

export interface Attempt {
  /** The caller's address, as the gateway saw it or as `reporter` states it. */
  sourceIp?: string;
  /** A service that passes on its own caller's attempt. It could make addresses up, so those count only for it. */
  reporter?: Counted;
  /** Who is known to be making the attempt. */
  caller?: Counted;
  /**
   * The owner of the secret that is tried, whether or not that owner exists. The default thresholds are an account's.
   */
  subject?: Pick<Counted, "kind" | "name"> & Partial<Counted> & ThresholdHooks;
  /** A device on which the subject has signed in before. It is counted in the place of the subject and the address. */
  knownDevice?: string;
  /** Set for a secret that is too long to guess. A right one passes even when its address or network is blocked. */
  isGenerated?: boolean;
  /** Set for a secret that a person chose. Attempts in flight then count too, so that a burst gets no extra tries. */
  isGuessable?: boolean;
  /** The `performance.now()` from which a refusal is timed, if work has been done for it already. */
  startedAt?: number;
}

const MAX_WAIT = 15_000;

/**
 * From half its threshold on, a source waits longer for each refusal. These cap the delay, as a multiple of the usual
 * one and in milliseconds.
 */
const MAX_DELAY = { times: 10, milliseconds: 5000 };

const IP_KINDS = ["address", "network"];

/** Guards the check of a shared secret against guessing. */
export class Defence {
  readonly settings: DefenceSettings;
  readonly #module: string;
  readonly #store: FailureStore;
  readonly #log: Log;
  readonly #meter: Meter;

  constructor(
    module: string,
    settings: DefenceSettings,
    { table, log, meter }: { table: Table; log: Log; meter: Meter },
  ) {
    this.settings = settings;
    this.#module = module;
    this.#store = new FailureStore(table);
    this.#log = log;
    this.#meter = meter;
  }

  /**
   * Runs `check`, which returns undefined for a wrong secret and for an unknown subject. A blocked subject gives
   * undefined too, and all three take the same time. A blocked source is refused outright, and adds to nobody's count.
   * An error that `check` throws does not count as a failure.
   */
  async attempt<T>(attempt: Attempt, check: () => Promise<T | undefined>): Promise<T | undefined> {
    const { isGuessable, startedAt = performance.now() } = attempt;
    const now = unixNow();
    const sources = this.#sourcesOf(attempt);
    const subject = attempt.subject &&
      !attempt.knownDevice && { thresholds: this.settings.account, ...attempt.subject };
    const all = subject ? [...sources, subject] : sources;
    let counted: Counted[];
    do {
      if (performance.now() - startedAt > MAX_WAIT) throw new Blocked("Too many attempts are under way. Try again.");
      const blocks = await this.#store.blocksOn(all, now);
      const onSource = blocks.find(({ kind }) => sources.some((source) => source.kind === kind));
      if (onSource) {
        const isExempt = attempt.isGenerated && blocks.every(({ kind }) => IP_KINDS.includes(kind));
        return (isExempt ? await check() : undefined) ?? refuse(onSource);
      }
      counted = blocks.length > 0 ? sources : all;
    } while (isGuessable && !(await this.#reserve(counted, now)));

    let share = 0;
    try {
      const outcome = await check();
      if (outcome !== undefined && counted === all) return outcome;
      const failed = await this.#fail(sources, now);
      share = failed.share;
      // A failure that blocks its source does not count against the subject, so one source cannot lock a subject out,
      // even at equal thresholds.
      if (subject && !failed.isBlocked && counted === all) await this.#fail([subject], now);
    } finally {
      if (isGuessable) await this.#release(counted, now);
    }
    this.#meter.add("FailedAttempts");
    await this.pause(startedAt, Math.max(1, (2 * share - 1) * MAX_DELAY.times));
    return undefined;
  }

  /** Throws if one of an attempt's sources is blocked. */
  async assertNotBlocked(attempt: Attempt): Promise<void> {
    const [block] = await this.#store.blocksOn(this.#sourcesOf(attempt), unixNow());
    if (block) refuse(block);
  }

  /** Whether the operator has named this address as one that many people share. */
  isShared(ip: string): boolean {
    return isWithin(ip, this.settings.sharedNetworks ?? []);
  }

  /** Counts a failure that was found elsewhere against an attempt's sources. */
  async report(attempt: Attempt): Promise<void> {
    await this.#fail(this.#sourcesOf(attempt), unixNow());
  }

  /** Waits until a refusal has taken its time. */
  pause(startedAt: number, times = 1): Promise<void> {
    const time = Math.min(times * this.settings.refusalMilliseconds, MAX_DELAY.milliseconds);
    return sleep(Math.max(startedAt + time - performance.now(), 0));
  }

  /**
   * Counts this attempt as in flight. If the others in flight could reach a threshold by failing, it backs off and
   * returns false.
   */
  async #reserve(counted: Counted[], now: number): Promise<boolean> {
    const isFull = await Promise.all(
      counted.map(async (each) => {
        const others = (await this.#store.addInFlight(each, 1, now)) - 1;
        return others > 0 && periodReached(await this.#store.failures(each, now), each.thresholds, now, others);
      }),
    );
    // An attempt that ended just before this one took its place may have brought a block.
    if (!isFull.some(Boolean) && (await this.#store.blocksOn(counted, now)).length === 0) return true;
    await this.#release(counted, now);
    await sleep(100 + Math.random() * 400);
    return false;
  }

  async #release(counted: Counted[], now: number): Promise<void> {
    await Promise.all(counted.map((each) => this.#store.addInFlight(each, -1, now)));
  }

  #sourcesOf({ sourceIp = "", reporter, caller, subject, knownDevice }: Attempt): Counted[] {
    const { address, network, sharedNetwork, sharedNetworks = [] } = this.settings;
    if (knownDevice) return [{ kind: "device", name: knownDevice, thresholds: address }];
    const names = sourcesOf(sourceIp);
    if (!names && !reporter) throw new Error("The gateway gave no source address");
    const place = (kind: string, name: string, thresholds: Counted["thresholds"]): Counted => ({
      kind,
      name: `${name}${reporter ? ` at ${reporter.name}` : ""}`,
      module: this.#module,
      thresholds,
    });
    const others = [caller, reporter].filter((source) => source !== undefined);
    if (!names) return others;
    const shared = sharedNetworks.find((range) => isWithin(sourceIp, [range]));
    if (!shared) return [place("address", names.address, address), place("network", names.network, network), ...others];
    // In a shared network, an address is blocked for one subject at a time.
    const own = subject ? [place("address", `${names.address} for ${subject.name}`, address)] : [];
    return [...own, place("network", shared, sharedNetwork), ...others];
  }

  /**
   * Counts a failure against each of `all`. `share` is the largest fraction of a daily threshold that any of them has
   * used.
   */
  async #fail(all: (Counted & ThresholdHooks)[], now: number): Promise<{ isBlocked: boolean; share: number }> {
    const result = { isBlocked: false, share: 0 };
    const count = async (counted: Counted & ThresholdHooks): Promise<void> => {
      await this.#store.addFailure(counted, now);
      const failures = await this.#store.failures(counted, now);
      result.share = Math.max(result.share, failuresWithin(failures, "day", now) / counted.thresholds.day);
      const period = periodReached(failures, counted.thresholds, now);
      if (!period || (await counted.isExempt?.())) return;
      await this.#store.block(counted, period, now);
      result.isBlocked = true;
      this.#meter.add("Blocks");
      this.#log.warn("Blocked", { kind: counted.kind, period });
      await counted.onReached?.();
    };
    await Promise.all(all.map(count));
    return result;
  }
}

function refuse({ kind, until }: Block): never {
  throw new Blocked(`Too many attempts from this ${kind} have failed. It is blocked until ${formatTime(until)}.`);
}
