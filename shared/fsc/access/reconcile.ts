// The reconciler: the steps that give a peer the accesses that are wanted. `peerway apply` runs it through the admin
// API, and the schedule runs it for `fsc.autoRenew`. Both are unattended, so no step undoes what a person has ended.
import type { JsonObject } from "../../platform/input/json.ts";
import { groupBy } from "../../platform/input/lists.ts";
import { Refusal } from "../../platform/input/refusal.ts";
import { mapConcurrently } from "../../platform/time/work.ts";
import { type FscVersion, type OutwayIdentity, shortHash } from "../contract/contract.ts";
import type { Protocol } from "../contract/service.ts";
import { type Access, isSameTerms, outwayNamed, propertyTerms, shortAccessId, type Terms } from "./access.ts";
import {
  type AccessHistory,
  describeEnding,
  type HistoryEntry,
  isNearEnd,
  isOpenEntry,
  lastToEnd,
  standingEnding,
} from "./history.ts";

/** An access that our Peer should have, and on which terms. */
export interface Want {
  access: Access;
  /** With its reference, if it has one. */
  properties?: JsonObject;
  /** Of a publication. */
  protocol?: Protocol;
  days?: number;
}

/** A Contract to propose. Without `outway`, a connection is for the installed Outway's key. */
export interface Proposal extends Want {
  outway?: OutwayIdentity;
  version?: FscVersion;
}

/** One thing to do, for the link or the Service that has this name. */
export interface Step<Change = unknown> {
  action: "add" | "change" | "publish" | "link" | "connect" | "renew" | "revoke" | "remove";
  kind: "service" | "link";
  name: string;
  detail: string;
  /** The Peer that it asks something of, if any. `detail` may name it. */
  peerId?: string;
  change?: Change;
  /** In place of `change`: why it cannot be taken, and whether that is because a person ended the access. */
  error?: string;
  needsPerson?: boolean;
  /** It is taken only if these earlier ones were. */
  after?: Step<Change>[];
}

export interface Result extends Pick<Step, "action" | "kind" | "name" | "detail" | "peerId" | "error"> {
  /** `ended` needs a person to ask. `postponed` is taken by a later run. */
  outcome: "planned" | "done" | "failed" | "ended" | "postponed";
}

const PEERS_AT_ONCE = 4;

const NO_ROOM = / refused with ERROR_CODE_TOO_MANY_(UNDECIDED|CONTRACTS): /;

export function termsWanted({ access, properties, protocol }: Want): Terms {
  return { ...propertyTerms(access.kind, properties), protocol };
}

/** Whether a Contract gives what is wanted, to the installed Outway if it is a connection. */
export function serves(entry: HistoryEntry, wanted: Terms): boolean {
  return (
    (entry.outway ?? "installed") === "installed" &&
    isSameTerms(entry.terms, wanted, ["properties", "reference", "protocol"])
  );
}

/** The step that keeps one access as it is wanted, if it needs one. `about` says how to show a first proposal. */
export function upkeep(
  want: Want,
  held: AccessHistory | undefined,
  about: Pick<Step, "kind" | "name" | "detail" | "peerId">,
  now: number,
): Step<Proposal> | undefined {
  const terms = termsWanted(want);
  const isPublication = want.access.kind === "publication";
  const ours = held?.history.filter((entry) => isOpenEntry(entry) && entry.acceptedAt) ?? [];
  // A link picks the Contract with its properties, but a Directory shows the newest, whatever that says.
  const overtaking = isPublication ? ours.findIndex((entry) => !serves(entry, terms)) : -1;
  const last = lastToEnd(
    ours.slice(0, overtaking === -1 ? undefined : overtaking).filter((entry) => serves(entry, terms)),
  );
  if (last && (last.state !== "valid" || last.isOnHold || !isNearEnd(last, now))) return undefined;

  const step: Step<Proposal> = last
    ? { ...about, action: "renew", detail: `Contract ${shortHash(last.hash)}, which ends at ${last.notAfter}` }
    : { ...about, action: isPublication ? "publish" : "connect" };
  const ending = held && standingEnding(held, terms);
  if (ending) {
    const advice = `Only a person can ask again. See: peerway access show ${shortAccessId(held.id)}`;
    return { ...step, error: `${describeEnding(ending)} ${advice}`, needsPerson: true };
  }
  return { ...step, change: { ...want, outway: last && outwayNamed(last.terms), version: last?.version } };
}

/** What each step would come to, without taking any. */
export function planned(steps: Step[]): Result[] {
  return steps.map((step) => resultOf(step, step.error ? undefined : "planned"));
}

/**
 * Takes the steps: those for one Peer in turn, and a few Peers at once, so that neither a step that fails nor a Peer
 * that stalls holds up the rest. `take` may answer with why that Peer has yet to receive a proposal.
 */
export async function takeSteps<Change>(
  steps: Step<Change>[],
  take: (change: Change) => Promise<string | undefined>,
  until = Number.POSITIVE_INFINITY,
): Promise<Result[]> {
  const results = new Map<Step<Change>, Result>();
  const takeOne = async (step: Step<Change>, noRoom: string | undefined): Promise<[Result, remark?: string]> => {
    if (step.change === undefined) return [resultOf(step)];
    const undone = step.after?.map((earlier) => results.get(earlier)).find((result) => result?.outcome !== "done");
    if (undone)
      return [resultOf(step, undone.outcome === "postponed" ? "postponed" : "failed", "It needs an earlier step.")];
    const isProposal = ["connect", "renew", "publish"].includes(step.action);
    if (Date.now() >= until || (noRoom && isProposal)) return [resultOf(step, "postponed", noRoom)];
    try {
      return [resultOf(step, "done"), await take(step.change)];
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      return [resultOf(step, NO_ROOM.test(error.message) ? "postponed" : "failed", error.message), error.message];
    }
  };
  // A Service's steps depend on each other, and so share a queue.
  const queues = groupBy(steps, ({ kind, peerId }) => (kind === "link" ? peerId : undefined));
  await mapConcurrently([...queues.values()], PEERS_AT_ONCE, async (queue) => {
    const full = new Set<string | undefined>();
    for (const step of queue) {
      const noRoom = full.has(step.peerId) ? `Peer ${step.peerId} has no room for more proposals now.` : undefined;
      const [result, remark = ""] = await takeOne(step, noRoom);
      if (NO_ROOM.test(remark)) full.add(step.peerId);
      results.set(step, result);
    }
  });
  return steps.flatMap((step) => results.get(step) ?? []);
}

function resultOf(step: Step, outcome?: Result["outcome"], error = step.error): Result {
  const { action, kind, name, detail, peerId, needsPerson } = step;
  return { action, kind, name, detail, peerId, outcome: outcome ?? (needsPerson ? "ended" : "failed"), error };
}
