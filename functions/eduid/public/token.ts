import type { EduId } from "../../../shared/eduid/authorize.ts";
import { issueGrantToken, validate } from "../../../shared/eduid/grants.ts";
import { registerDevice, signIn } from "../../../shared/eduid/sign-in.ts";
import type { Defence } from "../../../shared/platform/defence/defence.ts";
import { OAuthError } from "../../../shared/platform/http/oauth.ts";
import type { ApiRequest, Parameters } from "../../../shared/platform/http/request.ts";
import { InvalidRequest } from "../../../shared/platform/input/refusal.ts";
import type { EduIdRoutes } from "./route.ts";

export function tokenRoutes(eduId: EduId, defence: Defence): EduIdRoutes<"/token"> {
  return {
    "ANY /eduid/token": async (request, authorized, now) => {
      const body = posted(request);
      switch (body.required("grant_type")) {
        case "client_credentials":
          return registerDevice(eduId, defence, await authorized("app"), request.sourceIp, now);
        case "password": {
          const attempt = {
            email: body.required("username"),
            password: body.required("password"),
            sourceIp: request.sourceIp,
          };
          return signIn(eduId, defence, await authorized("client"), attempt);
        }
        case "authorization_code": {
          const assertion = {
            clientId: body.required("client_id"),
            code: body.required("code"),
            redirectUri: body.required("redirect_uri"),
          };
          return issueGrantToken(eduId, await authorized("user"), assertion, now);
        }
        default:
          throw new OAuthError(
            "unsupported_grant_type",
            "grant_type must be client_credentials, password or authorization_code.",
          );
      }
    },
    "ANY /eduid/token/validate": async (request, authorized, now) => {
      const jti = posted(request).required("jti");
      return validate(eduId, await authorized("service"), jti, now);
    },
  };
}

function posted(request: ApiRequest): Parameters {
  if (request.event.requestContext.http.method !== "POST")
    throw new InvalidRequest("The token endpoint takes only POST.");
  return request.formOrJson();
}
