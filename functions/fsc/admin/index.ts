import { diagnose } from "../../../shared/fsc/doctor/doctor.ts";
import { Vaults } from "../../../shared/fsc/store/vaults.ts";
import { readTraffic } from "../../../shared/fsc/traffic/reader.ts";
import type { Environment } from "../../../shared/platform/aws/environment.ts";
import type { ApiHandler } from "../../../shared/platform/http/handler.ts";
import { adminApi } from "../../runtime/admin-api.ts";
import { CONSOLE_ROLE_VARIABLE } from "../../runtime/caller.ts";
import { findLogRecords } from "../log-query.ts";
import { createManager } from "../manager.ts";
import { accessRoutes } from "./accesses.ts";
import { API } from "./api.ts";
import { certificateRoutes } from "./certificates.ts";
import { clientRoutes } from "./clients.ts";
import { contractRoutes } from "./contracts.ts";
import { directoryRoutes } from "./directory.ts";
import { ownKeys } from "./keys.ts";
import { linkRoutes } from "./links.ts";
import { policyRoutes } from "./policies.ts";
import { serviceRoutes } from "./services.ts";

export function createHandler(environment: Environment): ApiHandler {
  const manager = createManager(environment, "admin", { domain: "admin" });
  const { peer } = manager;
  const keys = ownKeys(environment);
  const vaults = new Vaults(environment, peer.table);
  return adminApi({ ...peer, consoleRole: environment[CONSOLE_ROLE_VARIABLE] }, API, {
    ...certificateRoutes(manager, keys, vaults),
    ...serviceRoutes(manager, vaults),
    ...clientRoutes(peer),
    ...policyRoutes(peer, vaults),
    ...directoryRoutes(manager),
    ...accessRoutes(manager),
    ...contractRoutes(manager),
    ...linkRoutes(peer),
    "GET /traffic": async ({ query }, now) => {
      const before = query.integer("before", 0, 1e12) ?? now + 1;
      const after = query.integer("after", 0, 1e12) ?? Math.max(before - 3600, 0);
      const filters = {
        by: query.oneOf("by", ["minute", "hour"]),
        service: query.one("service"),
        peerId: query.one("peer_id"),
        sum: query.oneOf("sum", ["direction"]),
      };
      return { items: await readTraffic(peer.table, { after, before, ...filters }, now), nextCursor: "" };
    },
    "GET /logs": ({ query }, now) => findLogRecords(peer, peer.id, query, now),
    "GET /doctor": (_request, now) => diagnose(manager, keys, now),
  });
}
