import * as z from "zod";
import type { Module } from "../runtime/module.ts";
import {
  AUDITED,
  CHECKING_PASSWORDS,
  CHECKING_SECOND_FACTORS,
  DEFENDED,
  joined,
  sealing,
} from "../runtime/permissions.ts";
import { API } from "./admin/api.ts";

const EDUID = ["eduid#*"];
const USAGE = ["eduid#usage#*"];

/** The token and discovery service. */
export const eduid = {
  name: "eduid",
  configuration: z.strictObject({}),
  sealsSecrets: true,
  accounts: { removed: { table: { Query: USAGE, BatchWriteItem: [...USAGE, "eduid#devices-of#*"] } } },
  functions: {
    eduid: {
      folder: "eduid/public",
      domain: "public",
      routes: [
        "ANY /eduid/token",
        "ANY /eduid/token/validate",
        "GET /eduid/devices",
        "DELETE /eduid/devices/{id}",
        "POST /eduid/service-discovery",
        "GET /eduid/service-discovery/user",
        "DELETE /eduid/service-discovery/user",
        "PUT /eduid/service-discovery/federation",
        "POST /eduid/protocol-discovery/service",
        "POST /eduid/protocol-discovery/protocol",
      ],
      permissions: joined(AUDITED, DEFENDED, CHECKING_PASSWORDS, CHECKING_SECOND_FACTORS, sealing("eduid"), {
        table: {
          GetItem: [...EDUID, "accounts"],
          BatchGetItem: EDUID,
          Query: EDUID,
          PutItem: EDUID,
          UpdateItem: ["eduid#trials#*"],
          DeleteItem: EDUID,
        },
      }),
    },
    "eduid-refresh": {
      folder: "eduid/refresh",
      schedules: [{ everyMinutes: 30 }],
      permissions: { due: true, table: { GetItem: EDUID, PutItem: ["eduid#rsds"] } },
    },
    "admin-eduid": {
      folder: "eduid/admin",
      domain: "admin",
      operations: API,
      permissions: joined(AUDITED, sealing("eduid"), {
        table: {
          GetItem: EDUID,
          Query: EDUID,
          PutItem: ["eduid#apps"],
          BatchWriteItem: ["eduid#devices"],
          DeleteItem: EDUID,
        },
      }),
    },
  },
} as const satisfies Module;
