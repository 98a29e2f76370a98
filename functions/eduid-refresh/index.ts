import middy from "@middy/core";
import type { Context } from "aws-lambda";
import { Protocols } from "../../shared/eduid/protocols.ts";
import type { Environment } from "../../shared/platform/environment.ts";
import { GuardedFetcher } from "../../shared/platform/http/guarded-fetcher.ts";
import type { Invocation } from "../../shared/platform/http/handler.ts";
import { unixNow } from "../../shared/platform/time.ts";
import { eduIdFor } from "../eduid/service.ts";
import { createRuntime } from "../runtime.ts";

/** Fetches the RSDs that are due. */
export function createHandler(environment: Environment): (event: object, context: Invocation) => Promise<void> {
  const runtime = createRuntime(environment, "eduid-refresh");
  const protocols = new Protocols(eduIdFor(environment, runtime).store);
  const fetcher = new GuardedFetcher(runtime.settings.fetch);
  const handler = middy<object, void>({ timeoutEarlyInMillis: 0 })
    .onError(({ error }) => runtime.log.error("Failed", { error }))
    .handler(() => protocols.refreshDue(fetcher, unixNow()));
  return (event, context) => handler(event, context as Context);
}
