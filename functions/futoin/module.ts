import * as z from "zod";
import { domain } from "../../shared/futoin/protocol/types.ts";
import type { FutoInSettings } from "../../shared/futoin/settings.ts";
import { hostOf } from "../../shared/platform/group/address.ts";
import { thresholds } from "../runtime/fields.ts";
import type { ConfigurationContext, Module } from "../runtime/module.ts";
import { ACCOUNTS, AUDITED, CHECKING_PASSWORDS, DEFENDED, joined, sealing } from "../runtime/permissions.ts";
import { API, SYSTEM_LEVEL } from "./admin/api.ts";

const configuration = z.strictObject({
  id: domain.optional(),
  allowHmd5: z.boolean().default(false),
  rotateAfterDays: z.number().positive().default(30),
  rotateAfterUses: z.int().min(1).default(1_000_000),
  autoApprove: z.array(domain).default([]),
  registrationsPerDomain: z.int().min(1).max(1000).default(10),
  // The defaults are those of section 2.14.
  thresholds: z
    .strictObject({
      service: thresholds(100),
      verifiedService: thresholds(10_000),
      clearSecret: thresholds(100),
      macSecret: thresholds(1000),
      masterSecret: thresholds(10),
    })
    .prefault({}),
});

function settle(
  own: z.infer<typeof configuration>,
  { publicAddress = "", refuse }: ConfigurationContext,
): FutoInSettings {
  const id = own.id ?? domain.safeParse(URL.canParse(publicAddress) ? hostOf(publicAddress) : "").data;
  return {
    ...own,
    id: id ?? refuse("futoin.id", "is missing, and publicAddress has no domain name to use in its place"),
  };
}

const FUTOIN = ["futoin#*"];

const ENDING_SESSIONS = joined(sealing("futoin"), {
  table: { GetItem: FUTOIN, Query: FUTOIN, PutItem: FUTOIN, DeleteItem: FUTOIN },
});
const AUTH_SERVICE = joined(DEFENDED, ENDING_SESSIONS, {
  table: { GetItem: ACCOUNTS, UpdateItem: FUTOIN, BatchWriteItem: FUTOIN },
});

/** The FTN8 AuthService. */
export const futoin = {
  name: "futoin",
  configuration,
  settle,
  sealsSecrets: true,
  accounts: { changed: ENDING_SESSIONS, removed: { table: { BatchWriteItem: FUTOIN } } },
  functions: {
    // No route can end in a slash, as the endpoint may, or hold the slashes of credentials in a path.
    futoin: {
      folder: "futoin/public",
      domain: "public",
      routes: ["POST /futoin", "$default"],
      permissions: AUTH_SERVICE,
    },
    "futoin-pages": {
      folder: "futoin/pages",
      domain: "public",
      routes: [
        "GET /futoin/auth",
        "POST /futoin/sign-in",
        "POST /futoin/away",
        "GET /futoin/return",
        "GET /futoin/consent",
        "POST /futoin/consent",
        "GET /futoin/confirm",
        "POST /futoin/confirm",
        "GET /futoin/account",
        "POST /futoin/account",
      ],
      permissions: joined(DEFENDED, CHECKING_PASSWORDS, ENDING_SESSIONS, {
        table: { GetItem: ACCOUNTS, PutItem: ["accounts"] },
      }),
    },
    "futoin-sync": { folder: "futoin/sync", schedules: [{ everyMinutes: 1 }], permissions: ENDING_SESSIONS },
    "admin-futoin": {
      folder: "futoin/admin",
      domain: "admin",
      operations: { ...SYSTEM_LEVEL, ...API },
      permissions: joined(AUDITED, AUTH_SERVICE, { table: { PutItem: ACCOUNTS } }),
    },
  },
} as const satisfies Module;
