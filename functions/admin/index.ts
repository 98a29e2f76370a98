import type { Environment } from "../../shared/platform/environment.ts";
import { type ApiHandler, apiHandler, routeFor } from "../../shared/platform/http/handler.ts";
import { Refusal } from "../../shared/platform/refusal.ts";
import { unixNow } from "../../shared/platform/time.ts";
import { createManager } from "../manager.ts";
import { certificateRoutes } from "./certificates.ts";
import { contractRoutes } from "./contracts.ts";
import { directoryRoutes } from "./directory.ts";
import { linkRoutes } from "./links.ts";
import type { AdminRoute, AdminRoutes } from "./route.ts";
import { serviceRoutes } from "./services.ts";

export function createHandler(environment: Environment): ApiHandler {
  const manager = createManager(environment, "admin");
  const routes: AdminRoutes<"/"> = {
    ...certificateRoutes(manager, environment),
    ...serviceRoutes(manager),
    ...directoryRoutes(manager),
    ...contractRoutes(manager),
    ...linkRoutes(manager.peer),
  };
  return apiHandler({
    log: manager.peer.log,
    meter: manager.peer.meter,
    refuse: ({ code, message }) => ({ body: { code, message } }),
    dispatch: async (request) => {
      // Should a route ever be deployed without its authorizer, it stays shut.
      const operator = request.event.requestContext.authorizer?.iam?.userArn;
      if (!operator) throw new Refusal(403, "ERROR_CODE_FORBIDDEN", "The request was not authorised by IAM.");
      request.logged.operator = operator;
      return { body: await routeFor<AdminRoute>(routes, request)(request, unixNow()) };
    },
  });
}
