import { directoriesOf } from "../../../shared/fsc/settings.ts";
import type { Environment } from "../../../shared/platform/aws/environment.ts";
import type { ApiHandler } from "../../../shared/platform/http/handler.ts";
import { adminApi } from "../../runtime/admin-api.ts";
import { pageRequestOf } from "../../runtime/page-request.ts";
import { createRuntime } from "../../runtime/runtime.ts";
import { API, MODULES } from "./api.ts";

/** What every deployment has, whichever modules are on. */
export function createHandler(environment: Environment): ApiHandler {
  const runtime = createRuntime(environment, "admin-peer", { domain: "admin" });
  const { settings } = runtime;
  const { fsc, group, publicAddress } = settings;
  return adminApi(runtime, API, {
    "GET /peer": async () => ({
      fsc: fsc &&
        group && {
          groupId: group.id,
          peerId: fsc.peerId,
          managerAddress: fsc.managerAddress,
          inwayAddress: fsc.inwayAddress,
          outwayAddress: environment.PEERWAY_OUTWAY_ADDRESS,
          directory: fsc.directory,
          directories: directoriesOf(fsc).map(({ peerId }) => peerId),
          contractDays: fsc.contractDays,
          transactionLog: fsc.transactionLog,
        },
      publicAddress,
      modules: MODULES.filter((name) => settings[name]),
    }),
    "GET /audit": ({ query }) => runtime.audit.page(pageRequestOf(query), query.one("subject")),
  });
}
