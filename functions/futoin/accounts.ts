import { forget, publishUserEvent } from "../../shared/futoin/operator.ts";
import { shortId } from "../../shared/futoin/protocol/types.ts";
import type { Environment } from "../../shared/platform/aws/environment.ts";
import type { AccountFollower } from "../runtime/accounts.ts";
import type { Runtime } from "../runtime/runtime.ts";
import { authServiceFor } from "./service.ts";

export function futoInFollower(environment: Environment, runtime: Runtime): AccountFollower | undefined {
  if (!runtime.settings.futoin) return undefined;
  const auth = authServiceFor(environment, runtime);
  return {
    async changed({ id }, { isNew, endsSessions, dropsSecondFactor }, now): Promise<void> {
      if (endsSessions) await auth.sessions.logOutEverywhere(shortId(id), now);
      if (dropsSecondFactor) await auth.secondFactors.turnOff(shortId(id));
      await publishUserEvent(auth.events, shortId(id), isNew ? "USR_NEW" : undefined);
    },
    removed: ({ id }) => forget(auth, shortId(id)),
  };
}
