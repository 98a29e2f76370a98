import { CertificateError } from "../pki/certificate.ts";
import { codeOf } from "../refusal.ts";

const UNTRUSTED = "its certificate does not chain to a trust anchor; an intermediate may be missing";
const CLOSED = "it closed the connection, which is also how a server refuses a client certificate";
const TIMED_OUT = "it did not answer in time";

const REASONS: Record<string, string> = {
  ECONNREFUSED: "nothing listens there",
  ENOTFOUND: "its host name does not resolve",
  EAI_AGAIN: "its host name does not resolve",
  ETIMEDOUT: TIMED_OUT,
  UND_ERR_CONNECT_TIMEOUT: TIMED_OUT,
  UND_ERR_HEADERS_TIMEOUT: TIMED_OUT,
  ECONNRESET: CLOSED,
  EPIPE: CLOSED,
  UND_ERR_SOCKET: CLOSED,
  UNABLE_TO_VERIFY_LEAF_SIGNATURE: UNTRUSTED,
  UNABLE_TO_GET_ISSUER_CERT: UNTRUSTED,
  UNABLE_TO_GET_ISSUER_CERT_LOCALLY: UNTRUSTED,
  SELF_SIGNED_CERT_IN_CHAIN: UNTRUSTED,
  DEPTH_ZERO_SELF_SIGNED_CERT: UNTRUSTED,
  CERT_HAS_EXPIRED: "its certificate has expired",
  CERT_NOT_YET_VALID: "its certificate is not valid yet",
  ERR_TLS_CERT_ALTNAME_INVALID: "its certificate does not have that host among its subject alternative names",
  ERR_HTTP2_ERROR: "it does not speak HTTP/2",
  ERR_HTTP2_GOAWAY_SESSION: CLOSED,
  ERR_HTTP2_INVALID_SESSION: CLOSED,
  ERR_SSL_WRONG_VERSION_NUMBER: "it does not speak TLS",
};

/** Why a request to another server failed, as a clause that holds nothing that the server sent. */
export function describeFailure(error: unknown): string {
  if (error instanceof CertificateError) return `its certificate is refused: ${error.message}`;
  if (error instanceof Error && error.name === "TimeoutError") return TIMED_OUT;
  const code = codeOf(error) ?? "unknown error";
  return REASONS[code] ?? `the connection failed (${code})`;
}

/** Whether the server closed the connection without an answer, as it may do to any that lay idle in a pool. */
export function wasClosed(error: unknown): boolean {
  return REASONS[codeOf(error) ?? ""] === CLOSED;
}
