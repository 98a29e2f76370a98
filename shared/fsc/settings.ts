import type { AcceptanceRule } from "./contract/acceptance.ts";
import type { FscVersion } from "./contract/contract.ts";

export interface DirectorySettings {
  peerId: string;
  address: string;
}

/** How much one Peer may leave here. */
export interface PeerLimits {
  /** Contracts that have not ended. */
  contracts: number;
  /** New ones in 24 hours, ended or not. */
  contractsPerDay: number;
  /** The size of either. */
  mebibytes: number;
}

export const POLICY_POINTS = ["inway", "outway", "contracts"] as const;
export type PolicyPoint = (typeof POLICY_POINTS)[number];

/** An AuthZEN evaluation endpoint. */
export interface PolicySettings {
  url: string;
  /** PEM. */
  ca?: string;
  timeoutMilliseconds: number;
  sendBody: boolean;
  sendCredentials: boolean;
}

/** The `fsc` part of the configuration, checked and with its defaults filled in. */
export interface FscSettings {
  peerId: string;
  managerAddress: string;
  /** Absent on a Peer that only consumes. */
  inwayAddress?: string;
  /** Whether it may offer Services through Inways that run elsewhere, though it has none of its own. */
  otherInways?: boolean;
  outway: boolean;
  outwayAuth: "optional" | "required";
  outwayTls: boolean;
  policy?: Partial<Record<PolicyPoint, PolicySettings>>;
  trafficCounts: boolean;
  accessLog: boolean;
  /** Whether this Peer is a Directory. */
  directory: boolean;
  /** The Group's other Directories. */
  directories: DirectorySettings[];
  contractVersion: FscVersion;
  contractDays: number;
  maxGrants: number;
  tokenSeconds: number;
  transactionLog: boolean;
  transactionLogDays: number;
  transactionIds: "uuidv7" | "uuid";
  autoAccept: AcceptanceRule[];
  /** Whether it proposes successors, and accepts them, without an operator. */
  autoRenew: boolean;
  acceptRenewals: boolean;
  maxUndecided: number;
  perPeer: PeerLimits;
  /** The Peers whose servers need not have their host name in their certificates. */
  skipHostNameCheck?: string[];
  idleSeconds: number;
  /** For each task of a proxy. */
  maxOpenCalls: number;
  maxOpenCallsPerGrant: number;
}

/** Every Directory of the Group, starting with this Peer if it is one. */
export function directoriesOf(settings: FscSettings): DirectorySettings[] {
  const own = settings.directory ? [{ peerId: settings.peerId, address: settings.managerAddress }] : [];
  return [...own, ...settings.directories];
}

export const TLS_USES = ["manager", "inway", "outway"] as const;

/** Each component has a TLS secret of its own, so that none can read another's key. */
export type TlsUse = (typeof TLS_USES)[number];

/** The components that this Peer has, each of which needs a TLS certificate. */
export function tlsUsesOf({ inwayAddress, outway }: FscSettings): TlsUse[] {
  return ["manager", ...(inwayAddress ? (["inway"] as const) : []), ...(outway ? (["outway"] as const) : [])];
}

/** Whether this Peer ever accepts a Contract without an operator. */
export function acceptsUnasked(settings: FscSettings): boolean {
  const { directory, autoAccept, acceptRenewals, policy } = settings;
  return directory || autoAccept.length > 0 || acceptRenewals || policy?.contracts !== undefined;
}

/** Whether this Peer can offer Services, and so issues tokens. */
export function provides({ inwayAddress, otherInways }: FscSettings): boolean {
  return inwayAddress !== undefined || otherInways === true;
}
