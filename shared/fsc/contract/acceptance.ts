import type { Grant, GrantType } from "./contract.ts";
import { referencesClaimed } from "./external-reference.ts";

export const ROLES = ["provider", "service-delegator", "outway", "outway-delegator"] as const;

type Role = (typeof ROLES)[number] | "directory";

/** Which Grants to accept without asking an operator. */
export interface AcceptanceRule {
  /** Every other Peer on the Grant must be among these. */
  peers: string[] | "any";
  services: string[] | "any";
  grantTypes: GrantType[];
  /** The only role that we may have in the Grant. A rule for our own Services must not let others act in our name. */
  role: (typeof ROLES)[number];
  /** Whether the Grant may have properties. The proposer writes them, and they reach the Service in the token. */
  properties: boolean;
}

/** The settings that say what this Peer signs by itself. */
interface AcceptancePolicy {
  peerId: string;
  directory: boolean;
  autoAccept: AcceptanceRule[];
}

/** Whether a rule accepts this Grant, or it is a publication in which we are only the Directory. */
export function isAcceptedByRule(grant: Grant, settings: AcceptancePolicy): boolean {
  // Only a person can check an External Contract Reference.
  if (referencesClaimed(grant.properties).length > 0) return false;
  const parts = partsIn(grant);
  const [ours, ...more] = parts.filter(([, peerId]) => peerId === settings.peerId).map(([role]) => role);
  if (more.length > 0) return false;
  if (ours === "directory") return settings.directory;
  const others = parts.flatMap(([role, peerId]) =>
    peerId === undefined || role === ours || role === "directory" ? [] : [peerId],
  );
  return settings.autoAccept.some(
    (rule) =>
      rule.role === ours &&
      rule.grantTypes.includes(grant.type) &&
      isAmong(rule.services, grant.service.name) &&
      others.every((peerId) => isAmong(rule.peers, peerId)) &&
      (rule.properties || Object.keys(grant.properties ?? {}).length === 0),
  );
}

function partsIn(grant: Grant): [Role, string | undefined][] {
  const offering: [Role, string | undefined][] = [
    ["provider", grant.service.peerId],
    ["service-delegator", grant.service.delegator],
  ];
  if (grant.kind === "publication") return [...offering, ["directory", grant.directory]];
  return [...offering, ["outway", grant.outway.peerId], ["outway-delegator", grant.delegator]];
}

function isAmong(allowed: string[] | "any", value: string): boolean {
  return allowed === "any" || allowed.includes(value);
}
