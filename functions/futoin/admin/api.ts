import * as z from "zod";
import { constraints } from "../../../shared/futoin/constraints.ts";
import { domain, uuid } from "../../../shared/futoin/protocol/types.ts";
import { serviceGrant } from "../../../shared/futoin/service-grants.ts";
import { anyObject, CURSOR, type Operations, pageOf, texts, time, VIEWER } from "../../runtime/operation.ts";

const service = texts("local_id", "global_id")
  .extend({
    status: z.enum(["enabled", "disabled"]),
    verified: z.boolean(),
    secrets: z.array(z.object({ msid: z.string(), scope: z.string().optional(), uses: z.number(), due: z.boolean() })),
    callers: z.array(texts("global_id").extend({ access_groups: z.array(z.string()) })),
  })
  .meta({ id: "FutoInService" });

export type ServiceView = z.infer<typeof service>;

const credentials = z.object({
  local_id: uuid,
  global_id: domain,
  msid: uuid,
  secret: z.base64().max(88),
  auth_service_id: domain,
});
const home = texts("id", "endpoint").extend({ domains: z.array(z.string()) });
const registration = texts("ticket", "global_id", "state").extend({ until: time });

/** This one speaks FutoIn, in which an error is a 200 too. */
export const SYSTEM_LEVEL = {
  "POST /futoin": { body: anyObject, reply: anyObject },
} satisfies Operations;

export const API = {
  "GET /futoin/services": { console: VIEWER, query: CURSOR, reply: pageOf(service) },
  "POST /futoin/services": {
    body: z.strictObject({ globalId: domain, verified: z.boolean().default(true), reset: z.boolean().default(false) }),
    reply: credentials,
  },
  "PATCH /futoin/services/{id}": {
    console: { role: "admin", members: ["enabled"] },
    body: z
      .strictObject({ enabled: z.boolean(), verified: z.boolean(), constraints, grant: z.strictObject(serviceGrant) })
      .partial(),
    reply: service,
  },
  "DELETE /futoin/services/{id}": { reply: texts("global_id") },
  "GET /futoin/homes": { query: CURSOR, reply: pageOf(home) },
  "POST /futoin/homes": {
    body: z.strictObject({
      endpoint: z.url({ protocol: /^https$/, error: "must be an https URL" }),
      domains: z.array(domain).min(1).max(100),
      credentials,
    }),
    reply: home,
  },
  "DELETE /futoin/homes/{id}": { reply: texts("id") },
  "GET /futoin/registrations": {
    console: VIEWER,
    reply: z.array(registration),
  },
  "POST /futoin/registrations": {
    console: { role: "admin", members: ["ticket", "state"] },
    body: z.strictObject({ ticket: uuid, state: z.enum(["approved", "rejected"]) }),
    reply: registration,
  },
} satisfies Operations;
