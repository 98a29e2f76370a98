import { setTimeout as sleep } from "node:timers/promises";
import type { Log } from "../log.ts";
import type { Meter } from "../metrics.ts";
import { Refusal } from "../refusal.ts";
import type { Table } from "../table.ts";
import { formatTime, unixNow } from "../time.ts";
import { Ledger } from "./ledger.ts";
import { sourcesOf } from "./sources.ts";
import type { Counted, DefenceSettings } from "./thresholds.ts";

/** The caller's address or network is blocked. That says nothing about any subject, so the caller may be told. */
export class Blocked extends Refusal {
  constructor(message: string) {
    super(429, "ERROR_CODE_BLOCKED", message);
  }
}

export interface Attempt {
  /** As the gateway saw it. */
  sourceIp: string;
  /** Whose secret is tried, whether or not there is such a one. Its thresholds are by default an account's. */
  subject?: Pick<Counted, "kind" | "name"> & Partial<Counted>;
}

/** Guards the check of a shared secret against guessing, as FTN8 asks in sections 2.1.2, 2.1.3, 2.1.7 and 2.14. */
export class Defence {
  readonly settings: DefenceSettings;
  readonly #ledger: Ledger;
  readonly #log: Log;
  readonly #meter: Meter;

  constructor(settings: DefenceSettings, { table, log, meter }: { table: Table; log: Log; meter: Meter }) {
    this.settings = settings;
    this.#ledger = new Ledger(table);
    this.#log = log;
    this.#meter = meter;
  }

  /**
   * Runs `check`, which answers undefined for a wrong secret and for an unknown subject. A blocked subject comes to
   * the same, and all three take the same time. A blocked source is refused outright, and adds to nobody's count.
   */
  async attempt<T>({ sourceIp, subject }: Attempt, check: () => Promise<T | undefined>): Promise<T | undefined> {
    const start = performance.now();
    const now = unixNow();
    const sources = this.#sources(sourceIp);
    const all = subject ? [...sources, { thresholds: this.settings.account, ...subject }] : sources;
    const blocks = await this.#ledger.blocksOn(all, now);
    const onSource = blocks.find(({ kind }) => sources.some((source) => source.kind === kind));
    if (onSource) {
      throw new Blocked(
        `Too many attempts from this ${onSource.kind} have failed. It is blocked until ${formatTime(onSource.until)}.`,
      );
    }

    const outcome = await check();
    if (outcome !== undefined && blocks.length === 0) return outcome;
    this.#meter.add("FailedAttempts");
    await Promise.all((blocks.length > 0 ? sources : all).map((counted) => this.#fail(counted, now)));
    await sleep(Math.max(start + this.settings.refusalMilliseconds - performance.now(), 0));
    return undefined;
  }

  #sources(ip: string): Counted[] {
    const names = sourcesOf(ip);
    if (!names) throw new Error("The gateway gave no source address");
    return (["address", "network"] as const).map((kind) => ({
      kind,
      name: names[kind],
      thresholds: this.settings[kind],
    }));
  }

  async #fail(counted: Counted, now: number): Promise<void> {
    const period = await this.#ledger.reached(counted, await this.#ledger.add(counted, 1, now), now);
    if (!period) return;
    await this.#ledger.block(counted, period, now);
    this.#meter.add("Blocks");
    this.#log.warn("Blocked", { kind: counted.kind, period });
  }
}
