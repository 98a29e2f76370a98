import type { JsonObject } from "../../platform/input/json.ts";
import type { Claims } from "../calls/access-token.ts";
import { type ExternalReference, referenceIn, referenceProperties } from "../contract/external-reference.ts";
import { FscError } from "../errors.ts";
import type { FscSettings } from "../settings.ts";

export type Direction = "DIRECTION_INCOMING" | "DIRECTION_OUTGOING";

/** What all calls on one token have in common, under the names of the claims that it comes from. */
export interface Parties {
  gth: string;
  svc: string;
  sub: string;
  iss: string;
  act?: string;
  pdi?: string;
  /** The External Contract Reference among the token's properties. */
  reference?: ExternalReference;
  /** The name of the Outway's client whose key the call carried. */
  client?: string;
}

/** The `logRecord` of FSC Logging's OpenAPI file. */
export interface LogRecord {
  transaction_id: string;
  direction: Direction;
  grant_hash: string;
  source: { type: string; outway_peer_id: string; delegator_peer_id?: string };
  destination: { type: string; service_peer_id: string; delegator_peer_id?: string };
  service_name: string;
  additional_data?: JsonObject;
  created_at: number;
  /** The Outway's client. This member is Peerway's own, and no other Peer sees it. */
  client?: string;
}

const FORMATS = {
  uuidv7: /^[0-9a-f]{8}-[0-9a-f]{4}-7[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}$/i,
  uuid: /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i,
};

export function isTransactionId(text: string, format: FscSettings["transactionIds"] = "uuid"): boolean {
  return FORMATS[format].test(text);
}

/** The `Fsc-Transaction-Id` that an Inway requires. */
export function requiredTransactionId(header: string | undefined, format: FscSettings["transactionIds"]): string {
  if (!header) throw new FscError("MISSING_LOG_RECORD_ID", "The header Fsc-Transaction-Id is missing.");
  if (isTransactionId(header, format)) return header;
  throw new FscError(
    "INVALID_LOG_RECORD_ID",
    `Fsc-Transaction-Id must be one UUID${format === "uuid" ? "" : " of version 7"}.`,
  );
}

/** When a version 7 UUID says that it was made, in Unix milliseconds. */
export function timeOf(transactionId: string): number {
  return Number.parseInt(transactionId.slice(0, 8) + transactionId.slice(9, 13), 16);
}

export function partiesOf({ gth, svc, sub, iss, act, pdi, prp }: Claims): Parties {
  return { gth, svc, sub, iss, act: act?.sub, pdi, reference: referenceIn("connection", prp) };
}

/** The Peers that a record names, and that may therefore read it. */
export function readersOf({ sub, iss, act, pdi }: Parties): string[] {
  return [...new Set([sub, iss, act, pdi])].filter((peerId) => peerId !== undefined);
}

export function toLogRecord(
  id: string,
  direction: Direction,
  parties: Parties,
  milliseconds: number,
  reader: string,
): LogRecord {
  const { gth, svc, sub, iss, act, pdi, reference } = parties;
  return {
    transaction_id: id,
    direction,
    grant_hash: gth,
    source: {
      type: act ? "SOURCE_TYPE_DELEGATED_SOURCE" : "SOURCE_TYPE_SOURCE",
      outway_peer_id: sub,
      delegator_peer_id: act,
    },
    destination: {
      type: pdi ? "DESTINATION_TYPE_DELEGATED_DESTINATION" : "DESTINATION_TYPE_DESTINATION",
      service_peer_id: iss,
      delegator_peer_id: pdi,
    },
    service_name: svc,
    additional_data: reference && referenceProperties("connection", reference),
    created_at: Math.floor(milliseconds / 1000),
    client: reader === sub ? parties.client : undefined,
  };
}
