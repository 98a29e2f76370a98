import { type AuthService, createAuthService } from "../../shared/futoin/auth-service.ts";
import type { Environment } from "../../shared/platform/aws/environment.ts";
import { Defence } from "../../shared/platform/defence/defence.ts";
import { GuardedFetcher } from "../../shared/platform/http/guarded-fetcher.ts";
import { Sealer } from "../../shared/platform/keys/sealer.ts";
import type { Runtime } from "../runtime/runtime.ts";
import { secondFactorsIn } from "../runtime/second-factor.ts";
import { part } from "../runtime/settings.ts";

export function authServiceFor(environment: Environment, runtime: Runtime): AuthService {
  const { settings, table } = runtime;
  const sealer = new Sealer(environment, table, "futoin");
  return createAuthService({
    base: `${part(settings, "publicAddress")}/futoin`,
    settings: part(settings, "futoin"),
    table,
    sealer,
    secondFactors: secondFactorsIn(table, sealer),
    defence: new Defence("futoin", settings.defence, runtime),
    fetcher: new GuardedFetcher(settings.fetch),
  });
}
