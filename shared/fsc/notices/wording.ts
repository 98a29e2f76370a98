import { filled, type Language, LOCALES } from "../../platform/input/language.ts";
import { escapeInvisible, shorten } from "../../platform/input/text.ts";
import { accessOf } from "../access/access.ts";
import { describeRequest, type Party, sentenceOf } from "../access/wording.ts";
import type { Contract } from "../contract/contract.ts";
import type { GrantStanding } from "../operator/accesses.ts";

export type Reason = "undecided" | "expiring";

export interface Notice {
  /** The subject holds no text that another party wrote. */
  subject: string;
  text: string;
}

export interface NoticeContext {
  ownPeerId: string;
  languages: Language[];
  /** Peers' names, by ID. */
  names: Map<string, string>;
  /** For each Contract that the notice lists, how the access of each of its Grants stands. */
  standings: GrantStanding[][];
  linkTo: (hash: string) => string;
}

export const MAX_CONTRACTS_LISTED = 10;
const MAX_GRANTS_LISTED = 5;

const EN = {
  undecided: ["A Contract awaits your decision", "{count} Contracts await your decision"],
  expiring: ["A Contract ends soon", "{count} Contracts end soon"],
  lead: {
    undecided: "{own} is asked to accept or reject this. The Contract does not hold before you accept.",
    expiring: "For {own}, this stops working unless the Contract is renewed.",
  },
  ends: "The Contract ends on {day}.",
  pending: "Its renewal is proposed, and is not valid yet.",
  claim: "It also claims to act for an organisation that has not signed.",
  moreGrants: "It has {count} more such terms.",
  more: "And {count} more, which you find with the other Contracts.",
};

const WORDS: Record<Language, typeof EN> = {
  en: EN,
  nl: {
    undecided: ["Een Contract wacht op uw besluit", "{count} Contracten wachten op uw besluit"],
    expiring: ["Een Contract loopt binnenkort af", "{count} Contracten lopen binnenkort af"],
    lead: {
      undecided: "{own} wordt gevraagd dit te accepteren of af te wijzen. Het Contract geldt pas als u accepteert.",
      expiring: "Voor {own} stopt dit met werken, tenzij het Contract wordt verlengd.",
    },
    ends: "Het Contract loopt af op {day}.",
    pending: "De verlenging is voorgesteld, maar is nog niet geldig.",
    claim: "Het zegt ook te handelen namens een organisatie die niet heeft getekend.",
    moreGrants: "Het bevat nog {count} van zulke afspraken.",
    more: "En nog {count}, die u bij de andere Contracten vindt.",
  },
};

/** One notice about some Contracts, in each language in turn. It leaves out all free text that their proposer wrote. */
export function noticeOf(reason: Reason, contracts: Contract[], context: NoticeContext): Notice {
  const { ownPeerId, names, standings, linkTo } = context;
  const peer = (id = ""): string => {
    const name = names.get(id);
    if (name) return `${shorten(escapeInvisible(name), 100)} (${shorten(id, 64)})`;
    // No certificate has shown us this ID, so it is the proposer's text.
    return /^[\w-]{1,64}$/.test(id) ? `Peer ${id}` : "Peer ?";
  };
  const parts = context.languages.map((language) => {
    const words = WORDS[language];
    const say = (template: string, value: string | number): string => filled(template, () => value).join("");
    const describe = ({ hash, grants, notAfter }: Contract, ofGrants: GrantStanding[] = []): string[] => [
      ...grants.slice(0, MAX_GRANTS_LISTED).flatMap((grant, index) => {
        const { template, parties } = sentenceOf(accessOf(grant), "may", ownPeerId, language);
        const valueFor = (name: string): string =>
          name === "service" ? `'${grant.service.name}'` : peer(parties[name as Party]);
        const { request, pending = [] } = ofGrants[index] ?? {};
        const remark = request ? describeRequest(request, language) : pending.length > 0 ? words.pending : [];
        return [`${filled(template, valueFor).join("")}.`].concat(remark);
      }),
      ...(grants.length > MAX_GRANTS_LISTED ? [say(words.moreGrants, grants.length - MAX_GRANTS_LISTED)] : []),
      ...(grants.some(({ externalReference }) => externalReference) ? [words.claim] : []),
      say(words.ends, dayOf(notAfter, language)),
      linkTo(hash),
    ];
    const paragraphs = [
      say(words.lead[reason], peer(ownPeerId)),
      ...contracts
        .slice(0, MAX_CONTRACTS_LISTED)
        .map((contract, index) => describe(contract, standings[index]).join("\n")),
      ...(contracts.length > MAX_CONTRACTS_LISTED ? [say(words.more, contracts.length - MAX_CONTRACTS_LISTED)] : []),
    ];
    const subject = say(words[reason][contracts.length === 1 ? 0 : 1] ?? "", contracts.length);
    return { subject, text: paragraphs.join("\n\n") };
  });
  return {
    subject: parts.map(({ subject }) => subject).join(" / "),
    text: parts.map(({ text }) => text).join("\n\n* * *\n\n"),
  };
}

function dayOf(seconds: number, language: Language): string {
  const style = { day: "numeric", month: "long", year: "numeric", hour: "2-digit", minute: "2-digit" } as const;
  return new Date(seconds * 1000).toLocaleString(LOCALES[language], {
    ...style,
    timeZone: "UTC",
    timeZoneName: "short",
  });
}
