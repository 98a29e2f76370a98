// What the Contracts of one access come to. The peer and the command both judge by these functions, from the same JSON.
import { BACKDATE, SECONDS_PER_DAY, secondsOf } from "../../platform/time/time.ts";
import { type FscVersion, shortHash } from "../contract/contract.ts";
import type { ContractState } from "../contract/record.ts";
import { type Access, differences, isSameTerms, type TermName, type Terms } from "./access.ts";

export const ACCESS_STATES = ["proposed", "valid", "ended"] as const;
export type AccessState = (typeof ACCESS_STATES)[number];

/** Which of our Outways a Grant names: the installed one, the installed one by a key that it had before, or another. */
export const OUTWAY_FITS = ["installed", "former", "other"] as const;
export type OutwayFit = (typeof OUTWAY_FITS)[number];

/** The reject or revoke that ended a Contract. Times are ISO 8601 in this file. */
export interface Ending {
  hash: string;
  type: "reject" | "revoke";
  /** The Peers that signed one. */
  by: string[];
  /** When we stored the first, by our own clock. */
  at: string;
  /** It binds no program: we took back a publication that was not wanted, or others ended what we never accepted. */
  isMoot?: boolean;
}

/** An ending that outlasts its Contract, with the terms that the Contract had. */
export interface RemovedEnding extends Ending {
  terms: Terms;
}

/** One Grant of an access, and how its Contract stands. */
export interface HistoryEntry {
  /** The Contract's hash. */
  hash: string;
  grantHash: string;
  state: ContractState;
  version: FscVersion;
  notBefore: string;
  notAfter: string;
  /** The Peers that have yet to accept. */
  awaiting: string[];
  terms: Terms;
  /** Set if the Grant is for an Outway of ours. */
  outway?: OutwayFit;
  /** When we first stored it and when we accepted it, by our own clock. An earlier release did not note the first. */
  receivedAt?: string;
  acceptedAt?: string;
  /** We accepted it without an operator. */
  isUnasked?: boolean;
  ending?: Ending;
  /** Set after a restore from backup, while it gives no access. */
  isOnHold?: boolean;
  /** The IDs of the other accesses that the Contract has Grants for. */
  sharedWith: string[];
}

export interface AccessHistory extends Access {
  id: string;
  /** Newest first. */
  history: HistoryEntry[];
  /** The endings that still count, of Contracts that retention has removed. */
  removed: RemovedEnding[];
}

/** How a proposal relates to what came before it. */
export interface Request {
  /** The valid Contract that it would renew. */
  renews?: string;
  /** Where it differs from that one. */
  changes: (TermName | "longer" | "later")[];
  /** If a person has ended the access, or turned down its renewal. */
  afterEnding?: Ending;
}

/** A Contract is near its end in its last so many days. */
export const RENEWAL_DAYS = 14;

/** Longer than a request lasts, and so than a rule's acceptance can be under way. In seconds. */
const UNDER_WAY = 60;

export function isOpenEntry({ state }: HistoryEntry): boolean {
  return state === "valid" || state === "proposed";
}

export function accessStateOf({ history }: Pick<AccessHistory, "history">): AccessState {
  if (history.some(({ state }) => state === "valid")) return "valid";
  return history.some(isOpenEntry) ? "proposed" : "ended";
}

export function lengthOf({ notBefore, notAfter }: HistoryEntry): number {
  return secondsOf(notAfter) - secondsOf(notBefore);
}

/** The number of days to ask for, to get a Contract that is exactly as long. */
export function daysOf(entry: HistoryEntry): number {
  return Math.max(lengthOf(entry) - BACKDATE, 1) / SECONDS_PER_DAY;
}

export function lastToEnd(entries: HistoryEntry[]): HistoryEntry | undefined {
  return entries.toSorted((one, other) => secondsOf(other.notAfter) - secondsOf(one.notAfter))[0];
}

/** When a successor is due. For a Contract of under six weeks that is in its last third, or it would always be. */
export function renewalTime(notBefore: number, notAfter: number): number {
  return notAfter - Math.min(RENEWAL_DAYS * SECONDS_PER_DAY, (notAfter - notBefore) / 3);
}

export function isNearEnd({ notBefore, notAfter }: HistoryEntry, now: number): boolean {
  return now >= renewalTime(secondsOf(notBefore), secondsOf(notAfter));
}

/**
 * The ending that keeps a program from asking for an access on these terms, or from accepting it. With `by`, only that
 * Peer's count. While the same properties are in force, it does not matter that others were turned down.
 */
export function standingEnding(
  { history, removed }: Pick<AccessHistory, "history" | "removed">,
  terms: Terms,
  by?: string,
): Ending | undefined {
  const counts = (ending: Ending): boolean => !ending.isMoot && (by === undefined || ending.by.includes(by));
  const isAlike = (each: { terms: Terms }): boolean => isSameTerms(each.terms, terms, ["properties"]);
  const alike = history.filter(isAlike);
  const isInForce = alike.some(({ state }) => state === "valid");
  const ofAlike = notOverridden(alike, removed.filter(isAlike));
  return [...ofAlike, ...(isInForce ? [] : notOverridden(history, removed))].find(counts);
}

