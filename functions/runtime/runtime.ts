import type { Environment } from "../../shared/platform/aws/environment.ts";
import { Table } from "../../shared/platform/table/table.ts";
import { AuditTrail } from "../../shared/platform/telemetry/audit.ts";
import { createLog, type Log } from "../../shared/platform/telemetry/log.ts";
import { Meter } from "../../shared/platform/telemetry/metrics.ts";
import { CONSOLE_ROLE_VARIABLE } from "./caller.ts";
import type { Domain } from "./module.ts";
import { readSettings, type Settings } from "./settings.ts";

/** What every function and task starts from. */
export interface Runtime {
  settings: Settings;
  table: Table;
  audit: AuditTrail;
  log: Log;
  meter: Meter;
  /** The IAM role of the hosted console, for the admin API to know it by. */
  consoleRole: string | undefined;
}

// Each series of a metric costs money, so the functions behind one API share theirs.
const METERED_AS: Record<Domain, string> = { peers: "manager", admin: "admin", public: "public" };

export interface RuntimeOptions {
  /** The API that it is behind. */
  domain?: Domain;
  /** How long to wait for the table, in milliseconds. */
  tableTimeout?: number;
}

/** `component` names it in the log. */
export function createRuntime(environment: Environment, component: string, options: RuntimeOptions = {}): Runtime {
  const { domain, tableTimeout } = options;
  const table = new Table(environment, tableTimeout);
  return {
    settings: readSettings(environment),
    table,
    audit: new AuditTrail(table),
    log: createLog(environment, component),
    meter: new Meter(environment, domain ? METERED_AS[domain] : component),
    consoleRole: environment[CONSOLE_ROLE_VARIABLE],
  };
}
