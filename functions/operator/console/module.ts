import * as z from "zod";
import type { Module } from "../../runtime/module.ts";
import { ROLES } from "../../runtime/operation.ts";
import { AUDITED, joined, sealing } from "../../runtime/permissions.ts";
import type { ConsoleSettings } from "../../runtime/settings.ts";
import { API } from "./admin/api.ts";

const values = z.array(z.string().min(1)).max(100).default([]);

const configuration = z.strictObject({
  issuer: z
    .url({ protocol: /^https$/, error: "must be the https URL of your OpenID provider" })
    .regex(/^[^?#@]*$/, "can have no query, fragment or user name")
    .refine((url) => !url.includes("/.well-known/"), "must be the issuer itself, without /.well-known/..."),
  clientId: z.string().min(1),
  clientAuthentication: z.enum(["client_secret_basic", "client_secret_post"]).default("client_secret_basic"),
  scopes: z.array(z.string().regex(/^[!#-[\]-~]+$/, "must be one scope, without spaces")).default(["profile", "email"]),
  roles: z
    .strictObject({ claim: z.string().min(1).default("roles"), viewer: values, approver: values, admin: values })
    .refine((roles) => ROLES.some((role) => roles[role].length > 0), "must give somebody a role"),
  sessionMinutes: z.int().min(5).max(480).default(30),
  twoPeople: z.boolean().default(false),
  addresses: z
    .array(z.union([z.cidrv4(), z.cidrv6()], "must be a range, such as 192.0.2.0/24"))
    .min(1)
    .max(100)
    .optional(),
}) satisfies z.ZodType<ConsoleSettings>;

const [SESSIONS, APPROVALS, SECRET] = ["console#sessions", "console#approvals", "secrets#console"];

/** The console on the public domain, for people who sign in at their organisation's OpenID provider. */
export const hostedConsole = {
  name: "console",
  configuration,
  sealsSecrets: true,
  functions: {
    console: {
      folder: "operator/console/public",
      domain: "public",
      routes: ["GET /console", "ANY /console/{proxy+}"],
      files: ["console.js", "console.css"],
      // All else it does through the admin API, where it may make the calls that are declared for the console.
      permissions: joined(AUDITED, {
        table: {
          GetItem: [SESSIONS, APPROVALS, SECRET, "keys#console"],
          Query: [APPROVALS],
          PutItem: [SESSIONS, APPROVALS, "console#sign-ins"],
          UpdateItem: ["console#attempts"],
          DeleteItem: [APPROVALS],
        },
        opens: ["console", "always"],
      }),
    },
    "admin-console": {
      folder: "operator/console/admin",
      domain: "admin",
      operations: API,
      permissions: joined(AUDITED, sealing("console"), { table: { PutItem: [SECRET] } }),
    },
  },
} as const satisfies Module;
