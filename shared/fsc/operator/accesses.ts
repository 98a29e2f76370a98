// Accesses as operators and their scripts see and end them.
import { Conflict, InvalidRequest, NotFound } from "../../platform/input/refusal.ts";
import { quote } from "../../platform/input/text.ts";
import { collectPage, type Page, type PageRequest, type ReadBudget } from "../../platform/table/paging.ts";
import { mapConcurrently } from "../../platform/time/work.ts";
import { ACCESS_ID, type Access, accessOf, shortAccessId } from "../access/access.ts";
import {
  type AccessHistory,
  type AccessState,
  accessStateOf,
  type Ending,
  type HistoryEntry,
  isOpenEntry,
  lastToEnd,
  type Request,
  requestOf,
  standingEnding,
} from "../access/history.ts";
import { accessNamed } from "../access/link.ts";
import { AccessReader } from "../access/read.ts";
import type { Grant } from "../contract/contract.ts";
import { type ContractRecord, isOpen } from "../contract/record.ts";
import { SERVICE_NAME } from "../contract/service.ts";
import type { LocalPeer } from "../local-peer.ts";
import { endAll } from "../manager/decide.ts";
import type { Manager } from "../manager/manager.ts";
import type { StoredAccess } from "../store/accesses.ts";
import { accessGroup } from "../store/pointers.ts";
import type { PublishedService } from "./directory.ts";

/** How an access stands. Times are ISO 8601. */
export interface Standing {
  id: string;
  state: AccessState;
  /** The hashes of its valid Contracts, newest first, and when the last of them ends. */
  valid: string[];
  notAfter?: string;
  /** Those of the Contracts that are not valid yet. While it is valid, they are renewals. */
  pending: string[];
  /** The IDs of the other accesses that would end with it, since an open Contract that we accepted is also for them. */
  sharedWith: string[];
}

export interface AccessView extends AccessHistory, Standing, Pick<Grant, "properties" | "externalReference"> {
  /** The hashes of all its Contracts, newest first. */
  contracts: string[];
  /** Whether there are earlier ones than those. */
  hasMore?: boolean;
  /** Set while only a person can ask for it again. */
  ending?: Ending;
  /** Why calls fail although it is valid. */
  problem?: string;
}

/** The access of one Grant of a Contract, with each list cut short. `request` is there while it is proposed. */
export interface GrantStanding extends Standing {
  request?: Request;
}

/** The Contract by which our Outway may call a Service in our own name, or with which we have asked to. */
export interface OwnAccess {
  hash: string;
  state: "valid" | "proposed";
  notAfter: string;
}

const AT_ONCE = 25;
const MAX_ROUNDS = 5;
const MAX_LISTED = 20;

function standingOf(access: AccessHistory): Standing {
  const { id, history } = access;
  const inState = (wanted: HistoryEntry["state"]): HistoryEntry[] => history.filter(({ state }) => state === wanted);
  return {
    id,
    state: accessStateOf(access),
    valid: hashesOf(inState("valid")),
    notAfter: lastToEnd(inState("valid"))?.notAfter,
    pending: hashesOf(inState("proposed")),
    sharedWith: [
      ...new Set(history.flatMap((entry) => (isOpenEntry(entry) && entry.acceptedAt ? entry.sharedWith : []))),
    ],
  };
}

function hashesOf(entries: HistoryEntry[]): string[] {
  return [...new Set(entries.map(({ hash }) => hash))];
}

/** Makes views for one request, and reads each of our Services once. */
export async function accessViewer(
  peer: LocalPeer,
  now: number,
): Promise<(stored: StoredAccess) => Promise<AccessView>> {
  const reader = await AccessReader.at(peer, now);
  const offered = new Map<string, boolean>();
  const problemOf = async ({ kind, peerId, service, history }: AccessHistory): Promise<string | undefined> => {
    const valid = history.filter(({ state }) => state === "valid");
    if (valid.length === 0) return undefined;
    if (valid.every(({ isOnHold }) => isOnHold)) return "It is on hold after a restore from backup.";
    if (valid.every(({ outway = "installed" }) => outway !== "installed")) {
      return "It is for another Outway, or for a key that this peer's Outway does not have now.";
    }
    if (kind === "publication" || peerId !== peer.id) return undefined;
    if (!offered.has(service)) offered.set(service, (await peer.services.get(service)) !== undefined);
    return offered.get(service) ? undefined : "The Service is not offered now. Calls pass again if it is added.";
  };
  return async (stored) => {
    const access = reader.historyOf(stored);
    const { history } = access;
    // What is shown of its terms is from the newest Contract in force, or else from the newest of all.
    const shown = Math.max(
      history.findIndex(({ state }) => state === "valid"),
      0,
    );
    const { properties, externalReference } = stored.grants[shown]?.grant ?? {};
    return {
      ...access,
      ...standingOf(access),
      contracts: hashesOf(history),
      hasMore: stored.hasMore || undefined,
      properties,
      externalReference,
      ending: standingEnding(access, history[shown]?.terms ?? {}),
      problem: await problemOf(access),
    };
  };
}

export interface AccessQuery extends Pick<PageRequest, "cursor" | "limit"> {
  service?: string;
  state?: AccessState;
  matches?: (stored: StoredAccess) => boolean;
}

