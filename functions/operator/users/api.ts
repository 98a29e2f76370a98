import * as z from "zod";
import { printable } from "../../../shared/platform/input/schema.ts";
import { ADMIN, CURSOR, type Operations, pageOf, texts, time } from "../../runtime/operation.ts";

const user = texts("id", "email", "name", "givenName", "familyName")
  .extend({ status: z.enum(["enabled", "disabled"]), federationAdmin: z.boolean(), createdAt: time })
  .meta({ id: "User" });

export type UserView = z.infer<typeof user>;

const name = z.string().trim().pipe(printable);
const details = z
  .strictObject({ name, givenName: name, familyName: name, password: z.string(), federationAdmin: z.boolean() })
  .partial();

export const API = {
  "GET /users": { console: ADMIN, query: CURSOR, reply: pageOf(user) },
  "POST /users": {
    body: details.extend({ email: z.email("must be an email address").max(128), name, password: z.string() }),
    reply: user,
  },
  "PATCH /users/{email}": {
    console: { role: "admin", members: ["enabled"] },
    body: details.extend({ enabled: z.boolean().optional(), secondFactor: z.literal(false).optional() }),
    reply: user,
  },
  "DELETE /users/{email}": { reply: texts("id", "email") },
} satisfies Operations;
