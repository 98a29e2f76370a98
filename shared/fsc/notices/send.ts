import { groupBy } from "../../platform/input/lists.ts";
import type { Key } from "../../platform/table/table.ts";
import { SECONDS_PER_DAY } from "../../platform/time/time.ts";
import { AccessReader } from "../access/read.ts";
import { type Contract, digestOf } from "../contract/contract.ts";
import type { ContractRecord } from "../contract/record.ts";
import type { LocalPeer } from "../local-peer.ts";
import { standingsOf } from "../operator/accesses.ts";
import { expiringAlone } from "../operator/survey.ts";
import { MAX_CONTRACTS_LISTED, type Notice, type NoticeContext, noticeOf, type Reason } from "./wording.ts";

export interface SendOptions extends Pick<NoticeContext, "languages" | "linkTo"> {
  publish: (notice: Notice) => Promise<unknown>;
  /** Unix milliseconds. */
  until: number;
}

const REMIND_AFTER = 7 * SECONDS_PER_DAY;
const MAX_SCANNED = 500;

/**
 * Sends a notice about each Contract that awaits our decision or ends soon, and repeats it each week. The Contracts of
 * one Peer share a notice, so that no Peer can fill a mailbox or bury another's. A notice that could not be marked as
 * sent is sent again.
 */
export async function sendNotices(
  peer: LocalPeer,
  now: number,
  { publish, until, ...how }: SendOptions,
): Promise<void> {
  // Notices need the index of accesses, which the delivery function builds within minutes of an upgrade.
  if (!(await peer.accesses.isIndexed())) return;
  const due: [Reason, ContractRecord[]][] = [
    ["undecided", await peer.undecided.awaitingUs(now, MAX_SCANNED)],
    ["expiring", await expiringAlone(peer, now, MAX_SCANNED)],
  ];
  for (const [reason, records] of due) {
    const keyOf = ({ hash }: Contract): Key => ({ pk: "notices", sk: `${reason} ${digestOf(hash)}` });
    const marks = await peer.table.getMany(records.map(({ contract }) => keyOf(contract)));
    const notified = new Set(marks.flatMap(({ sk, ttl = 0 }) => (now < ttl ? sk : [])));
    const byPeer = groupBy(
      records.filter((record) => !notified.has(keyOf(record.contract).sk)),
      ({ signatures }) => signatures.find(({ peerId }) => peerId !== peer.id)?.peerId,
    );
    for (const ofPeer of byPeer.values()) {
      if (Date.now() >= until) return;
      const contracts = ofPeer.map(({ contract }) => contract);
      const names = await namesOn(peer, contracts.slice(0, MAX_CONTRACTS_LISTED));
      const reader = await AccessReader.at(peer, now);
      const standings = await Promise.all(
        ofPeer.slice(0, MAX_CONTRACTS_LISTED).map((record) => standingsOf(reader, record)),
      );
      await publish(noticeOf(reason, contracts, { ...how, ownPeerId: peer.id, names, standings }));
      await peer.table.putMany(contracts.map((each) => ({ ...keyOf(each), data: true, ttl: now + REMIND_AFTER })));
      peer.log.info("Sent a notice", { reason, contracts: contracts.length });
    }
  }
}

async function namesOn(peer: LocalPeer, contracts: Contract[]): Promise<Map<string, string>> {
  const known = await peer.peers.getMany(contracts.flatMap(({ peers }) => peers));
  if (await peer.certificates.get("signing")) known.push(await peer.describe());
  return new Map(known.map(({ id, name }) => [id, name]));
}
