import type { LocalPeer } from "../../shared/fsc/local-peer.ts";
import type { TrafficMetric } from "../../shared/fsc/metrics.ts";
import { TrafficCounter } from "../../shared/fsc/traffic/counter.ts";
import { addTo, emptyTally, type Outcome, rowOf, type Tally } from "../../shared/fsc/traffic/tally.ts";
import { shorten } from "../../shared/platform/input/text.ts";
import type { PendingCall } from "./route.ts";

/** The window of the error rate, and the fewest errors that count, so that one failed call raises no alarm. */
const ERROR_RATE = { minutes: 5, leastErrors: 5 };

/** Records each call's outcome in the traffic counts, the metrics and, if it is enabled, the access log. */
export class Outcomes {
  readonly #peer: LocalPeer;
  readonly #direction: Tally["direction"];
  readonly #counter: TrafficCounter | undefined;
  /** The tallies of the last minutes, the present one first. */
  #minutes = [new Map<string, Tally>()];

  constructor(peer: LocalPeer, direction: Tally["direction"]) {
    this.#peer = peer;
    this.#direction = direction;
    if (peer.settings.trafficCounts)
      this.#counter = new TrafficCounter(peer, direction, (tallies) => this.#note(tallies));
  }

  record({ exchange, about }: PendingCall, outcome: Outcome, code: string | undefined): void {
    const { service, peerId, client, target = "" } = about;
    if (service !== undefined && peerId !== undefined) this.#counter?.count(service, peerId, outcome);
    if (!this.#peer.settings.accessLog) return;
    const { transactionId, method } = exchange;
    const path = shorten(target.split(/[?#;]/, 1)[0] ?? "", 500);
    const milliseconds = Math.round(outcome.milliseconds * 10) / 10;
    // The field is `serviceName` because the logger already uses `service` for the component's name.
    const line = { transactionId, serviceName: service, peerId, client, method, path, ...outcome, milliseconds, code };
    this.#peer.log.info("Call", line);
  }

  /** Runs once a minute. Logs a line per Service and Peer for the dashboard, and adds the alarm's error rate metric. */
  report(): void {
    const { log, meter } = this.#peer;
    for (const tally of this.#minutes[0]?.values() ?? []) {
      const { service, direction, peerId, calls, errors, latency } = rowOf(tally);
      log.info("Traffic", { serviceName: service, direction, peerId, calls, errors, p95: latency.p95 });
    }
    const byService = new Map<string, Tally>();
    for (const minute of this.#minutes) for (const tally of minute.values()) merge(byService, tally.service, tally);
    const rates = [...byService.values()]
      .map(rowOf)
      .map(({ calls, errors }) => (errors < ERROR_RATE.leastErrors ? 0 : (100 * errors) / calls));
    if (this.#direction === "incoming" && rates.length > 0)
      meter.add<TrafficMetric>("ServiceErrorPercent", Math.max(...rates));
    this.#minutes = [new Map(), ...this.#minutes.slice(0, ERROR_RATE.minutes - 1)];
  }

  async close(): Promise<void> {
    await this.#counter?.write();
  }

  #note(tallies: Tally[]): void {
    const [present = new Map()] = this.#minutes;
    for (const tally of tallies) merge(present, `${tally.service} ${tally.peerId}`, tally);
  }
}

function merge(totals: Map<string, Tally>, key: string, tally: Tally): void {
  const total = totals.get(key) ?? emptyTally(tally);
  addTo(total, tally);
  totals.set(key, total);
}
