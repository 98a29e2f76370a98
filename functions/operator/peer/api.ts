import * as z from "zod";
import { type Operations, ORDERED, pageOf, texts, time, VIEWER } from "../../runtime/operation.ts";

export const MODULES = ["otto", "ocen", "eduid", "futoin"] as const;

export const API = {
  "GET /peer": {
    console: VIEWER,
    reply: z.object({
      fsc: texts("groupId", "peerId", "managerAddress")
        .extend({
          inwayAddress: z.string().optional(),
          outwayAddress: z.string().optional(),
          directory: z.boolean(),
          directories: z.array(z.string()).describe("The Peer IDs of the Directories, the default one first"),
          contractDays: z.number(),
          transactionLog: z.boolean(),
        })
        .optional(),
      publicAddress: z.string().optional(),
      modules: z.array(z.enum(MODULES)),
    }),
  },
  "GET /audit": {
    console: VIEWER,
    query: { ...ORDERED, subject: z.string().describe("Only the entries whose subject ends in this") },
    reply: pageOf(
      texts("actor", "action").extend({
        at: time,
        person: z.string().optional().describe("For a person in the hosted console, their sub at the OpenID provider"),
        firstApprover: z.string().optional().describe("Where it took two people, the name and sub of the other"),
        subject: z.string().optional(),
        detail: z.string().optional(),
        facts: z
          .record(z.string(), z.string())
          .optional()
          .describe("What the change did. The detail has these as text."),
        outcome: z.enum(["started", "done", "refused", "failed"]),
      }),
    ),
  },
} satisfies Operations;
