import { Conflict, Refusal } from "../../platform/input/refusal.ts";
import { SECONDS_PER_DAY } from "../../platform/time/time.ts";
import { allFinished } from "../../platform/time/work.ts";
import { accessIdOf, type GrantDraft, outwayTerm, termsKey, termsOf } from "../access/access.ts";
import { ask, type Choices, contractFor } from "../access/asking.ts";
import { AccessReader } from "../access/read.ts";
import { type Contract, type Grant, shortHash } from "../contract/contract.ts";
import { type ContractRecord, isOpen, stateOf } from "../contract/record.ts";
import { propose } from "../manager/decide.ts";
import type { Manager } from "../manager/manager.ts";

const MAX_PROPOSED_AT_ONCE = 20;

/** Milliseconds in which a request starts more proposals. The last may take 15 s, and the function has 29. */
const PROPOSING_TIME = 8000;

/**
 * Proposes a Contract's successor: the same Grants, valid from now. A Grant for a key that our Outway had before gets
 * the installed one. A Grant for any other Outway stays with that Outway.
 */
export async function renew(
  manager: Manager,
  contract: Contract,
  choices: Choices,
  now: number,
): Promise<ContractRecord> {
  const { outway } = await AccessReader.at(manager.peer, now);
  const grants = contract.grants.map((grant) =>
    outway.key && outway.fitOf(grant) === "former" ? forKey(grant, outway.key) : grant,
  );
  return ask(
    manager,
    grants,
    { days: choices.days, version: choices.version ?? contract.version, renews: contract },
    now,
  );
}

/**
 * Before our Outway takes a new key, sees to it that each valid Grant for the present key has a valid twin for the new
 * one. Throws, having proposed what is lacking, until that is so.
 */
export async function prepareOutwayKey(manager: Manager, newKey: string, now: number): Promise<void> {
  const { peer } = manager;
  const { outway } = await AccessReader.at(peer, now);
  if (!outway.key || outway.key === newKey) return;
  const present = outwayTerm({ publicKeyThumbprint: outway.key });
  const keyOf = (grant: GrantDraft): string => `${accessIdOf(grant)} ${termsKey(termsOf(grant))}`;
  // For each twin that is needed, the Contract that it follows. They come soonest first, so that is the last to end.
  const needed = new Map<string, [Contract, GrantDraft]>();
  const open = new Map<string, ContractRecord>();
  for await (const record of peer.contracts.ending(now, Number.MAX_SAFE_INTEGER)) {
    const isValid = stateOf(record, now) === "valid";
    for (const grant of isOpen(record, now) ? record.contract.grants : []) {
      const known = open.get(keyOf(grant));
      if (!known || isValid || stateOf(known, now) !== "valid") open.set(keyOf(grant), record);
      if (!isValid || !outway.fitOf(grant) || termsOf(grant).outway !== present) continue;
      const twin = forKey(grant, newKey);
      needed.set(keyOf(twin), [record.contract, twin]);
    }
  }

  const awaited = new Set<string>();
  const lacking: [Contract, GrantDraft][] = [];
  for (const [key, [contract, twin]] of needed) {
    const held = open.get(key);
    if (!held) lacking.push([contract, twin]);
    else if (stateOf(held, now) !== "valid") awaited.add(held.contract.hash);
  }
  if (lacking.length + awaited.size === 0) return;

  const refusals: string[] = [];
  const proposeTwin = async ([{ hash, version, notBefore, notAfter }, twin]: [Contract, GrantDraft]): Promise<void> => {
    // It has the same period, so that it is renewed as the other would have been.
    const validity = { not_before: notBefore, not_after: Math.max(notAfter, now + SECONDS_PER_DAY) };
    try {
      awaited.add(
        (await propose(manager, contractFor(peer, [twin], { version }, now, { validity }), now)).contract.hash,
      );
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      refusals.push(`Contract ${shortHash(hash)} cannot be replaced. ${error.message} `);
    }
  };
  const deadline = Date.now() + PROPOSING_TIME;
  while (lacking.length > 0 && Date.now() < deadline) {
    await allFinished(lacking.splice(0, MAX_PROPOSED_AT_ONCE).map(proposeTwin));
  }
  const hashes = [...awaited].slice(0, MAX_PROPOSED_AT_ONCE).map(shortHash);
  throw new Conflict(
    "The certificate is not installed yet: it has a new key, and valid Contracts are bound to the Outway's present one. " +
      (hashes.length > 0 ? `Their replacements are proposed (${hashes.join(", ")}). ` : "") +
      refusals.slice(0, 3).join("") +
      "Run this again once those are accepted, or add --force to do without.",
  );
}

function forKey(grant: Grant, publicKeyThumbprint: string): GrantDraft {
  return grant.kind === "connection"
    ? { ...grant, outway: { peerId: grant.outway.peerId, publicKeyThumbprint } }
    : grant;
}
