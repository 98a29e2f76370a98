import type { Refusal } from "../../shared/platform/input/refusal.ts";
import type { Exchange } from "../downstream/exchange.ts";

const INVALID_ARGUMENT = 3;
const DEADLINE_EXCEEDED = 4;
const PERMISSION_DENIED = 7;
const RESOURCE_EXHAUSTED = 8;
const UNIMPLEMENTED = 12;
const INTERNAL = 13;
const UNAVAILABLE = 14;
const UNAUTHENTICATED = 16;

/** The gRPC status for a refusal, by its FSC error code if that is listed, and otherwise by its HTTP status. */
const STATUS: Record<string, number> = {
  ERROR_CODE_NO_SERVICE_CHOSEN: UNIMPLEMENTED,
  ERROR_CODE_PEER_CERTIFICATE_VERIFICATION_FAILED: UNAUTHENTICATED,
  UNKNOWN_GRANT_HASH_IN_HEADER: PERMISSION_DENIED,
  400: INVALID_ARGUMENT,
  401: UNAUTHENTICATED,
  403: PERMISSION_DENIED,
  404: UNIMPLEMENTED,
  405: UNIMPLEMENTED,
  407: UNAUTHENTICATED,
  408: DEADLINE_EXCEEDED,
  413: RESOURCE_EXHAUSTED,
  429: RESOURCE_EXHAUSTED,
  502: UNAVAILABLE,
  503: UNAVAILABLE,
  504: DEADLINE_EXCEEDED,
};

/** The media type to answer a gRPC client in, or undefined for any other client. */
export function grpcTypeOf({ headers }: Exchange): string | undefined {
  return /^application\/grpc(-web(-text)?)?(?=$|[+;])/i.exec(headers["content-type"] ?? "")?.[0].toLowerCase();
}

/** A refusal as the fields that a gRPC client reads. */
export function grpcStatusOf({ status, code, message }: Refusal): string[] {
  const text = `${code}: ${message}`.toWellFormed().replace(/[^\x20-\x24\x26-\x7e]+/g, encodeURIComponent);
  return ["grpc-status", String(STATUS[code] ?? STATUS[status] ?? INTERNAL), "grpc-message", text];
}
