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

/** The handlers that this deployment has behind one API. By default they share the environment, and so one role. */
export async function handlersOf(
  domain: Domain,
  environment: Environment,
  environmentOf: (name: FunctionName) => Environment = () => environment,
): Promise<ApiHandlers> {
  const handlers: ApiHandlers = {};
  for (const [name, entry] of functionsOf(domain, readSettings(environment))) {
    handlers[name] = await loadHandler<ApiHandler>(entry, environmentOf(name));
  }
  return handlers;
}
