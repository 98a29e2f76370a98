// Which access a link leads to.
import { quote, shellWord } from "../../platform/input/text.ts";
import type { Link } from "../store/records.ts";
import { type Access, accessId, isSameTerms, propertyTerms, type Terms } from "./access.ts";

/** What is stated of a link's parties. An absent `delegator` is none. The other two are open unless they are stated. */
export type LinkParties = Pick<Link, "peerId" | "service" | "delegator" | "serviceDelegator" | "delegatorId">;

/** An access that our Outway has, has had, or has asked for. */
export interface Candidate {
  access: Access;
  /** Whether one of its Contracts is valid or may become so. */
  isOpen: boolean;
}

const MAX_LISTED = 20;

export function fits(parties: LinkParties, access: Access): boolean {
  const agrees = (stated: string | false | undefined, actual: string | undefined): boolean =>
    stated === undefined || (stated || undefined) === actual;
  return (
    access.kind === "connection" &&
    access.peerId === parties.peerId &&
    access.service === parties.service &&
    access.delegator === parties.delegator &&
    agrees(parties.serviceDelegator, access.serviceDelegator) &&
    agrees(parties.delegatorId, access.delegatorId)
  );
}

/** The access of these parties, in which whatever is left open is none. */
export function accessNamed(parties: LinkParties, caller: string): Access {
  const { peerId, service, delegator, serviceDelegator, delegatorId } = parties;
  return {
    kind: "connection",
    service,
    peerId,
    serviceDelegator: serviceDelegator || undefined,
    caller,
    delegator,
    delegatorId: delegatorId || undefined,
  };
}

/** Undefined for a link that has yet to lead to a Grant. */
export function boundAccess(link: Link, caller: string): Access | undefined {
  const { peerId, service, delegator, bound } = link;
  return bound && accessNamed({ peerId, service, delegator, ...bound }, caller);
}

/**
 * The accesses that somebody may mean by these parties. One in our own name goes before a customer's, an open one
 * before one that has ended, and a Service that is offered for nobody before one that is.
 */
export function accessesMeant(parties: LinkParties, candidates: Candidate[]): Access[] {
  const preferences: ((candidate: Candidate) => boolean)[] = [
    ({ access }) => access.delegatorId === undefined,
    ({ isOpen }) => isOpen,
    ({ access }) => access.serviceDelegator === undefined,
  ];
  const meant = preferences.reduce(
    (left, isPreferred) => (left.some(isPreferred) ? left.filter(isPreferred) : left),
    candidates.filter(({ access }) => fits(parties, access)),
  );
  return [...new Map(meant.map(({ access }) => [accessId(access), access])).values()];
}

/** Whether a link may use a Grant with these terms. Its reference counts only if the link states one. */
export function takesTerms({ properties }: Pick<Link, "properties">, terms: Terms): boolean {
  if (properties === undefined) return true;
  const stated = propertyTerms("connection", JSON.parse(properties));
  return isSameTerms(stated, terms, stated.reference ? ["properties", "reference"] : ["properties"]);
}

/** Says that several accesses fit, and how to name each. `names` are what the two parties are called there. */
export function describeChoice(
  accesses: Access[],
  names: Partial<Record<"serviceDelegator" | "delegatorId", string>>,
): string {
  const ways = accesses
    .slice(0, MAX_LISTED)
    .map((access) =>
      (["serviceDelegator", "delegatorId"] as const)
        .flatMap((party) =>
          access[party] === undefined || !names[party] ? [] : `${names[party]} ${shellWord(access[party])}`,
        )
        .join(" "),
    );
  const more = accesses.length > MAX_LISTED ? `, or one of ${accesses.length - MAX_LISTED} more` : "";
  return `${accesses.length} accesses fit. Say which you mean, with ${ways.sort().join(", or ")}${more}.`;
}

/** For whom an access is offered and used, as clauses that each start with a comma. */
export function describeParties(access: Pick<Access, "serviceDelegator" | "delegator" | "delegatorId">): string {
  const { serviceDelegator, delegator, delegatorId } = access;
  return [
    serviceDelegator && `, offered for Peer ${serviceDelegator}`,
    delegator && `, on behalf of Peer ${delegator}`,
    delegatorId && `, for ${quote(delegatorId)} by reference`,
  ].join("");
}
