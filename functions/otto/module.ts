import * as z from "zod";
import type { OttoSettings } from "../../shared/otto/registry.ts";
import { keyNames } from "../runtime/fields.ts";
import type { ConfigurationContext, Module } from "../runtime/module.ts";
import { AUDITED, checkingCrls, joined, signingAs } from "../runtime/permissions.ts";
import { API } from "./admin/api.ts";

const configuration = z.strictObject({
  address: z.string().optional(),
  publicRead: z.boolean().default(false),
  metadataHours: z.number().min(1).max(336).default(24),
  maxRecordsPerPeer: z.int().min(1).max(100_000).default(20_000),
  keys: keyNames,
});

function settle(
  own: z.infer<typeof configuration>,
  { managerAddress, groupAddress, refuse }: ConfigurationContext,
): OttoSettings {
  const field = "otto.address";
  if (managerAddress !== undefined && own.address)
    refuse(field, "is for a deployment without FSC. With it, the Manager's is used");
  const address =
    managerAddress ?? own.address ?? refuse(field, "is missing, and there is no Manager whose address to use");
  return { ...own, address: new URL(groupAddress(field, address)).origin };
}

export const READING = [
  "GET /federations",
  "GET /federations/{id}",
  "GET /federation_entity",
  "GET /federation_entity/{id}",
  "GET /organization",
  "GET /organization/{id}",
] as const;

export const DESCRIBING = [
  "GET /federations/{id}/metadata",
  "GET /schema/otto/{name}",
  "GET /schema/otto/entity/{name}",
  "GET /schema/otto/entity/type/{name}",
  "GET /.well-known/otto-configuration",
  "GET /.well-known/otto-keys",
] as const;

export const CHANGING = [
  "POST /federations",
  "PUT /federations/{id}",
  "DELETE /federations/{id}",
  "POST /federations/{id}",
  "DELETE /federations/{id}/{member}",
  "GET /federations/{id}/requests",
  "POST /federation_entity",
  "PUT /federation_entity/{id}",
  "DELETE /federation_entity/{id}",
  "POST /organization",
  "PUT /organization/{id}",
  "DELETE /organization/{id}",
] as const;

const OTTO = ["otto#*"];
const READS = { GetItem: [...OTTO, "peers"], BatchGetItem: [...OTTO, "peers"], Query: [...OTTO, "peers"] };
const WRITES = { PutItem: OTTO, BatchWriteItem: OTTO, UpdateItem: ["otto#quota"], DeleteItem: OTTO };

/** The federation registry. */
export const otto = {
  name: "otto",
  configuration,
  settle,
  servesGroup: { title: "OTTO", field: "otto.address", address: (settings) => settings.otto?.address },
  ring: { spec: "ECC_NIST_P256", names: (settings) => settings.otto?.keys ?? [] },
  functions: {
    federations: {
      folder: "otto/federations",
      domain: "peers",
      routes: [...READING, ...DESCRIBING, ...CHANGING],
      permissions: checkingCrls(joined(signingAs("otto"), { table: { ...READS, ...WRITES } })),
    },
    "federations-public": {
      folder: "otto/federations-public",
      domain: "public",
      routes: [...READING, ...DESCRIBING],
      when: (settings) => settings.otto?.publicRead === true,
      permissions: joined(signingAs("otto"), { table: { GetItem: OTTO, BatchGetItem: OTTO, Query: OTTO } }),
    },
    "admin-otto": {
      folder: "otto/admin",
      domain: "admin",
      operations: API,
      permissions: joined(AUDITED, { table: { ...READS, ...WRITES } }),
    },
  },
} as const satisfies Module;
