import type * as z from "zod";
import { type ApiHandler, apiHandler, routeFor } from "../shared/platform/http/handler.ts";
import type { ApiRequest } from "../shared/platform/http/request.ts";
import { Forbidden } from "../shared/platform/refusal.ts";
import { parseWith } from "../shared/platform/schema.ts";
import { unixNow } from "../shared/platform/time.ts";
import { audited } from "./audited.ts";
import type { FunctionName, RouteOf } from "./routes.ts";
import type { Runtime } from "./runtime.ts";

/** Answers with the JSON body of a 200. */
export type AdminRoute = (request: ApiRequest, now: number) => Promise<object>;

/** A function of the admin API. Every route runs for an operator, and every change goes in the audit trail. */
export function adminApi<Name extends FunctionName, Elsewhere = never>(
  runtime: Pick<Runtime, "log" | "meter" | "audit">,
  routes: Record<Exclude<RouteOf<Name>, Elsewhere>, AdminRoute>,
): ApiHandler {
  return apiHandler({
    log: runtime.log,
    meter: runtime.meter,
    refuse: ({ code, message }) => ({ body: { code, message } }),
    dispatch: async (request) => {
      const operator = operatorOf(request);
      const route = routeFor<AdminRoute>(routes, request);
      const run = (): Promise<object> => route(request, unixNow());
      return {
        body: await (request.event.routeKey.startsWith("GET ") ? run() : audited(runtime, operator, request, run)),
      };
    },
  });
}

export function bodyOf<T>(request: ApiRequest, schema: z.ZodType<T>): T {
  return parseWith(schema, request.json(), "The request");
}

/** Should a route ever be deployed without its authorizer, it stays shut. */
export function operatorOf(request: ApiRequest): string {
  const operator = request.event.requestContext.authorizer?.iam?.userArn;
  if (!operator) throw new Forbidden("The request was not authorised by IAM.");
  request.logged.operator = operator;
  return operator;
}
