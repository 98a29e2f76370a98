// A user sets a second factor up on FTN8's account page, and it then holds in every module.

import type { Account } from "../../shared/platform/accounts/accounts.ts";
import { SecondFactors } from "../../shared/platform/accounts/second-factor.ts";
import type { Environment } from "../../shared/platform/aws/environment.ts";
import type { Defence } from "../../shared/platform/defence/defence.ts";
import { Forbidden } from "../../shared/platform/input/refusal.ts";
import { Sealer } from "../../shared/platform/keys/sealer.ts";
import type { Table } from "../../shared/platform/table/table.ts";
import { shortId } from "../../shared/platform/time/uuid.ts";
import { SECOND_FACTORS } from "./permissions.ts";
import type { Runtime } from "./runtime.ts";

/** The second factors, by the short ID of their account. `sealer` must be for their vault. */
export function secondFactorsIn(table: Table, sealer: Sealer): SecondFactors {
  return new SecondFactors(table, SECOND_FACTORS.partition, sealer);
}

/** Throws unless the account has no second factor, or `code` is its present one. */
export type SecondFactorCheck = (account: Account, code: unknown, sourceIp: string, now: number) => Promise<void>;

export function secondFactorCheck(environment: Environment, { table }: Runtime, defence: Defence): SecondFactorCheck {
  const factors = secondFactorsIn(table, new Sealer(environment, table, SECOND_FACTORS.vault));
  return async ({ id }, code, sourceIp, now) => {
    if (!(await factors.isOn(shortId(id)))) return;
    if (typeof code !== "string") throw new Forbidden("This account has a second factor. Add its code, as otp.");
    // Whoever gets here has the password, so six digits are all that is left to guess.
    const subject = { kind: "second-factor", name: id, thresholds: defence.settings.address };
    const check = async (): Promise<true | undefined> => (await factors.passes(shortId(id), code, now)) || undefined;
    if (!(await defence.attempt({ sourceIp, subject, isGuessable: true }, check)))
      throw new Forbidden("otp is not right.");
  };
}
