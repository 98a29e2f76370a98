import * as z from "zod";
import { participantType } from "../../shared/ocen/participant.ts";
import { Participants } from "../../shared/ocen/participants.ts";
import type { Environment } from "../../shared/platform/environment.ts";
import type { ApiHandler } from "../../shared/platform/http/handler.ts";
import { jsonObject } from "../../shared/platform/schema.ts";
import { adminApi, bodyOf } from "../admin-api.ts";
import { createRuntime } from "../runtime.ts";

const onboarding = z.strictObject({ type: participantType, document: jsonObject });
const rotation = z.strictObject({ overlapHours: z.number().min(0).max(720).default(24) });

export function createHandler(environment: Environment): ApiHandler {
  const runtime = createRuntime(environment, "admin-ocen");
  const participants = new Participants(runtime.table);
  return adminApi<"admin-ocen">(runtime, {
    "GET /ocen/participants": ({ query }) => participants.page(query.one("cursor")),
    "POST /ocen/participants": (request, now) => {
      const { type, document } = bodyOf(request, onboarding);
      return participants.onboard(type, document, now);
    },
    "GET /ocen/participants/{id}": (request) => participants.get(request.pathParameter("id")),
    "PATCH /ocen/participants/{id}": (request, now) =>
      participants.change(request.pathParameter("id"), bodyOf(request, jsonObject), "operator", now),
    "DELETE /ocen/participants/{id}": async (request) => {
      const { id, type, name } = await participants.offboard(request.pathParameter("id"));
      return { id, type, name };
    },
    "POST /ocen/participants/{id}/secrets": (request, now) =>
      participants.rotateSecret(
        request.pathParameter("id"),
        Math.round(bodyOf(request, rotation).overlapHours * 3600),
        now,
      ),
  });
}
