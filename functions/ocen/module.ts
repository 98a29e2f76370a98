import * as z from "zod";
import { keyNames } from "../runtime/fields.ts";
import type { Module } from "../runtime/module.ts";
import { AUDITED, DEFENDED, joined, signingAs } from "../runtime/permissions.ts";
import { API } from "./admin/api.ts";

/** The auth service and the participant registry. */
export const ocen = {
  name: "ocen",
  configuration: z.strictObject({
    tokenSeconds: z.int().min(30).max(3600).default(300),
    keys: keyNames,
    enforceIps: z.boolean().optional(),
  }),
  ring: { spec: "RSA_2048", names: (settings) => settings.ocen?.keys ?? [] },
  functions: {
    ocen: {
      folder: "ocen/public",
      domain: "public",
      routes: [
        "POST /ocen/token",
        "GET /ocen/certs",
        "GET /ocen/authorize",
        "GET /ocen/.well-known/openid-configuration",
        "POST /ocen/participantRegistry/{type}",
        "POST /ocen/participantRegistry/{type}/lookup",
        "GET /ocen/participantRegistry/{type}/{id}",
        "PATCH /ocen/participantRegistry/{type}/{id}",
        "DELETE /ocen/participantRegistry/{type}/{id}",
      ],
      permissions: joined(AUDITED, DEFENDED, signingAs("ocen"), {
        table: { GetItem: ["ocen", "ocen-clients"], Query: ["ocen"], PutItem: ["ocen"] },
      }),
    },
    "admin-ocen": {
      folder: "ocen/admin",
      domain: "admin",
      operations: API,
      permissions: joined(AUDITED, {
        table: {
          GetItem: ["ocen"],
          Query: ["ocen"],
          PutItem: ["ocen", "ocen-clients"],
          DeleteItem: ["ocen", "ocen-clients"],
        },
      }),
    },
  },
} as const satisfies Module;
