import { eduid } from "./eduid/module.ts";
import { fsc } from "./fsc/module.ts";
import { futoin } from "./futoin/module.ts";
import { ocen } from "./ocen/module.ts";
import { hostedConsole } from "./operator/console/module.ts";
import { defence, peer, retention, users } from "./operator/module.ts";
import { notices } from "./operator/notices/module.ts";
import { otto } from "./otto/module.ts";
import { type Domain, type FunctionEntry, type FunctionsIn, functionsIn, type OperationsIn } from "./runtime/module.ts";
import type { Settings } from "./runtime/settings.ts";

/** The route table. Alarms, dashboards and saved queries name the functions in this order. */
export const MODULES = [
  fsc,
  peer,
  defence,
  otto,
  ocen,
  users,
  eduid,
  futoin,
  retention,
  hostedConsole,
  notices,
] as const;

export type DeclaredModule = (typeof MODULES)[number];

export type FunctionName = keyof FunctionsIn<DeclaredModule>;

/** The whole admin API, by route key. */
export type AllOperations = OperationsIn<DeclaredModule>;

export const FUNCTIONS = Object.fromEntries(MODULES.flatMap(functionsIn)) as Record<FunctionName, FunctionEntry>;

/** The functions that serve one API. With `settings`, only those that such a deployment has. */
export function functionsOf(domain: Domain | undefined, settings?: Settings): [FunctionName, FunctionEntry][] {
  const entries = Object.entries(FUNCTIONS) as [FunctionName, FunctionEntry][];
  return entries.filter(([, entry]) => entry.domain === domain && (!settings || entry.when(settings)));
}

/** The route keys that a deployment has on one API. */
export async function routesOf(domain: Domain, settings: Settings): Promise<string[]> {
  return functionsOf(domain, settings).flatMap(([, { routes }]) => routes);
}
