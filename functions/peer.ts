import { LocalPeer } from "../shared/fsc/local-peer.ts";
import type { Environment } from "../shared/platform/environment.ts";
import { createLog } from "../shared/platform/log.ts";
import { Table } from "../shared/platform/table.ts";
import { readSettings } from "./settings.ts";

/** The Peer that a function or a task works for. `component` names it in the log. */
export function createPeer(environment: Environment, component: string): LocalPeer {
  return new LocalPeer(readSettings(environment), new Table(environment), createLog(environment, component));
}
