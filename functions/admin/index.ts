import { diagnose } from "../../shared/fsc/doctor/doctor.ts";
import type { Environment } from "../../shared/platform/environment.ts";
import { type ApiHandler, apiHandler, routeFor } from "../../shared/platform/http/handler.ts";
import { Refusal } from "../../shared/platform/refusal.ts";
import { unixNow } from "../../shared/platform/time.ts";
import { findLogRecords } from "../log-query.ts";
import { createManager } from "../manager.ts";
import { pageRequestOf } from "../page-request.ts";
import { audited } from "./audited.ts";
import { certificateRoutes } from "./certificates.ts";
import { contractRoutes } from "./contracts.ts";
import { directoryRoutes } from "./directory.ts";
import { ownKeys } from "./keys.ts";
import { linkRoutes } from "./links.ts";
import type { AdminRoute, AdminRoutes } from "./route.ts";
import { serviceRoutes } from "./services.ts";

export function createHandler(environment: Environment): ApiHandler {
  const manager = createManager(environment, "admin");
  const { peer } = manager;
  const keys = ownKeys(environment);
  const routes: AdminRoutes<"/"> = {
    ...certificateRoutes(manager, keys),
    ...serviceRoutes(manager),
    ...directoryRoutes(manager),
    ...contractRoutes(manager),
    ...linkRoutes(peer),
    "GET /logs": ({ query }, now) => findLogRecords(peer, peer.id, query, now),
    "GET /audit": ({ query }) => peer.audit.page(pageRequestOf(query)),
    "GET /doctor": (_request, now) => diagnose(manager, keys, now),
  };
  return apiHandler({
    log: peer.log,
    meter: peer.meter,
    refuse: ({ code, message }) => ({ body: { code, message } }),
    dispatch: async (request) => {
      // Should a route ever be deployed without its authorizer, it stays shut.
      const operator = request.event.requestContext.authorizer?.iam?.userArn;
      if (!operator) throw new Refusal(403, "ERROR_CODE_FORBIDDEN", "The request was not authorised by IAM.");
      request.logged.operator = operator;
      const route = routeFor<AdminRoute>(routes, request);
      const run = (): Promise<object> => route(request, unixNow());
      return {
        body: await (request.event.routeKey.startsWith("GET ") ? run() : audited(peer, operator, request, run)),
      };
    },
  });
}
