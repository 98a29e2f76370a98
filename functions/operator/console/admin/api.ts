import * as z from "zod";
import { type Operations, texts } from "../../../runtime/operation.ts";

export const API = {
  "PUT /console/secret": {
    body: z.strictObject({ secret: z.string().min(1).max(4096).optional() }),
    reply: texts("url", "redirectUri").extend({ hasSecret: z.boolean() }),
  },
} satisfies Operations;
