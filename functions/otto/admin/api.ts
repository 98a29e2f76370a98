import * as z from "zod";
import { ENTITY_TYPES } from "../../../shared/otto/vocabulary.ts";
import { jsonObject } from "../../../shared/platform/input/schema.ts";
import { ADMIN, anyObject, CURSOR, type Operations, pageOf, texts, VIEWER } from "../../runtime/operation.ts";

const record = texts("id", "url", "name", "owner")
  .extend({ version: z.number(), types: z.array(z.string()) })
  .meta({ id: "Record" });

/** A record in the operator's lists. */
export type RecordView = z.infer<typeof record>;

const PAGING = { pageno: z.int().min(1), pagelength: z.int().min(1) };
const named = texts("id");
const listed = { query: CURSOR, reply: pageOf(record) };
const changed = { body: jsonObject, reply: named };

export const API = {
  "GET /federations": { console: VIEWER, ...listed },
  "POST /federations": changed,
  "GET /federations/{id}": {
    console: VIEWER,
    query: { ...PAGING, entity_type: z.enum(ENTITY_TYPES) },
    reply: anyObject,
  },
  "PUT /federations/{id}": changed,
  "DELETE /federations/{id}": { reply: named },
  "POST /federations/{id}": {
    console: { role: "admin", members: ["id"] },
    body: jsonObject,
    reply: named.extend({ status: z.enum(["member", "pending"]) }),
  },
  "DELETE /federations/{id}/{member}": {
    console: ADMIN,
    query: { id: z.string().describe("Its whole URL, if several end alike") },
    reply: named,
  },
  "GET /federations/{id}/requests": {
    console: VIEWER,
    query: PAGING,
    reply: z.looseObject({ requests: z.array(z.string()), totalResults: z.number() }),
  },
  "GET /federation_entity": { console: VIEWER, ...listed },
  "POST /federation_entity": changed,
  "GET /federation_entity/{id}": { query: PAGING, reply: anyObject },
  "PUT /federation_entity/{id}": changed,
  "DELETE /federation_entity/{id}": { reply: named },
  "GET /organization": listed,
  "POST /organization": changed,
  "GET /organization/{id}": { query: PAGING, reply: anyObject },
  "PUT /organization/{id}": changed,
  "DELETE /organization/{id}": { reply: named },
} satisfies Operations;
