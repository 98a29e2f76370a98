// For a program that runs several functions itself, in place of Lambda.
import type { Environment } from "../shared/platform/aws/environment.ts";
import type { ApiHandler } from "../shared/platform/http/handler.ts";
import { type FunctionName, functionsOf, routesOf } from "./routes.ts";
import type { Domain, FunctionEntry, Host } from "./runtime/module.ts";
import { readSettings } from "./runtime/settings.ts";

/** Loads a function's code, and makes its handler. */
export async function loadHandler<Handler>(
  { folder }: FunctionEntry,
  environment: Environment,
  stop?: AbortSignal,
): Promise<Handler> {
  const host: Host = { stop, routesOf };
  // A bundler takes this for every index.ts under functions/.
  return (await import(`../functions/${folder}/index.ts`)).createHandler(environment, host);
}

export type ApiHandlers = Partial<Record<FunctionName, ApiHandler>>;

/** The handlers that this deployment has behind one API. */
export async function handlersOf(domain: Domain, environment: Environment): Promise<ApiHandlers> {
  const handlers: ApiHandlers = {};
  for (const [name, entry] of functionsOf(domain, readSettings(environment))) {
    handlers[name] = await loadHandler<ApiHandler>(entry, environment);
  }
  return handlers;
}
