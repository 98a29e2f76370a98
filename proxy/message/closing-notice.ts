import { FscError } from "../../shared/fsc/errors.ts";
import { headerValue } from "./headers.ts";

const CODE = "ERROR_CODE_CONNECTION_CLOSED";

/**
 * What the Inway says before it closes an idle connection. A request may be on its way just then, and without this its
 * sender could not tell that it is safe to repeat (RFC 9110, section 15.5.9).
 */
export function closingNotice(): FscError {
  return new FscError(CODE, "This connection was being closed, and the call was not made. Send it again.");
}

/** A Service cannot forge it, because the Inway gives each of its replies the call's transaction ID. */
export function isClosingNotice(status: number, headers: string[]): boolean {
  return (
    status === 408 &&
    headerValue(headers, "fsc-error-code") === CODE &&
    headerValue(headers, "fsc-transaction-id") === undefined
  );
}
