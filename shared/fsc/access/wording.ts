// An access in plain words, for the console and for notices.
import type { Language } from "../../platform/input/language.ts";
import type { Access } from "./access.ts";
import type { Request } from "./history.ts";

/** The Peers that a sentence may name, each between braces. It also has `{service}`. */
export type Party = "subject" | "provider" | "offeredFor" | "onBehalfOf" | "directory";

export type Mode = "may" | "may not" | "may not yet" | "may no longer";

export interface Sentence {
  /** Without its full stop. */
  template: string;
  parties: Partial<Record<Party, string>>;
}

interface Parts {
  /** A Peer's place in the template, or the word for ourselves. Empty if there is no such Peer. */
  name: (party: Party, ours: string) => string;
  isOurs: (party: Party) => boolean;
  mode: Mode;
  isPublication: boolean;
}

const around = (before: string, text: string, after = ""): string => text && before + text + after;

const WORDING: Record<Language, (parts: Parts) => string> = {
  en({ name, isOurs, mode, isPublication }) {
    const start = `${name("subject", "We")} ${mode}`;
    const offered = around(" (offered for ", name("offeredFor", "us"), ")");
    if (isPublication) return `${start} list {service}${offered} in ${name("directory", "our Directory")}`;
    const service = isOurs("provider") ? "our {service}" : "{service} of {provider}";
    return `${start} call ${service}${offered}${around(" on behalf of ", name("onBehalfOf", "us"))}`;
  },
  nl({ name, isOurs, mode, isPublication }) {
    const start = isOurs("subject") ? "Wij mogen" : "{subject} mag";
    const not = { may: "", "may not": " niet", "may not yet": " nog niet", "may no longer": " niet meer" }[mode];
    const offered = around(" (aangeboden namens ", name("offeredFor", "ons"), ")");
    const directory = isOurs("directory") ? "onze Directory" : "de Directory van {directory}";
    if (isPublication) return `${start} de Service {service}${offered}${not} publiceren in ${directory}`;
    const service = isOurs("provider") ? "onze Service {service}" : "de Service {service} van {provider}";
    return `${start} ${service}${offered}${not}${around(" namens ", name("onBehalfOf", "ons"))} aanroepen`;
  },
};

export function sentenceOf(access: Access, mode: Mode, ownPeerId: string, language: Language): Sentence {
  const { kind, peerId: provider, serviceDelegator: offeredFor, caller, delegator, directory } = access;
  const parties: Sentence["parties"] =
    kind === "publication"
      ? { subject: provider, offeredFor, directory }
      : { subject: caller, provider, offeredFor, onBehalfOf: delegator };
  const isOurs = (party: Party): boolean => parties[party] === ownPeerId;
  const name = (party: Party, ours: string): string => (isOurs(party) ? ours : parties[party] ? `{${party}}` : "");
  return { template: WORDING[language]({ name, isOurs, mode, isPublication: kind === "publication" }), parties };
}

const REQUEST_IN_ENGLISH = {
  isNew: "This access is new.",
  again: "This asks again for an access that was ended, or whose renewal was turned down.",
  same: "This renews an access that is in force, on the same terms.",
  changed: "This renews an access that is in force, with",
  refusedBefore: "An earlier request for it was turned down or revoked.",
  properties: "other properties",
  reference: "another agreement as its reference",
  outway: "another Outway",
  protocol: "another protocol",
  longer: "a longer period",
  later: "a gap before it starts",
};

const REQUEST: Record<Language, typeof REQUEST_IN_ENGLISH> = {
  en: REQUEST_IN_ENGLISH,
  nl: {
    isNew: "Deze toegang is nieuw.",
    again: "Dit vraagt opnieuw om toegang die is beëindigd, of waarvan de verlenging is afgewezen.",
    same: "Dit verlengt lopende toegang, op dezelfde voorwaarden.",
    changed: "Dit verlengt lopende toegang, met",
    refusedBefore: "Een eerder verzoek daarom is afgewezen of ingetrokken.",
    properties: "andere eigenschappen",
    reference: "een andere overeenkomst als verwijzing",
    outway: "een andere Outway",
    protocol: "een ander protocol",
    longer: "een langere looptijd",
    later: "een onderbreking voordat het ingaat",
  },
};

/** Whether a proposal is new or a renewal, and what differs. It holds none of the proposer's own words. */
export function describeRequest({ renews, changes, afterEnding }: Request, language: Language): string {
  const words = REQUEST[language];
  if (!renews) return afterEnding ? words.again : words.isNew;
  const list = new Intl.ListFormat(language).format(changes.map((change) => words[change]));
  return [list ? `${words.changed} ${list}.` : words.same, ...(afterEnding ? [words.refusedBefore] : [])].join(" ");
}
