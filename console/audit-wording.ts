import { WORDING } from "../functions/wording.ts";
import { factsOf } from "../shared/platform/telemetry/audit-facts.ts";
import type { Item } from "./api.ts";
import { DUTCH } from "./dutch.ts";
import { language, type Text, t } from "./words.ts";

/** What an action of the audit trail is called in the reader's language. */
export function titleOf(action: string): string {
  const { summary, dutch } = WORDING.get(action) ?? {};
  return (language() === "nl" ? dutch : summary) ?? action;
}

const DETAILS_IN_DUTCH = new Map([
  ["for an operator", "in opdracht van een gebruiker"],
  ["delivered by its Peer", "ontvangen van die Peer"],
  ["accept", "accepteren"],
]);

/** The commonest details of an entry, in Dutch. The others stay as the peer wrote them. */
export function translatedDetail(entry: Item<"GET /audit">): string | undefined {
  if (language() !== "nl") return undefined;
  const { state, role, ...others } = factsOf(entry);
  const word = Object.keys(others).length === 0 ? (state ?? role) : undefined;
  return word && Object.hasOwn(DUTCH, word) ? t(word as Text) : DETAILS_IN_DUTCH.get(entry.detail ?? "");
}