/** Whether the ending of this Contract still keeps programs from asking for its terms, or from accepting them. */
export function endingStillCounts({ history }: AccessHistory, { ending, terms }: HistoryEntry): boolean {
  const alike = history.filter((entry) => isSameTerms(entry.terms, terms, ["properties"]));
  return notOverridden(alike, []).some(({ hash, isMoot }) => hash === ending?.hash && !isMoot);
}

export function describeEnding({ hash, type, by }: Ending): string {
  return `Peer ${by.join(" and Peer ")} ${type === "revoke" ? "revoked" : "rejected"} Contract ${shortHash(hash)}.`;
}

function notOverridden(entries: HistoryEntry[], removed: RemovedEnding[]): Ending[] {
  const ended = [...entries, ...removed.map(({ terms: _, ...ending }) => ({ ending, acceptedAt: undefined }))];
  return ended.flatMap(({ ending, acceptedAt }) =>
    ending && !entries.some((entry) => overrides(entry, ending, acceptedAt)) ? ending : [],
  );
}

/**
 * Whether a Contract takes the place of one that was ended. It does if we accepted it afterwards, which takes a person,
 * unless a rule's acceptance was already under way. It also does if it is an agreed successor that went on: to end the
 * older of the two is only to tidy up.
 */
function overrides(entry: HistoryEntry, ending: Ending, endedWasAcceptedAt?: string): boolean {
  const { acceptedAt } = entry;
  if (acceptedAt === undefined || entry.hash === ending.hash) return false;
  if (acceptedAt > ending.at) return !entry.isUnasked || secondsOf(acceptedAt) > secondsOf(ending.at) + UNDER_WAY;
  const wentOn = !entry.ending && entry.awaiting.length === 0 && secondsOf(entry.notAfter) > secondsOf(ending.at);
  return wentOn && endedWasAcceptedAt !== undefined && acceptedAt > endedWasAcceptedAt;
}

/** Compares a proposal with the Contract in force that is most like it. */
export function requestOf(access: AccessHistory, proposal: HistoryEntry): Request {
  const history = access.history.filter(({ hash }) => hash !== proposal.hash);
  const candidates = history
    .filter(({ state, isOnHold }) => state === "valid" && !isOnHold)
    .map((held) => ({ renews: held.hash, changes: changesFrom(held, proposal, history) }))
    .sort((one, other) => one.changes.length - other.changes.length);
  return { changes: [], ...candidates[0], afterEnding: standingEnding({ ...access, history }, proposal.terms) };
}

function changesFrom(held: HistoryEntry, proposal: HistoryEntry, history: HistoryEntry[]): Request["changes"] {
  return [
    ...differences(held.terms, proposal.terms),
    ...(isLonger(proposal, held, history) ? (["longer"] as const) : []),
    ...(secondsOf(proposal.notBefore) > secondsOf(held.notAfter) ? (["later"] as const) : []),
  ];
}

/**
 * What had passed of a period when we first saw it does not count, beyond a day for its delivery. Otherwise a week that
 * began ten years ago would be renewed for ten years. A twin for a new key has the period of an earlier Contract.
 */
function isLonger(proposal: HistoryEntry, held: HistoryEntry, history: HistoryEntry[]): boolean {
  const fits = ({ notBefore, receivedAt }: HistoryEntry): boolean =>
    notBefore === held.notBefore &&
    (!receivedAt || lengthOf(proposal) <= secondsOf(held.notAfter) - secondsOf(receivedAt) + SECONDS_PER_DAY);
  return lengthOf(proposal) > lengthOf(held) || !(fits(held) || history.some(fits));
}

/** What somebody asks for. The length and the version are set only if they were stated. */
export interface Asked {
  terms: Terms;
  days?: number;
  version?: FscVersion;
}

/** The Contracts that we have signed and that already give what is asked for, so that no other need be proposed. */
export function alreadyAsked({ history }: AccessHistory, { terms, days, version }: Asked, now: number): HistoryEntry[] {
  const ours = history.filter(
    (entry) => isOpenEntry(entry) && entry.acceptedAt && isSameTerms(entry.terms, terms, ["outway"]),
  );
  return ours.filter((entry) => {
    if (!isSameTerms(entry.terms, terms) || (version ?? entry.version) !== entry.version) return false;
    if (isNearEnd(entry, now) || secondsOf(entry.notBefore) > now) return false;
    if (days !== undefined && lengthOf(entry) !== Math.round(days * SECONDS_PER_DAY) + BACKDATE) return false;
    if (entry.state === "proposed") return true;
    // Links and Directories go by the newest. Whoever states a number of days means them from about now.
    return entry === ours[0] && (days === undefined || now - secondsOf(entry.notBefore) < SECONDS_PER_DAY);
  });
}
