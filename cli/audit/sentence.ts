import { type EntryText, PAST, type Phrase } from "../../functions/runtime/wording.ts";
import { WORDING } from "../../functions/wording.ts";
import { HASH, shortHash } from "../../shared/fsc/contract/contract.ts";
import type { AuditEntry } from "../../shared/platform/telemetry/audit.ts";
import { factsOf } from "../../shared/platform/telemetry/audit-facts.ts";
import type { Names } from "../fsc/peer-names.ts";

const FUTOIN_FUNCTION = /^[\w.]+:\d+\.\d+:\w+$/;

/** Who made an entry. A person's name can be anything, so it is never read as a Peer's ID. */
export function actorOf({ actor, person, firstApprover }: AuditEntry, names: Names): string {
  if (person !== undefined) return `${actor}, in the console${firstApprover ? `, after ${firstApprover}` : ""}`;
  return actor.startsWith("Peer ") ? names.full(actor.slice("Peer ".length)) : actor;
}

/** What an entry records, as a sentence. */
export function sentenceOf(entry: AuditEntry, names: Names): string {
  const { action, subject, detail, outcome } = entry;
  const phrase = phraseFor(entry)?.(textOf(entry, names));
  if (!phrase) return `${[action, subject].filter(Boolean).join(" ")} (${outcome}${detail ? `: ${detail}` : ""})`;
  if (outcome === "done") return `${phrase.replace(/^\w+/, (verb) => PAST[verb as keyof typeof PAST])}.`;
  const end = { refused: "which was refused", failed: "which failed", started: "and the outcome is not recorded" };
  return `Tried to ${phrase}, ${end[outcome]}${detail ? `: ${names.within(detail).replace(/\.$/, "")}` : ""}.`;
}

function phraseFor({ action, subject }: AuditEntry): Phrase | undefined {
  if (!FUTOIN_FUNCTION.test(action)) return WORDING.get(action)?.phrase;
  return () => `call the FTN8 function ${action}${subject ? ` for '${subject}'` : ""}`;
}

function textOf(entry: AuditEntry, names: Names): EntryText {
  const { action, subject, outcome } = entry;
  // The detail of a change that was not done is the reason, which ends the sentence.
  const detail = outcome === "done" ? entry.detail : undefined;
  const facts = factsOf(entry);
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
