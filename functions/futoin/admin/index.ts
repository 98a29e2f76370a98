import { execute } from "../../../shared/futoin/executor.ts";
import { addService, changePrincipal, principalNamed, removeService } from "../../../shared/futoin/operator.ts";
import { addHome, homesOf, removeHome } from "../../../shared/futoin/people/foreign.ts";
import type { Principal } from "../../../shared/futoin/principals.ts";
import { decodeMessage } from "../../../shared/futoin/protocol/coding.ts";
import { domain } from "../../../shared/futoin/protocol/types.ts";
import { decideRegistration, listRegistrations } from "../../../shared/futoin/registration.ts";
import { callersOf, grantToService } from "../../../shared/futoin/service-grants.ts";
import type { Environment } from "../../../shared/platform/aws/environment.ts";
import { type ApiHandler, apiHandler } from "../../../shared/platform/http/handler.ts";
import { NotFound } from "../../../shared/platform/input/refusal.ts";
import { asText, shorten } from "../../../shared/platform/input/text.ts";
import { unixNow } from "../../../shared/platform/time/time.ts";
import { adminApi } from "../../runtime/admin-api.ts";
import { recorded } from "../../runtime/audited.ts";
import { callerOf } from "../../runtime/caller.ts";
import { createRuntime } from "../../runtime/runtime.ts";
import { authServiceFor } from "../service.ts";
import { refusalReply, replyTo } from "../transport.ts";
import { API, type ServiceView } from "./api.ts";

export function createHandler(environment: Environment): ApiHandler {
  const runtime = createRuntime(environment, "admin-futoin", { domain: "admin" });
  const auth = authServiceFor(environment, runtime);
  const viewOf = async (
    { localId, globalId, isEnabled, isService, isVerified = false }: Principal,
    now: number,
  ): Promise<ServiceView> => {
    const secrets = (await auth.masters.of(localId)).map(async (secret) => ({
      msid: secret.id,
      scope: secret.scope,
      ...(await auth.masters.rotationStatus(secret, now)),
    }));
    return {
      local_id: localId,
      global_id: globalId,
      status: isEnabled ? "enabled" : "disabled",
      verified: isVerified,
      secrets: await Promise.all(secrets),
      callers: isService ? await callersOf(auth, localId) : [],
    };
  };

  const asFutoIn = apiHandler({
    ...runtime,
    refuse: refusalReply,
    dispatch: async (request) => {
      const message = decodeMessage(request.bytes());
      const entry = { ...callerOf(request, runtime.consoleRole), action: shorten(asText(message.f), 120) };
      const run = (): ReturnType<typeof execute> =>
        execute(
          auth,
          message,
          { sourceIp: request.sourceIp, userAgent: request.header("user-agent"), isOperator: true },
          unixNow(),
        );
      const { user, local_id: subject = user } = Object(message.p);
      const about = { subject: typeof subject === "string" ? shorten(subject, 120) : undefined };
      return replyTo(
        request,
        await recorded(runtime, { ...entry, ...about }, run, (response) =>
          response?.e ? { outcome: "refused", detail: response.e } : {},
        ),
      );
    },
  });

  const asJson = adminApi(runtime, API, {
    "GET /futoin/services": ({ query }, now) =>
      auth.principals.services.page(query.one("cursor"), (service) => viewOf(service, now)),
    "POST /futoin/services": (_request, now, { globalId, verified, reset }) =>
      addService(auth, globalId, { isVerified: verified, reset }, now),
    "PATCH /futoin/services/{id}": async (request, now, { enabled, verified, constraints, grant }) => {
      const principal = await principalNamed(auth, request.pathParameter("id"));
      if (grant && !principal.isService) throw new NotFound("That is a user, who gives access on the account page.");
      if (grant) await grantToService(auth, principal, grant);
      await changePrincipal(auth, principal, { isEnabled: enabled, isVerified: verified }, { constraints }, now);
      return viewOf(await principalNamed(auth, principal.globalId), now);
    },
    "DELETE /futoin/services/{id}": async (request) => {
      const service = await principalNamed(auth, request.pathParameter("id"));
      if (!service.isService) throw new NotFound("That is a user. Remove it with 'peerway user remove'.");
      await removeService(auth, service);
      return { global_id: service.globalId };
    },
    "GET /futoin/homes": ({ query }) =>
      homesOf(auth).page(query.one("cursor"), async ({ id, endpoint, domains }) => ({ id, endpoint, domains })),
    "POST /futoin/homes": async (_request, _now, { endpoint, domains, credentials }) => {
      return { id: (await addHome(auth, endpoint, domains, credentials)).id, endpoint, domains };
    },
    "DELETE /futoin/homes/{id}": async (request, now) => {
      const id = request.pathParameter("id");
      if (!domain.safeParse(id).success || !(await removeHome(auth, id, now)))
        throw new NotFound("That AuthService is not on the allow list.");
      return { id };
    },
    "GET /futoin/registrations": (_request, now) => listRegistrations(auth, now),
    "POST /futoin/registrations": (_request, now, { ticket, state }) => decideRegistration(auth, ticket, state, now),
  });
  return (event, context) => (event.routeKey === "POST /futoin" ? asFutoIn : asJson)(event, context);
}
