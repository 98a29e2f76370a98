import type { Protocol } from "../contract/service.ts";
import type { TlsUse } from "../settings.ts";

/** A Peer that announced itself to us, or with which we have negotiated. */
export interface KnownPeer {
  id: string;
  name: string;
  managerAddress: string;
}

/** How our Inway reaches a Service, and what it lets through. None of it is secret. */
export interface ServiceOptions {
  /** PEM. The only CAs that are trusted for it. */
  ca?: string;
  /** PEM. Its key is among the secrets. */
  clientCert?: string;
  /** In place of the URL's, in `Host` and in TLS. */
  host?: string;
  /** Seconds to wait for the head of a reply. */
  timeout?: number;
  /** Calls a second, and open calls, for each calling Peer and task. */
  rate?: number;
  maxCalls?: number;
  /** Such as `GET /cases/*`. Without it, all is allowed. */
  allow?: string[];
  dropHeaders?: string[];
  /** The address of another Inway of this Peer, behind which it is. */
  inway?: string;
  /** The AWS service to sign its calls for. */
  sigv4?: string;
}

/** A Service that our Inway offers. */
export interface Service extends ServiceOptions {
  name: string;
  /** Without a slash at its end. Or else the ARN of a Lambda function. */
  url: string;
  /** Where the path `/` leads, if not to `url` with a slash. */
  rootPath?: string;
  protocol: Protocol;
  /** The `add` claim of its tokens, as JSON text. */
  tokenData?: string;
  /** The names of the headers among its secrets. */
  secretHeaders?: string[];
  /** Its secrets. */
  sealed?: string;
}

/** A program of ours that may use the Outway. */
export interface OutwayClient {
  name: string;
  links: string[];
  /** Digests, the newest first. An earlier one holds `until`, in Unix seconds. */
  keys: { digest: string; until?: number }[];
  createdAt: number;
}

/** A stable path on our Outway for one access, whichever Contract gives that at the time. */
export interface Link {
  name: string;
  peerId: string;
  service: string;
  /** Use the Contracts by which we call on behalf of this Peer, and not our own. */
  delegator?: string;
  /** As the operator stated them: for whom the Service is offered, and the ID in a reference. False is nobody. */
  serviceDelegator?: string | false;
  delegatorId?: string | false;
  /** As JSON text, the properties that its Grant must have. */
  properties?: string;
  /** The parties of its access, once that is known. Only an operator changes them after that. */
  bound?: {
    serviceDelegator?: string;
    delegatorId?: string;
    /** Nobody chose this access, and others fitted too. */
    hadChoice?: boolean;
  };
  /** Unix milliseconds. It tells a link from an earlier one with the same name. */
  createdAt?: number;
}

/** What we last told a Directory. */
export interface Announcement {
  address: string;
  directoryAddress: string;
  announcedAt: number;
}

/** How far a job has come that takes the delivery function more than one run. */
export interface JobProgress {
  /** What it is being done for: a signing certificate's thumbprint, or a Manager address. */
  goal: string;
  /** Unix seconds. */
  startedAt: number;
  /** Where to go on in its list. Absent once that has been gone through. */
  cursor?: string;
  /** What failed, and is tried again. */
  retry?: string[];
}

export type CertificateUse = TlsUse | "signing";

/** The public half of one of our certificates. */
export interface OwnCertificate {
  /** PEM, without the root. */
  chain: string;
  /** For a signing certificate, its key in KMS. */
  keyArn?: string;
  /** Earlier signing certificates. They stay published, so that their signatures still verify. */
  previous?: string[];
  /** For a TLS certificate, the thumbprints of the keys that were installed before, the latest first. */
  formerKeys?: string[];
}

export function isFunction({ url }: Pick<Service, "url">): boolean {
  return url.startsWith("arn:");
}
