import * as z from "zod";
import { ADMIN, CURSOR, type Operations, pageOf, texts, time } from "../../runtime/operation.ts";

const optional = z.string().optional();

export const API = {
  "GET /eduid/apps": {
    console: ADMIN,
    query: CURSOR,
    reply: pageOf(z.object({ id: z.string(), addedAt: time })),
  },
  "POST /eduid/apps": {
    body: z.strictObject({ id: z.string().regex(/^\w[\w.-]{0,127}$/, "must be 1 to 128 letters, digits or . _ -") }),
    reply: texts("id", "kid", "mac_key", "mac_algorithm"),
  },
  "DELETE /eduid/apps/{id}": { console: ADMIN, reply: texts("id") },
  "GET /eduid/devices": {
    console: ADMIN,
    query: CURSOR,
    reply: pageOf(texts("id", "appId", "deviceId").extend({ name: optional, registeredAt: time, user: optional })),
  },
  "DELETE /eduid/devices/{id}": { console: ADMIN, reply: texts("id") },
  "GET /eduid/services": {
    console: ADMIN,
    query: CURSOR,
    reply: pageOf(
      texts("id", "name", "url", "tokenEndpoint", "rsdUrl", "registeredBy").extend({
        rsdFetchedAt: time.optional(),
        rsdError: optional,
      }),
    ),
  },
  "DELETE /eduid/services/{id}": { console: ADMIN, reply: texts("id", "url") },
} satisfies Operations;
