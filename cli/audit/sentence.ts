import { HASH, shortHash } from "../../shared/fsc/contract/contract.ts";
import type { AuditEntry } from "../../shared/platform/telemetry/audit.ts";
import type { Names } from "../fsc/peer-names.ts";
import { ACTIONS, PAST, type Phrase, type Told } from "./actions.ts";

/** The detail of a change is `NAME VALUE, NAME VALUE`, with the members of its answer that say what was changed. */
const NEXT_FACT =
  /, (?=(?:state|url|protocol|peerId|service|delegator|installed|id|status|cleared|email|global_id|days|serviceDelegator|delegatorId) )/;

const FUTOIN_FUNCTION = /^[\w.]+:\d+\.\d+:\w+$/;

/** Who made an entry. A person's name can be anything, so it is never read as a Peer's ID. */
export function actorOf({ actor, person, firstApprover }: AuditEntry, names: Names): string {
  if (person !== undefined) return `${actor}, in the console${firstApprover ? `, after ${firstApprover}` : ""}`;
  return actor.startsWith("Peer ") ? names.full(actor.slice("Peer ".length)) : actor;
}

/** What an entry tells of, as a sentence. */
export function sentenceOf(entry: AuditEntry, names: Names): string {
  const { action, subject, detail, outcome } = entry;
  const phrase = phraseFor(entry)?.(toldBy(entry, names));
  if (!phrase) return `${[action, subject].filter(Boolean).join(" ")} (${outcome}${detail ? `: ${detail}` : ""})`;
  if (outcome === "done") return `${phrase.replace(/^\w+/, (verb) => PAST[verb as keyof typeof PAST])}.`;
  const end = { refused: "which was refused", failed: "which failed", started: "and the outcome is not recorded" };
  return `Tried to ${phrase}, ${end[outcome]}${detail ? `: ${names.within(detail).replace(/\.$/, "")}` : ""}.`;
}

function phraseFor({ action, subject }: AuditEntry): Phrase | undefined {
  if (Object.hasOwn(ACTIONS, action)) return ACTIONS[action];
  if (!FUTOIN_FUNCTION.test(action)) return undefined;
  return () => `call the FTN8 function ${action}${subject ? ` for '${subject}'` : ""}`;
}

function toldBy({ action, subject, detail: recorded, outcome }: AuditEntry, names: Names): Told {
  // Otherwise it is the reason for a refusal.
  const detail = outcome === "done" ? recorded : undefined;
  const pairs = detail?.split(NEXT_FACT).map((pair) => /^(\w+) (.*)$/s.exec(pair)?.slice(1) ?? []) ?? [];
  const facts: Told["facts"] = Object.fromEntries(pairs);
  return {
    the(noun, fact) {
      const name = subject ?? (fact && facts[fact]);
      return name ? `the ${noun} '${name}'` : `${/^([aeiou]|FTN)/i.test(noun) ? "an" : "a"} ${noun}`;
    },
    contract: subject ? `Contract ${shortHash(subject)}` : "a Contract",
    isContract: HASH.test(subject ?? ""),
    facts,
    with: (before, fact) => (facts[fact] ? before + facts[fact] : ""),
    detail: action.startsWith("sign ") && detail ? names.within(detail) : detail,
    peer: names.full,
  };
}
