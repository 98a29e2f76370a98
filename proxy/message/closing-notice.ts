import { FscError } from "../../shared/fsc/errors.ts";
import { headerValue } from "./headers.ts";

const CODE = "ERROR_CODE_CONNECTION_CLOSED";

/**
 * The 408 response that the Inway sends before it closes an idle connection. A request may be in flight just then, and
 * this response tells its sender that a retry is safe (RFC 9110, section 15.5.9).
 */
export function closingNotice(): FscError {
  return new FscError(CODE, "This connection was being closed, and the call was not made. Send it again.");
}

/** A Service cannot forge the notice, because the Inway adds the call's transaction ID to the Service's responses. */
export function isClosingNotice(status: number, headers: string[]): boolean {
  return (
    status === 408 &&
    headerValue(headers, "fsc-error-code") === CODE &&
    headerValue(headers, "fsc-transaction-id") === undefined
  );
}
