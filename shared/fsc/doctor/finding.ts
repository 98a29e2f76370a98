import { Unreachable } from "../../platform/http/client.ts";
import { Refusal } from "../../platform/input/refusal.ts";
import { CertificateError } from "../../platform/pki/certificate.ts";

export interface Finding {
  /** What was looked at, such as `certificate inway` or `link permits`. */
  check: string;
  status: "ok" | "warning" | "problem";
  message: string;
  /** How to mend the warning or the problem. */
  mend?: string;
}

export type Verdict = Omit<Finding, "check">;

// The timeout of one check, in milliseconds. It is well within the function's own timeout.
const DEADLINE = 20_000;

export const ok = (message: string): Verdict => ({ status: "ok", message });
export const warning = (message: string, mend: string): Verdict => ({ status: "warning", message, mend });
export const problem = (message: string, mend: string): Verdict => ({ status: "problem", message, mend });

/** Runs one check. A refusal or a failed connection becomes a problem, with `mend` as its advice. */
export async function examine(check: string, mend: string, run: () => Promise<Verdict>): Promise<Finding> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<Verdict>((resolve) => {
    timer = setTimeout(resolve, DEADLINE, problem("There was no answer in time.", mend));
  });
  try {
    return { check, ...(await Promise.race([run(), late])) };
  } catch (error) {
    if (error instanceof Refusal) return { check, ...problem(error.message, mend) };
    if (error instanceof Unreachable) return { check, ...problem(`${error.message}.`, mend) };
    if (error instanceof CertificateError) return { check, ...problem(`It is refused: ${error.message}.`, mend) };
    throw error;
  } finally {
    clearTimeout(timer);
  }
}
