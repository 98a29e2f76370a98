import type { Module } from "../runtime/module.ts";
import { API } from "./admin/api.ts";
import { configuration, settle } from "./configuration.ts";
import { ACCESS } from "./permissions.ts";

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
      access: ACCESS.token,
    },
    contracts: {
      folder: "fsc/contracts",
      domain: "peers",
      routes: ["POST /v1/contracts", "GET /v1/contracts"],
      access: ACCESS.contracts,
    },
    signatures: {
      folder: "fsc/signatures",
      domain: "peers",
      routes: ["PUT /v1/contracts/{hash}/accept", "PUT /v1/contracts/{hash}/reject", "PUT /v1/contracts/{hash}/revoke"],
      access: ACCESS.signatures,
    },
    announce: {
      folder: "fsc/announce",
      domain: "peers",
      routes: ["PUT /v1/announce"],
      access: ACCESS.announce,
    },
    "service-discovery": {
      folder: "fsc/service-discovery",
      domain: "peers",
      routes: ["GET /v1/peer", "GET /v1/peers", "GET /v1/services", "GET /v1/.well-known/jwks.json", "$default"],
      access: ACCESS.serviceDiscovery,
    },
    logs: {
      folder: "fsc/logs",
      domain: "peers",
      routes: ["GET /v1/logs"],
      access: ACCESS.logs,
    },
    admin: {
      folder: "fsc/admin",
      domain: "admin",
      operations: API,
      access: ACCESS.admin,
    },
    delivery: { folder: "fsc/delivery", access: ACCESS.delivery },
  },
} as const satisfies Module;
