import * as z from "zod";
import { ADMIN, CURSOR, type Operations, pageOf, texts, time } from "../../runtime/operation.ts";

export const API = {
  "GET /blocks": {
    console: ADMIN,
    query: CURSOR,
    reply: pageOf(
      texts("kind", "name").extend({
        module: z.string().optional(),
        period: z.enum(["day", "week", "month"]),
        until: time,
      }),
    ),
  },
  "POST /blocks/clear": {
    console: { role: "admin", members: ["name"] },
    body: z.strictObject({ name: z.string().min(1).max(255) }),
    reply: z.object({ cleared: z.string(), kinds: z.array(z.string()) }),
  },
} satisfies Operations;
