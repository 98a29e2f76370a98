import * as z from "zod";
import { onboardingDocument, participantType, status } from "../../../shared/ocen/participant.ts";
import { jsonObject } from "../../../shared/platform/input/schema.ts";
import { CURSOR, type Operations, pageOf, texts, time, VIEWER } from "../../runtime/operation.ts";

const participant = z
  .object({
    id: z.string(),
    type: participantType,
    status,
    createdOn: time,
    updatedOn: time,
    ...onboardingDocument.shape,
    earlierKeys: z.array(z.object({ certificate: jsonObject, from: time, until: time })).optional(),
  })
  .meta({ id: "Participant" });
const credentials = texts("id", "client_id", "client_secret");

export const API = {
  "GET /ocen/participants": {
    console: VIEWER,
    query: CURSOR,
    reply: pageOf(participant.extend({ client_id: z.string() })),
  },
  "POST /ocen/participants": {
    body: z.strictObject({
      type: participantType,
      document: jsonObject,
      id: z.guid("must be a UUID").toLowerCase().optional(),
    }),
    reply: credentials,
  },
  "GET /ocen/participants/{id}": { reply: participant },
  "PATCH /ocen/participants/{id}": {
    console: { role: "admin", members: ["status"] },
    body: jsonObject,
    reply: participant,
  },
  "DELETE /ocen/participants/{id}": { reply: texts("id", "type", "name") },
  "POST /ocen/participants/{id}/secrets": {
    body: z.strictObject({ overlapHours: z.number().min(0).max(720).default(24) }),
    reply: credentials,
  },
} satisfies Operations;
