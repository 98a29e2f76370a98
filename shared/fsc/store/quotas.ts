import { randomUUID } from "node:crypto";
import type { Item, Table } from "../../platform/table/table.ts";
import { SECONDS_PER_DAY } from "../../platform/time/time.ts";
import type { Contract } from "../contract/contract.ts";
import { FscError } from "../errors.ts";
import type { PeerLimits } from "../settings.ts";
import { openUsageKey, QUOTAS, senderPrefix } from "./pointers.ts";

/** A Contract's size in bytes. It counts until its `ttl`. */
type Usage = Item<number>;

/** Holds each Peer to its quota of the table. A Contract counts while it has not ended, and apart from that for a day. */
export class Quotas {
  readonly #table: Table;
  readonly #limits: PeerLimits;

  constructor(table: Table, limits: PeerLimits) {
    this.#table = table;
    this.#limits = limits;
  }

  /** Refuses a new Contract for which its sender has no room. It counts nothing. */
  assertRoom(sender: string, contract: Contract, now: number): Promise<void> {
    return this.#assertRoom(sender, usageOf(sender, contract, now), now);
  }

  /** Runs `store` if the sender has room for this new Contract, and counts it. */
  async within(sender: string, contract: Contract, now: number, store: () => Promise<void>): Promise<void> {
    const usage = usageOf(sender, contract, now);
    await this.#assertRoom(sender, usage, now);
    try {
      await this.#table.putMany(usage);
      // Again, or requests that are under way together could each take the last place.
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
