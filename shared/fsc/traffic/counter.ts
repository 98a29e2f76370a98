import { randomBytes } from "node:crypto";
import { SECONDS_PER_DAY } from "../../platform/time/time.ts";
import type { LocalPeer } from "../local-peer.ts";
import { padded } from "../store/pointers.ts";
import { addTo, count, emptyTally, type Outcome, STEPS, type Step, type Tally, trafficPartition } from "./tally.ts";

/** The tallies of one minute or hour. */
interface Period {
  step: Step;
  /** Unix seconds. */
  start: number;
  tallies: Map<string, Tally>;
  isChanged: boolean;
}

/**
 * This many tallies fit in one item, even with the longest of names. Further pairs of Service and Peer share one tally.
 */
const MAX_TALLIES = 500;
const OTHER = "(other)";

/** A write costs by its size, so a task with many tallies writes them less often. */
const WRITE_PERIOD = { least: 5000, perTally: 500, most: 60_000 };

/** Counts a task's calls. Each task has an item of its own for each minute and each hour, which it writes anew. */
export class TrafficCounter {
  readonly #peer: Pick<LocalPeer, "table" | "log">;
  readonly #direction: Tally["direction"];
  readonly #task = randomBytes(9).toString("base64url");
  /** The calls since the last write. */
  #fresh = new Map<string, Tally>();
  #minute = 0;
  #periods: Period[] = [];
  #timer: NodeJS.Timeout | undefined;
  #writing: Promise<void> = Promise.resolve();
  readonly #onTallies: (tallies: Tally[]) => void;

  /** `onTallies` gets each call's counts once, some seconds after the call. */
  constructor(
    peer: Pick<LocalPeer, "table" | "log">,
    direction: Tally["direction"],
    onTallies: (tallies: Tally[]) => void,
  ) {
    this.#peer = peer;
    this.#direction = direction;
    this.#onTallies = onTallies;
  }

  count(service: string, peerId: string, outcome: Outcome): void {
    const minute = Math.floor(Date.now() / 60_000) * 60;
    if (minute !== this.#minute) this.#rollUp();
    this.#minute = minute;
    count(tallyIn(this.#fresh, { direction: this.#direction, service, peerId }), outcome);
    this.#timer ??= setTimeout(() => void this.write(), this.#writeInterval()).unref();
  }

  /** Stores what has changed. What fails is stored with the next write, unless its minute is long past by then. */
  write(): Promise<void> {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#rollUp();
    this.#writing = this.#writing.then(() => this.#store());
    return this.#writing;
  }

  #writeInterval(): number {
    const { least, perTally, most } = WRITE_PERIOD;
    return Math.min(Math.max(least, ...this.#periods.map(({ tallies }) => tallies.size * perTally)), most);
  }

  #rollUp(): void {
    const fresh = [...this.#fresh.values()];
    if (fresh.length === 0) return;
    this.#fresh = new Map();
    for (const step of ["minute", "hour"] as const) {
      const start = this.#minute - (this.#minute % STEPS[step].seconds);
      let period = this.#periods.find((each) => each.step === step && each.start === start);
      if (!period) {
        period = { step, start, tallies: new Map(), isChanged: true };
        this.#periods.push(period);
      }
      for (const tally of fresh) addTo(tallyIn(period.tallies, tally), tally);
      period.isChanged = true;
    }
    this.#onTallies(fresh);
  }

  async #store(): Promise<void> {
    for (const period of this.#periods.filter(({ isChanged }) => isChanged)) {
      const { step, start, tallies } = period;
      period.isChanged = false;
      const ttl = start + STEPS[step].keepDays * SECONDS_PER_DAY;
      const data = JSON.stringify([...tallies.values()]);
      await this.#peer.table
        .put({ pk: trafficPartition(step), sk: `${padded(start)} ${this.#task}`, data, ttl })
        .catch((error: unknown) => {
          period.isChanged = true;
          this.#peer.log.warn("Could not store the traffic counts", { error });
        });
    }
    const age = ({ step, start }: Period): number => this.#minute - start - STEPS[step].seconds;
    this.#periods = this.#periods.filter((period) => age(period) < (period.isChanged ? 600 : 0));
  }
}

function tallyIn(tallies: Map<string, Tally>, of: Pick<Tally, "direction" | "service" | "peerId">): Tally {
  const key = `${of.service} ${of.peerId}`;
  const held = tallies.get(key);
  if (held) return held;
  if (tallies.size >= MAX_TALLIES && of.service !== OTHER)
    return tallyIn(tallies, { ...of, service: OTHER, peerId: OTHER });
  const tally = emptyTally(of);
  tallies.set(key, tally);
  return tally;
}
