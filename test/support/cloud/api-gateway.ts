import { buffer } from "node:stream/consumers";
import aws4 from "aws4";
import { matchPath, takesMethod } from "../../../functions/runtime/route-keys.ts";
import { toEvent } from "../../../proxy/gateway/event.ts";
import { arn, REGION } from "./arn.ts";
import { isLike } from "./iam.ts";

export const SECRET_KEY = "test-secret";

/** API Gateway's choice: a route for the whole path, then the longest with a greedy variable, then the default. */
export function routeFor(routes, method, path) {
  const taking = routes.filter(({ RouteKey }) => takesMethod(RouteKey, method));
  const prefixOf = ({ RouteKey }) => /^\w+ (.*)\{proxy\+\}$/.exec(RouteKey)?.[1];
  const isUnder = (prefix) => new RegExp(`^${prefix.replace(/\{\w+\}/g, "[^/]+")}.`).test(path);
  const greedy = taking.filter((route) => prefixOf(route) && isUnder(prefixOf(route)));
  return (
    taking.find((route) => !prefixOf(route) && matchPath(route.RouteKey, path)) ??
    greedy.sort((one, other) => other.RouteKey.split("/").length - one.RouteKey.split("/").length)[0] ??
    routes.find(({ RouteKey }) => RouteKey === "$default")
  );
}

/** Serves an API from the routes, integrations and permissions that the template has at the time of each request. */
export function apiListener(stack, apiId) {
  const { all, resolve } = stack;
  const answer = async (request) => {
    const body = await buffer(request);
    const path = decodeURIComponent(request.url.split("?")[0]);
    const routes = all("ApiGatewayV2::Route").filter(({ ApiId }) => ApiId.Ref === apiId);
    const route = routeFor(routes, request.method, path);
    if (!route) return { statusCode: 404 };

    const called = route.RouteKey === "$default" ? "$default" : request.method + path;
    const resource = arn("execute-api", `${resolve({ Ref: apiId })}/$default/${called}`);
    const isGuarded = route.AuthorizationType === "AWS_IAM";
    const question = { action: "execute-api:Invoke", resource };
    const operator = isGuarded ? stack.identify(signerOf(request, body), question) : undefined;
    if (isGuarded && !operator) return { statusCode: 403 };
    const integration = all("ApiGatewayV2::Integration").find(({ id }) => id === route.Target["Fn::Join"][1][1].Ref);
    const [functionId] = integration.IntegrationUri["Fn::GetAtt"];
    const mayCall = all("Lambda::Permission").some(
      ({ FunctionName, SourceArn }) =>
        FunctionName["Fn::GetAtt"][0] === functionId && isLike(resolve(SourceArn), resource),
    );
    if (!mayCall || integration.PayloadFormatVersion !== "2.0") return { statusCode: 500 };
    const match = { routeKey: route.RouteKey, path, pathParameters: matchPath(route.RouteKey, path) ?? {} };
    return stack.invoke(functionId, toEvent(request, body, match, operator)).catch(() => ({ statusCode: 500 }));
  };
  return async (request, response) => {
    const {
      statusCode,
      headers,
      cookies = [],
      isBase64Encoded,
      body = '{"message":"From the gateway"}',
    } = await answer(request);
    response
      .writeHead(statusCode, { ...headers, "set-cookie": cookies })
      .end(Buffer.from(body, isBase64Encoded ? "base64" : "utf8"));
  };
}

/** The access key of a request whose signature `aws4` arrives at too. */
function signerOf({ method, url, headers }, body) {
  const [, accessKeyId, names] = /Credential=(\w+)\/.*SignedHeaders=([^,]+)/.exec(headers.authorization) ?? [];
  if (!accessKeyId) return undefined;
  const signed = Object.fromEntries(names.split(";").map((name) => [name, headers[name]]));
  const request = {
    method,
    path: url,
    body,
    headers: signed,
    service: "execute-api",
    region: REGION,
    doNotModifyHeaders: true,
  };
  const signer = new aws4.RequestSigner(request, { accessKeyId, secretAccessKey: SECRET_KEY });
  signer.datetime = headers["x-amz-date"];
  return signer.authHeader() === headers.authorization ? accessKeyId : undefined;
}
