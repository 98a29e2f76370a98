import type { Module } from "../runtime/module.ts";
import { API } from "./admin/api.ts";
import { configuration, settle } from "./configuration.ts";
import { type DeliveryEvent, SCHEDULE_SECONDS, SURVEY_MINUTES, TIMEOUT_SECONDS } from "./delivery/schedule.ts";
import { PERMISSIONS } from "./permissions.ts";

/** The Manager, which may also be a Directory. */
export const fsc = {
  name: "fsc",
  configuration,
  settle,
  sealsSecrets: true,
  servesGroup: { title: "FSC", field: "fsc.managerAddress", address: (settings) => settings.fsc?.managerAddress },
  functions: {
    token: {
      folder: "fsc/token",
      domain: "peers",
      routes: ["POST /v1/token"],
      permissions: PERMISSIONS.token,
    },
    contracts: {
      folder: "fsc/contracts",
      domain: "peers",
      routes: ["POST /v1/contracts", "GET /v1/contracts"],
      permissions: PERMISSIONS.contracts,
    },
    signatures: {
      folder: "fsc/signatures",
      domain: "peers",
      routes: ["PUT /v1/contracts/{hash}/accept", "PUT /v1/contracts/{hash}/reject", "PUT /v1/contracts/{hash}/revoke"],
      permissions: PERMISSIONS.signatures,
    },
    announce: {
      folder: "fsc/announce",
      domain: "peers",
      routes: ["PUT /v1/announce"],
      permissions: PERMISSIONS.announce,
    },
    "service-discovery": {
      folder: "fsc/service-discovery",
      domain: "peers",
      routes: ["GET /v1/peer", "GET /v1/peers", "GET /v1/services", "GET /v1/.well-known/jwks.json", "$default"],
      needsRoutes: true,
      permissions: PERMISSIONS.serviceDiscovery,
    },
    logs: {
      folder: "fsc/logs",
      domain: "peers",
      routes: ["GET /v1/logs"],
      permissions: PERMISSIONS.logs,
    },
    admin: {
      folder: "fsc/admin",
      domain: "admin",
      operations: API,
      permissions: PERMISSIONS.admin,
    },
    delivery: {
      folder: "fsc/delivery",
      schedules: [
        { everyMinutes: SCHEDULE_SECONDS / 60 },
        { name: "Survey", everyMinutes: SURVEY_MINUTES, event: { survey: true } satisfies DeliveryEvent },
      ],
      timeoutSeconds: TIMEOUT_SECONDS,
      // What a run leaves undone is stored, and the next run takes it up.
      nudged: { maxEventAgeSeconds: SCHEDULE_SECONDS },
      permissions: PERMISSIONS.delivery,
    },
  },
} as const satisfies Module;
