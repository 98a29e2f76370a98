import type { Environment } from "../../../shared/platform/aws/environment.ts";
import { sourcesOf } from "../../../shared/platform/defence/sources.ts";
import { FailureStore } from "../../../shared/platform/defence/store.ts";
import type { ApiHandler } from "../../../shared/platform/http/handler.ts";
import { NotFound } from "../../../shared/platform/input/refusal.ts";
import { quote } from "../../../shared/platform/input/text.ts";
import { adminApi } from "../../runtime/admin-api.ts";
import { createRuntime } from "../../runtime/runtime.ts";
import { API } from "./api.ts";

export function createHandler(environment: Environment): ApiHandler {
  const runtime = createRuntime(environment, "admin-defence", { domain: "admin" });
  const store = new FailureStore(runtime.table);
  return adminApi(runtime, API, {
    "GET /blocks": ({ query }, now) => store.page(query.one("cursor"), now),
    "POST /blocks/clear": async (_request, _now, { name: typed }) => {
      const name = sourcesOf(typed)?.address ?? typed;
      const kinds = await store.clear(name);
      if (kinds.length === 0) throw new NotFound(`${quote(name)} is not blocked. 'peerway blocks list' has the names.`);
      return { cleared: name, kinds };
    },
  });
}
