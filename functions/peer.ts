import { LocalPeer } from "../shared/fsc/local-peer.ts";
import type { Environment } from "../shared/platform/environment.ts";
import { createLog } from "../shared/platform/log.ts";
import { Meter } from "../shared/platform/metrics.ts";
import { Table } from "../shared/platform/table.ts";
import { functionsOf } from "./routes.ts";
import { readSettings } from "./settings.ts";

/** The Peer that a function or a task works for. `component` names it in the log. */
export function createPeer(environment: Environment, component: string): LocalPeer {
  // Each series of a metric costs money, so the functions behind the mTLS API share theirs.
  const metered = functionsOf("peers").some(([name]) => name === component) ? "manager" : component;
  const [log, meter] = [createLog(environment, component), new Meter(environment, metered)];
  return new LocalPeer(readSettings(environment), new Table(environment), log, meter);
}
