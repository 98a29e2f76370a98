import { randomUUID } from "node:crypto";
import type { Item, Table } from "../../platform/table/table.ts";
import { SECONDS_PER_DAY } from "../../platform/time/time.ts";
import type { Contract } from "../contract/contract.ts";
import { FscError } from "../errors.ts";
import type { PeerLimits } from "../settings.ts";
import { openUsageKey, QUOTAS, senderPrefix } from "./pointers.ts";

/** A Contract's size in bytes, which counts against a quota until the item's `ttl`. */
type Usage = Item<number>;

/**
 * Enforces two storage quotas for each Peer: on its Contracts that have not ended, and on those that it sent in the
 * last 24 hours.
 */
export class Quotas {
  readonly #table: Table;
  readonly #limits: PeerLimits;

  constructor(table: Table, limits: PeerLimits) {
    this.#table = table;
    this.#limits = limits;
  }

  /** Refuses a new Contract that would exceed its sender's quota, without recording any usage. */
  assertRoom(sender: string, contract: Contract, now: number): Promise<void> {
    return this.#assertRoom(sender, usageOf(sender, contract, now), now);
  }

  /** Runs `store` if the sender has room for this new Contract, and counts it. */
  async within(sender: string, contract: Contract, now: number, store: () => Promise<void>): Promise<void> {
    const usage = usageOf(sender, contract, now);
    await this.#assertRoom(sender, usage, now);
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
    for (const { kind, most, what, advice } of kinds) {
      const usage = all.filter(({ sk }) => sk.startsWith(prefix + kind));
      if (usage.length <= most && usage.reduce((sum, { data }) => sum + data, 0) <= mebibytes * 2 ** 20) continue;
      const limit = usage.length > most ? `${most} Contracts` : `${mebibytes} MiB of Contracts`;
      throw new FscError(
        "ERROR_CODE_TOO_MANY_CONTRACTS",
        `This Peer takes at most ${limit} ${what} from one Peer. ${advice}.`,
      );
    }
  }
}

function usageOf(sender: string, contract: Contract, now: number): Usage[] {
  const data = Buffer.byteLength(JSON.stringify(contract.content));
  return [
    { ...openUsageKey(sender, contract), data, ttl: contract.notAfter },
    { pk: QUOTAS, sk: `${senderPrefix(sender)}day ${randomUUID()}`, data, ttl: now + SECONDS_PER_DAY },
  ];
}
