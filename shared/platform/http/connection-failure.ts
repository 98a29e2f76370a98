import { codeOf } from "../input/refusal.ts";
import { CertificateError } from "../pki/certificate.ts";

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

const OUR_CERTIFICATE = "it does not accept our certificate";

/** The reasons that are worded differently when the other end is a client. */
const OF_CLIENTS: Record<string, string> = {
  ECONNRESET: "it hung up, which is also how a client refuses our certificate",
  ERR_TLS_HANDSHAKE_TIMEOUT: "it did not finish in time",
  INVALID_PURPOSE: "its certificate is not for use by a TLS client",
  CERT_SIGNATURE_FAILURE: UNTRUSTED,
  ERR_SSL_PEER_DID_NOT_RETURN_A_CERTIFICATE: "it sent no certificate",
  ERR_SSL_HTTP_REQUEST: "it spoke HTTP without TLS",
  ERR_SSL_UNSUPPORTED_PROTOCOL: "its version of TLS is too old",
  ERR_SSL_NO_SHARED_CIPHER: "we have no cipher in common, or this server has no certificate yet",
  ERR_SSL_TLSV1_ALERT_UNKNOWN_CA: OUR_CERTIFICATE,
  ERR_SSL_SSLV3_ALERT_BAD_CERTIFICATE: OUR_CERTIFICATE,
  "ERR_SSL_SSL/TLS_ALERT_BAD_CERTIFICATE": OUR_CERTIFICATE,
};

/** Why a client's TLS handshake failed, by the code that Node gives. */
export function describeRefusedHandshake(code: string): string {
  return OF_CLIENTS[code] ?? REASONS[code] ?? "the handshake failed";
}

/** Why a request to another server failed, as a clause that holds nothing that the server sent. */
export function describeFailure(error: unknown): string {
  if (error instanceof CertificateError) return `its certificate is refused: ${error.message}`;
  if (error instanceof Error && error.name === "TimeoutError") return TIMED_OUT;
  const code = codeOf(error) ?? "unknown error";
  if (/_ALERT_(UNKNOWN_CA|BAD_CERTIFICATE|CERTIFICATE_\w+)$/.test(code)) return OUR_CERTIFICATE;
  return REASONS[code] ?? `the connection failed (${code})`;
}

/** The error for a connection that ended without one. */
export function closedError(): Error {
  return Object.assign(new Error("The connection closed"), { code: "ECONNRESET" });
}

/** Whether the server closed the connection without an answer, as it may do to any that lay idle in a pool. */
export function wasClosed(error: unknown): boolean {
  return REASONS[codeOf(error) ?? ""] === CLOSED;
}
