import type { Environment } from "../../shared/platform/environment.ts";
import type { ApiHandler } from "../../shared/platform/http/handler.ts";
import { adminApi } from "../admin-api.ts";
import { pageRequestOf } from "../page-request.ts";
import { createRuntime } from "../runtime.ts";

export function createHandler(environment: Environment): ApiHandler {
  const runtime = createRuntime(environment, "audit");
  return adminApi<"audit">(runtime, { "GET /audit": ({ query }) => runtime.audit.page(pageRequestOf(query)) });
}
