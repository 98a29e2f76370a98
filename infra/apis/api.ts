import { Stack } from "aws-cdk-lib";
import { AccessLogFormat } from "aws-cdk-lib/aws-apigateway";
import * as apigateway from "aws-cdk-lib/aws-apigatewayv2";
import { HttpLambdaIntegration } from "aws-cdk-lib/aws-apigatewayv2-integrations";
import type { Metric } from "aws-cdk-lib/aws-cloudwatch";
import { ServicePrincipal } from "aws-cdk-lib/aws-iam";
import type { IFunction } from "aws-cdk-lib/aws-lambda";
import type { LogGroup } from "aws-cdk-lib/aws-logs";
import { Construct } from "constructs";
import { type FunctionName, functionsOf } from "../../functions/routes.ts";
import type { Domain } from "../../functions/runtime/module.ts";
import type { AwsSettings } from "../configuration/aws.ts";
import type { PeerFunction } from "../function.ts";
import { logGroup } from "../storage/logs.ts";
import type { AccessLogs } from "./access-logs.ts";
import { foldedRoutes } from "./folded-routes.ts";

/** What all APIs of a peer are made from. */
export interface ApiParts {
  functions: Map<FunctionName, PeerFunction>;
  aws: AwsSettings;
  accessLogs: AccessLogs;
}

export interface ApiProps extends ApiParts {
  domain: Domain;
  /** With a domain of its own, the API has no other address. */
  domainName?: apigateway.IDomainName;
  authorizer?: apigateway.IHttpRouteAuthorizer;
}

/** An HTTP API with the routes that the route table gives its domain, throttled and logged. */
export class Api extends Construct {
  readonly domain: Domain;
  readonly http: apigateway.HttpApi;
  /** Its access log, and the group that holds what release d288d9a logged. */
  readonly logs: LogGroup[];
  readonly throttled: Metric;

  constructor(scope: Construct, id: string, { domain, functions, aws, accessLogs, domainName, authorizer }: ApiProps) {
    super(scope, id);
    this.domain = domain;
    this.http = new apigateway.HttpApi(this, "Api", {
      apiName: this.node.path,
      createDefaultStage: false,
      // The default address would skip mTLS.
      disableExecuteApiEndpoint: domainName !== undefined,
      defaultAuthorizer: authorizer,
    });
    for (const [name, { routes }] of functionsOf(domain)) {
      const handler = functions.get(name)?.lambda;
      if (!handler) continue;
      // A permission per route would outgrow the 20 KB that a function's policy may have.
      const integration = new HttpLambdaIntegration(name, handler, { scopePermissionToRoute: false });
      if (routes.includes("$default")) this.#letDefaultRouteCall(handler);
      for (const route of foldedRoutes(domain, name)) {
        const [method, path] = route.split(" ");
        const routeKey = path
          ? apigateway.HttpRouteKey.with(path, method as apigateway.HttpMethod)
          : apigateway.HttpRouteKey.DEFAULT;
        new apigateway.HttpRoute(this, route, { httpApi: this.http, routeKey, integration, authorizer });
      }
    }

    this.logs = [accessLogs.group, logGroup(this, aws)];
    const entry = {
      requestId: "$context.requestId",
      time: "$context.requestTime",
      sourceIp: "$context.identity.sourceIp",
      route: "$context.routeKey",
      status: "$context.status",
      milliseconds: "$context.responseLatency",
      apiId: "$context.apiId",
      error: "$context.error.responseType",
      ...(domain === "admin" && {
        operator: "$context.identity.userArn",
        method: "$context.httpMethod",
        path: "$context.path",
      }),
      ...(domain === "peers" && { certificate: "$context.identity.clientCert.serialNumber" }),
    };
    new apigateway.HttpStage(this, "Stage", {
      httpApi: this.http,
      autoDeploy: true,
      throttle: { rateLimit: aws.requestsPerSecond, burstLimit: 2 * aws.requestsPerSecond },
      domainMapping: domainName && { domainName },
      accessLogSettings: {
        destination: new apigateway.LogGroupLogDestination(accessLogs.group),
        format: AccessLogFormat.custom(JSON.stringify(entry)),
      },
    });
    this.throttled = accessLogs.throttled(this.http.apiId);
  }

  // The CDK's permission wants a method and a path, and this route calls with neither.
  #letDefaultRouteCall(handler: IFunction): void {
    const sourceArn = Stack.of(this).formatArn({
      service: "execute-api",
      resource: this.http.apiId,
      resourceName: "$default/$default",
    });
    handler.addPermission("DefaultRoute", { principal: new ServicePrincipal("apigateway.amazonaws.com"), sourceArn });
  }
}
