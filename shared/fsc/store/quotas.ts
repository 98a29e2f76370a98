import { randomUUID } from "node:crypto";
import type { Item, Table } from "../../platform/table/table.ts";
import { recent } from "../../platform/time/cache.ts";
import { SECONDS_PER_DAY } from "../../platform/time/time.ts";
import type { Contract } from "../contract/contract.ts";
import { FscError } from "../errors.ts";
import type { PeerLimits } from "../settings.ts";
import { openUsageKey, QUOTAS, senderPrefix } from "./pointers.ts";

/** A Contract's size in bytes, which counts against a quota until the item's `ttl`. */
type Usage = Item<number>;

/** Up to this share of its quota, a sender is counted once for each Contract, and not also beforehand. */
const PLENTY_OF_ROOM = 0.8;

/**
 * Enforces two storage quotas for each Peer: on its Contracts that have not ended, and on those that it sent in the
 * last 24 hours.
 */
export class Quotas {
  readonly #table: Table;
  readonly #limits: PeerLimits;
  /** The share of its tightest limit that each sender had used when we last counted. */
  readonly #lastShare = recent<number>(1000);

  constructor(table: Table, limits: PeerLimits) {
    this.#table = table;
    this.#limits = limits;
  }

  /**
   * Refuses a new Contract that would exceed its sender's quota, before any work is done for it. Counting reads all of
   * the sender's usage, so for a sender that had plenty of room it is left to {@link within}.
   */
  async assertRoom(sender: string, contract: Contract, now: number): Promise<void> {
    const usage = usageOf(sender, contract, now);
    const { contracts, contractsPerDay, mebibytes } = this.#limits;
    const own = Math.max(1 / Math.min(contracts, contractsPerDay), (usage[0]?.data ?? 0) / (mebibytes * 2 ** 20));
    if ((this.#lastShare.get(sender) ?? 1) + own > PLENTY_OF_ROOM) await this.#assertRoom(sender, usage, now);
  }

  /** Runs `store` if the sender has room for this new Contract, and counts it. */
  async within(sender: string, contract: Contract, now: number, store: () => Promise<void>): Promise<void> {
    const usage = usageOf(sender, contract, now);
    await this.assertRoom(sender, contract, now);
    try {
      await this.#table.putMany(usage);
      // Check again after recording the usage. Otherwise concurrent requests could each take the last of the quota.
      await this.#assertRoom(sender, usage, now);
      await store();
    } catch (error) {
      await this.#table.deleteMany(usage).catch(() => undefined);
      throw error;
    }
  }

  async #assertRoom(sender: string, own: Usage[], now: number): Promise<void> {
    const prefix = senderPrefix(sender);
    const held = await this.#table.list<number>(QUOTAS, { prefix });
    const all = [...held.filter(({ sk, ttl = 0 }) => ttl > now && !own.some((entry) => entry.sk === sk)), ...own];
    const { contracts, contractsPerDay, mebibytes } = this.#limits;
    const kinds = [
      { kind: "open", most: contracts, what: "that have not ended", advice: "Revoke some first" },
      { kind: "day", most: contractsPerDay, what: "in 24 hours", advice: "Try again later" },
    ];
    this.#lastShare.delete(sender);
    let share = 0;
    for (const { kind, most, what, advice } of kinds) {
      const usage = all.filter(({ sk }) => sk.startsWith(prefix + kind));
      const bytes = usage.reduce((sum, { data }) => sum + data, 0);
      share = Math.max(share, usage.length / most, bytes / (mebibytes * 2 ** 20));
      if (share <= 1) continue;
      const limit = usage.length > most ? `${most} Contracts` : `${mebibytes} MiB of Contracts`;
      throw new FscError(
        "ERROR_CODE_TOO_MANY_CONTRACTS",
        `This Peer takes at most ${limit} ${what} from one Peer. ${advice}.`,
      );
    }
    this.#lastShare.set(sender, share);
  }
}

function usageOf(sender: string, contract: Contract, now: number): Usage[] {
  const data = Buffer.byteLength(JSON.stringify(contract.content));
  return [
    { ...openUsageKey(sender, contract), data, ttl: contract.notAfter },
    { pk: QUOTAS, sk: `${senderPrefix(sender)}day ${randomUUID()}`, data, ttl: now + SECONDS_PER_DAY },
  ];
}
