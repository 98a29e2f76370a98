// The history of an access, from the stored Contracts.
import type { ReadBudget } from "../../platform/table/paging.ts";
import { formatTime } from "../../platform/time/time.ts";
import type { Contract, Grant } from "../contract/contract.ts";
import { awaitedPeers, type ContractRecord, endersOf, milestonesOf, stateOf } from "../contract/record.ts";
import type { LocalPeer } from "../local-peer.ts";
import type { StoredAccess } from "../store/accesses.ts";
import type { GrantRecord } from "../store/contracts.ts";
import { type Access, accessId, accessIdOf, termsOf } from "./access.ts";
import type { AccessHistory, Ending, HistoryEntry } from "./history.ts";
import { OwnOutway } from "./own-outway.ts";

/** Reads accesses as they stand at one moment. */
export class AccessReader {
  readonly outway: OwnOutway;
  readonly #peer: LocalPeer;
  readonly #now: number;
  readonly #read = new Map<string, Promise<AccessHistory>>();
  readonly #accessIds = new WeakMap<Contract, string[]>();

  constructor(peer: LocalPeer, outway: OwnOutway, now: number) {
    this.outway = outway;
    this.#peer = peer;
    this.#now = now;
  }

  static async at(peer: LocalPeer, now: number): Promise<AccessReader> {
    const installed = peer.settings.outway ? await peer.certificates.get("outway") : undefined;
    return new AccessReader(peer, new OwnOutway(peer.id, installed), now);
  }

  /** Each access is read once, however many Grants it is asked for. */
  read(access: Access, budget?: ReadBudget): Promise<AccessHistory> {
    const id = accessId(access);
    const read = this.#read.get(id) ?? this.#peer.accesses.of(access, budget).then((stored) => this.historyOf(stored));
    this.#read.set(id, read);
    return read;
  }

  historyOf({ id, access, grants, removed }: StoredAccess): AccessHistory {
    return { id, ...access, history: grants.map((each) => this.entryOf(each)), removed };
  }

  entryOf({ record, grant }: GrantRecord): HistoryEntry {
    const { hash, version, notBefore, notAfter } = record.contract;
    const { received, accepted, ended } = milestonesOf(record, this.#peer.id);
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
      receivedAt: received === undefined ? undefined : new Date(received).toISOString(),
      acceptedAt: accepted === undefined ? undefined : new Date(accepted).toISOString(),
      isUnasked: record.isUnasked,
      ending: ended === undefined ? undefined : this.#endingOf(record, ended, accepted !== undefined),
      isOnHold: record.hold && true,
      sharedWith: this.#sharedWith(record.contract, grant),
    };
  }

  #sharedWith(contract: Contract, grant: Grant): string[] {
    if (contract.grants.length === 1) return [];
    const ids = this.#accessIds.get(contract) ?? contract.grants.map(accessIdOf);
    this.#accessIds.set(contract, ids);
    const own = ids[contract.grants.findIndex(({ hash }) => hash === grant.hash)];
    return [...new Set(ids)].filter((id) => id !== own);
  }

  #endingOf(record: ContractRecord, at: number, wasAccepted: boolean): Ending {
    const by = endersOf(record);
    // Any Peer can make up a Contract with a Grant for an access of ours, and reject it.
    const isStrange = !wasAccepted && !by.includes(this.#peer.id);
    return {
      hash: record.contract.hash,
      type: stateOf(record, this.#now) === "revoked" ? "revoke" : "reject",
      by,
      at: new Date(at).toISOString(),
      isMoot: isStrange || (record.isWithdrawn && by.length === 1) || undefined,
    };
  }
}
