// The history of an access, from the stored Contracts.
import { formatTime } from "../../platform/time/time.ts";
import { awaitedPeers, type ContractRecord, endersOf, milestonesOf, stateOf } from "../contract/record.ts";
import type { LocalPeer } from "../local-peer.ts";
import type { StoredAccess } from "../store/accesses.ts";
import type { GrantRecord } from "../store/contracts.ts";
import { type Access, accessIdOf, termsOf } from "./access.ts";
import type { AccessHistory, Ending, HistoryEntry } from "./history.ts";
import { OwnOutway } from "./own-outway.ts";

/** Reads accesses as they stand at one moment. */
export class AccessReader {
  readonly outway: OwnOutway;
  readonly #peer: LocalPeer;
  readonly #now: number;

  constructor(peer: LocalPeer, outway: OwnOutway, now: number) {
    this.outway = outway;
    this.#peer = peer;
    this.#now = now;
  }

  static async at(peer: LocalPeer, now: number): Promise<AccessReader> {
    const installed = peer.settings.outway ? await peer.certificates.get("outway") : undefined;
    return new AccessReader(peer, new OwnOutway(peer.id, installed), now);
  }

  async read(access: Access): Promise<AccessHistory> {
    return this.historyOf(await this.#peer.accesses.of(access));
  }

  historyOf({ id, access, grants, removed }: StoredAccess): AccessHistory {
    return { id, ...access, history: grants.map((each) => this.entryOf(each)), removed };
  }

  entryOf({ record, grant }: GrantRecord): HistoryEntry {
    const { hash, version, notBefore, notAfter, grants } = record.contract;
    const { accepted, ended } = milestonesOf(record, this.#peer.id);
    const sharedWith = new Set(grants.length > 1 ? grants.map(accessIdOf) : []);
    sharedWith.delete(accessIdOf(grant));
    return {
      hash,
      grantHash: grant.hash,
      state: stateOf(record, this.#now),
      version,
      notBefore: formatTime(notBefore),
      notAfter: formatTime(notAfter),
      awaiting: awaitedPeers(record),
      terms: termsOf(grant),
      outway: this.outway.fitOf(grant),
      acceptedAt: accepted === undefined ? undefined : new Date(accepted).toISOString(),
      ending: ended === undefined ? undefined : this.#endingOf(record, ended),
      isOnHold: record.hold && true,
      sharedWith: [...sharedWith],
    };
  }

  #endingOf(record: ContractRecord, at: number): Ending {
    const by = endersOf(record);
    return {
      hash: record.contract.hash,
      type: stateOf(record, this.#now) === "revoked" ? "revoke" : "reject",
      by,
      at: new Date(at).toISOString(),
      isWithdrawal: (record.isWithdrawn && by.length === 1) || undefined,
    };
  }
}
