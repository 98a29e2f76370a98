import * as z from "zod";
import { Ledger } from "../../shared/platform/defence/ledger.ts";
import { sourcesOf } from "../../shared/platform/defence/sources.ts";
import type { Environment } from "../../shared/platform/environment.ts";
import type { ApiHandler } from "../../shared/platform/http/handler.ts";
import { NotFound } from "../../shared/platform/refusal.ts";
import { quote } from "../../shared/platform/text.ts";
import { adminApi, bodyOf } from "../admin-api.ts";
import { createRuntime } from "../runtime.ts";

const clearing = z.strictObject({ name: z.string().min(1).max(255) });

export function createHandler(environment: Environment): ApiHandler {
  const runtime = createRuntime(environment, "admin-defence");
  const ledger = new Ledger(runtime.table);
  return adminApi<"admin-defence">(runtime, {
    "GET /blocks": ({ query }, now) => ledger.page(query.one("cursor"), now),
    "POST /blocks/clear": async (request) => {
      const typed = bodyOf(request, clearing).name;
      const name = sourcesOf(typed)?.address ?? typed;
      const kinds = await ledger.clear(name);
      if (kinds.length === 0) throw new NotFound(`${quote(name)} is not blocked. 'peerway blocks list' has the names.`);
      return { cleared: name, kinds };
    },
  });
}
