import { InvalidRequest } from "../../platform/input/refusal.ts";
import { quote } from "../../platform/input/text.ts";
import { FscError } from "../errors.ts";

/** What the Directories list of one Peer, and why that may not be all. */
export interface Listed {
  services: { name: string; delegator?: string }[];
  doubt?: string;
}

/**
 * For whom a Service is offered, where a caller has not said. It need not be published, but only the Directories can
 * tell that it is not. `advice` names the ways to say it.
 */
export function delegatorListed(service: string, { services, doubt }: Listed, advice: string): string | undefined {
  const delegators = new Set(services.filter(({ name }) => name === service).map(({ delegator }) => delegator));
  if (delegators.size === 0 && doubt) {
    throw new FscError(
      "ERROR_CODE_MANAGER_UNAVAILABLE",
      `The Directory cannot tell whether ${quote(service)} is offered for another Peer. ${doubt} ` +
        `Try again, or say so with ${advice}.`,
    );
  }
  if (delegators.has(undefined)) return undefined;
  if (delegators.size <= 1) return [...delegators][0];
  throw new InvalidRequest(
    `The Service ${quote(service)} is offered on behalf of several Peers. Choose one with ${advice.split(" ")[0]}.`,
  );
}
