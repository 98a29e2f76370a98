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
  /** The only CAs that are trusted for the Service's server certificate, as PEM. */
  ca?: string;
  /** The Inway's client certificate for the Service, as PEM. Its private key is among the sealed secrets. */
  clientCert?: string;
  /** The host name to use in `Host` and in TLS, in place of the one in the URL. */
  host?: string;
  /** The lasting address by which the Service names its own resources, without a trailing slash. */
  publicUrl?: string;
  /** Seconds to wait for the response headers. */
  timeout?: number;
  /** The limits on calls per second and on open calls, for each calling Peer and Inway task. */
  rate?: number;
  maxCalls?: number;
  /** The allowed methods and paths, such as `GET /cases/*`. Without this list, every call is allowed. */
  allow?: string[];
  dropHeaders?: string[];
  /** The address of the Inway that offers the Service, if that is another Inway of this Peer. */
  inway?: string;
  /** The name of the AWS service for which the Inway signs requests with Signature Version 4. */
  sigv4?: string;
}

/** A Service that our Inway offers. */
export interface Service extends ServiceOptions {
  name: string;
  /** The Service's URL without a trailing slash, or the ARN of a Lambda function. */
  url: string;
  /** Where the path `/` leads, if not to `url` with a slash. */
  rootPath?: string;
  protocol: Protocol;
  /** The `add` claim of its tokens, as JSON text. */
  tokenData?: string;
  /** The names of the headers among its secrets. */
  secretHeaders?: string[];
  /** The Service's secrets, encrypted by `Vaults`. */
  sealed?: string;
}

/** A program of ours that may use the Outway. */
export interface OutwayClient {
  name: string;
  links: string[];
  /** The digests of the client's keys, newest first. A replaced key stays valid until `until`, in Unix seconds. */
  keys: { digest: string; until?: number }[];
  createdAt: number;
}

/** A stable path on our Outway for access to one Service, whichever Contract grants that access at the time. */
export interface Link {
  name: string;
  peerId: string;
  service: string;
  /** Use the Contracts by which we call on behalf of this Peer, and not our own. */
  delegator?: string;
  /**
   * As the operator stated them: the Peer for whom the Service is offered, and the ID in a delegation reference. False
   * means that there must be none.
   */
  serviceDelegator?: string | false;
  delegatorId?: string | false;
  /** As JSON text, the properties that its Grant must have. */
  properties?: string;
  /** The Service's public URL, without a trailing slash. The Outway swaps it for the link's own URL, and back. */
  publicUrl?: string;
  /** The parties of the access that the link is bound to. Once they are set, only an operator changes them. */
  bound?: {
    serviceDelegator?: string;
    delegatorId?: string;
    /** True if the link was bound automatically while other accesses matched it too. */
    hadChoice?: boolean;
  };
  /** When the link was created, in Unix milliseconds. This tells it from an earlier link with the same name. */
  createdAt?: number;
}

/** What we last told a Directory. */
export interface Announcement {
  address: string;
  directoryAddress: string;
  announcedAt: number;
}

/** The progress of a job that takes the delivery function more than one run. */
export interface JobProgress {
  /** What the job is for: a signing certificate's thumbprint, or a Manager address. */
  goal: string;
  /** Unix seconds. */
  startedAt: number;
  /** Where the next run resumes in the job's list. Absent once the end of the list is reached. */
  cursor?: string;
  /** The items that failed, and will be retried. */
  retry?: string[];
}

export type CertificateUse = TlsUse | "signing";

/** The public half of one of our certificates. */
export interface OwnCertificate {
  /** The certificate chain as PEM, without the root. */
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