/** One page of accesses, by their Service's name. */
export async function listAccesses(peer: LocalPeer, query: AccessQuery, now: number): Promise<Page<AccessView>> {
  const { service, state, matches } = query;
  const viewOf = await accessViewer(peer, now);
  const prefix = service === undefined ? undefined : `${service} `;
  return collectPage(`accesses ${prefix ?? ""}`, { ...query, descending: false }, async function* ({ after }, budget) {
    if (prefix && after !== undefined && !after.startsWith(prefix)) return;
    for await (const [position, stored] of peer.accesses.scan({ prefix, after }, budget)) {
      const value = stored && (matches?.(stored) ?? true) ? await viewOf(stored) : undefined;
      if (value && value.state === (state ?? value.state)) yield { position, value };
      if (budget.isSpent) yield { position };
    }
  });
}

/** The one access whose ID starts with what the operator typed. */
export async function findAccess(peer: LocalPeer, typed: string): Promise<StoredAccess> {
  if (!ACCESS_ID.test(typed)) {
    throw new InvalidRequest(`${quote(typed)} is not the ID of an access. 'peerway access list' shows those.`);
  }
  let found: StoredAccess | undefined;
  for await (const [, stored] of peer.accesses.scan({ prefix: accessGroup(typed) })) {
    if (stored && found) throw new InvalidRequest(`Several IDs start with ${quote(typed)}. Give more of it.`);
    found ??= stored;
  }
  if (!found) throw new NotFound(`There is no access ${quote(typed)}. 'peerway access list' shows those there are.`);
  return found;
}

/** The accesses by which Peers may call one of our Services, or have asked to. */
export async function callersOf(peer: LocalPeer, service: string, now: number): Promise<StoredAccess[]> {
  const callers: StoredAccess[] = [];
  for await (const [, stored] of peer.accesses.scan({ prefix: `${service} ` })) {
    if (stored?.access.kind !== "connection" || stored.access.peerId !== peer.id) continue;
    const grants = stored.grants.filter(({ record }) => isOpen(record, now));
    if (grants.length > 0) callers.push({ ...stored, grants });
  }
  return callers;
}

/**
 * Revokes or rejects every open Contract of these accesses, and returns those. A Contract ends as a whole, so this is
 * refused if one is also for an access that is neither among them nor `mayEndToo`.
 */
export async function endAccesses(
  manager: Manager,
  accesses: Access[],
  mayEndToo: (id: string) => boolean,
  now: number,
): Promise<ContractRecord[]> {
  const { peer } = manager;
  const reader = await AccessReader.at(peer, now);
  const ended: ContractRecord[] = [];
  // A renewal may have been accepted while the first round was signing.
  for (let round = 0; round < MAX_ROUNDS; round++) {
    const stored = await mapConcurrently(accesses, AT_ONCE, (access) => peer.accesses.of(access));
    const own = new Set(stored.map(({ id }) => id));
    const others = new Set(stored.flatMap((each) => standingOf(reader.historyOf(each)).sharedWith));
    const spared = [...others].filter((id) => !own.has(id) && !mayEndToo(id));
    if (spared.length > 0) {
      const names = spared.slice(0, MAX_LISTED).map(shortAccessId).join(", ");
      throw new Conflict(
        `A Contract ends as a whole, and one of these also gives other access: ${names}. ` +
          "To end that Contract all the same, use 'peerway access end --with-others'.",
      );
    }
    const records = stored.flatMap(({ grants }) => grants.map(({ record }) => record));
    const open = new Map(records.filter((record) => isOpen(record, now)).map((record) => [record.contract.iv, record]));
    if (open.size === 0) return ended;
    ended.push(...(await endAll(manager, [...open.values()], now)));
  }
  throw new Conflict("New Contracts for this access keep arriving. Run this again.");
}

/** For each Grant of a Contract, how its access stands. */
export async function standingsOf(
  reader: AccessReader,
  record: ContractRecord,
  budget?: ReadBudget,
): Promise<GrantStanding[]> {
  return mapConcurrently(record.contract.grants, AT_ONCE, async (grant) => {
    const [access, entry] = [await reader.read(accessOf(grant), budget), reader.entryOf({ record, grant })];
    const { valid, pending, sharedWith, ...standing } = standingOf(access);
    return {
      ...standing,
      valid: valid.slice(0, MAX_LISTED),
      pending: pending.slice(0, MAX_LISTED),
      sharedWith: sharedWith.slice(0, MAX_LISTED),
      request: entry.state === "proposed" ? requestOf(access, entry) : undefined,
    };
  });
}

/** Adds to each Service the access that we have. A valid Contract goes first, and then the one that lasts longest. */
export async function withOwnAccess(
  peer: LocalPeer,
  services: PublishedService[],
  now: number,
): Promise<(PublishedService & { access?: OwnAccess })[]> {
  const reader = await AccessReader.at(peer, now);
  if (!reader.outway.key) return services;
  return mapConcurrently(services, AT_ONCE, async (published) => {
    const { peerId, name: service, delegator: serviceDelegator } = published;
    // A Directory's list is other people's text, and the name becomes a key.
    if (!SERVICE_NAME.test(service)) return published;
    const { history } = await reader.read(accessNamed({ peerId, service, serviceDelegator }, peer.id));
    const ours = history.filter((entry) => isOpenEntry(entry) && entry.acceptedAt && entry.outway === "installed");
    const valid = lastToEnd(ours.filter(({ state }) => state === "valid"));
    const { hash, notAfter = "" } = valid ?? lastToEnd(ours) ?? {};
    return { ...published, access: hash ? { hash, state: valid ? "valid" : "proposed", notAfter } : undefined };
  });
}
