// Proposes Grants, unless that has been done already or a person has to do it.
import { setTimeout as sleep } from "node:timers/promises";
import type { JsonObject } from "../../platform/input/json.ts";
import { Conflict, NotReady } from "../../platform/input/refusal.ts";
import { unixNow } from "../../platform/time/time.ts";
import type { Contract, FscVersion } from "../contract/contract.ts";
import { completeContent, connectionGrant, publicationGrant } from "../contract/draft.ts";
import { parseContract } from "../contract/parse.ts";
import { portable } from "../contract/portable.ts";
import type { ContractRecord } from "../contract/record.ts";
import type { LocalPeer } from "../local-peer.ts";
import { propose } from "../manager/decide.ts";
import type { Manager } from "../manager/manager.ts";
import { Lock } from "../store/lock.ts";
import { accessIdOf, accessOf, type GrantDraft, termsOf } from "./access.ts";
import { alreadyAsked, describeEnding, standingEnding } from "./history.ts";
import { AccessReader } from "./read.ts";

/** What the operator may choose for a new Contract. The configuration has the defaults. */
export interface Choices {
  version?: FscVersion;
  days?: number;
}

export interface Asking extends Choices {
  /** A program asks, so this must not undo what a person has ended. */
  unattended?: boolean;
  /** The Contract that it renews. Only a newer one makes this a repeat. */
  renews?: Contract;
  /** For the audit trail, if no operator asks. */
  why?: string;
}

/** How long the request that proposes for an access keeps others out, and how they wait. */
const LOCK = { seconds: 30, tries: 100, pause: 100 };

/** Proposes one Contract with these Grants. If we have asked for the same already, that Contract is the answer. */
export async function ask(
  manager: Manager,
  grants: GrantDraft[],
  asking: Asking,
  now: number,
): Promise<ContractRecord> {
  const { peer } = manager;
  const contract = contractFor(peer, grants, asking, now);
  const lock = new Lock(peer.table, `proposal ${grants.map(accessIdOf).sort()[0]}`);
  for (let tries = 0; tries < LOCK.tries; tries++) {
    const isLocked = await lock.acquire(LOCK.seconds, unixNow());
    try {
      const earlier = await askedBefore(peer, grants, asking, now);
      if (earlier) return earlier;
      if (isLocked) return await propose(manager, contract, now, asking.why);
    } finally {
      if (isLocked) await lock.release();
    }
    await sleep(LOCK.pause);
  }
  throw new NotReady("Another proposal for this access is under way. Try again shortly.");
}

/** A new Contract with these Grants. `more` replaces members of its content. */
export function contractFor(
  peer: LocalPeer,
  grants: GrantDraft[],
  choices: Choices,
  now: number,
  more: JsonObject = {},
): Contract {
  const { version = peer.settings.contractVersion } = choices;
  const written = grants.map((grant) =>
    grant.kind === "publication" ? publicationGrant(grant) : connectionGrant(grant, version),
  );
  return parseContract(portable(completed(peer, { grants: written, ...more }, choices, now)));
}

/** Content from which everything but the Grants may have been left out. */
export function completed(
  { group, settings }: LocalPeer,
  draft: JsonObject,
  choices: Choices,
  now: number,
): JsonObject {
  const { version = settings.contractVersion, days = settings.contractDays } = choices;
  return completeContent(draft, { groupId: group.id, version, days }, now);
}

async function askedBefore(
  peer: LocalPeer,
  grants: GrantDraft[],
  { days, version, unattended, renews }: Asking,
  now: number,
): Promise<ContractRecord | undefined> {
  const reader = await AccessReader.at(peer, now);
  let common: ContractRecord[] | undefined;
  for (const grant of grants) {
    const stored = await peer.accesses.of(accessOf(grant));
    const [access, terms] = [reader.historyOf(stored), termsOf(grant)];
    const ending = unattended && standingEnding(access, terms);
    if (ending) throw new Conflict(`${describeEnding(ending)} Only a person can ask again.`);
    const renewed = access.history.findIndex(({ hash }) => hash === renews?.hash);
    const history = renewed === -1 ? access.history : access.history.slice(0, renewed);
    const hashes = alreadyAsked({ ...access, history }, { terms, days, version }, now).map(({ hash }) => hash);
    common = (common ?? stored.grants.map(({ record }) => record)).filter(({ contract }) =>
      hashes.includes(contract.hash),
    );
  }
  return common?.[0];
}
