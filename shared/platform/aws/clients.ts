import { type Environment, required } from "./environment.ts";

export interface ClientConfig {
  region: string;
  endpoint?: string;
  credentials?: { accessKeyId: string; secretAccessKey: string; sessionToken?: string };
  defaultsMode: "standard";
  cacheMiddleware: boolean;
  maxAttempts: number;
  requestHandler: Record<"connectionTimeout" | "requestTimeout" | "socketTimeout", number> & {
    throwOnRequestTimeout: boolean;
  };
}

/**
 * Options for an SDK client, from the SDK's own variables. Lambda and the local run put credentials in the
 * environment; on Fargate the SDK finds the task role.
 */
export function clientConfig(
  environment: Environment,
  service: "DYNAMODB" | "KMS" | "LAMBDA" | "SECRETS_MANAGER" | "SNS",
  timeout = 5000,
): ClientConfig {
  const { AWS_ACCESS_KEY_ID: accessKeyId, AWS_SECRET_ACCESS_KEY: secretAccessKey } = environment;
  return {
    region: required(environment, "AWS_REGION"),
    endpoint: environment[`AWS_ENDPOINT_URL_${service}`] ?? environment.AWS_ENDPOINT_URL,
    credentials:
      accessKeyId && secretAccessKey
        ? { accessKeyId, secretAccessKey, sessionToken: environment.AWS_SESSION_TOKEN }
        : undefined,
    defaultsMode: "standard",
    cacheMiddleware: true,
    maxAttempts: 3,
    requestHandler: {
      connectionTimeout: Math.min(timeout, 2000),
      requestTimeout: timeout,
      // `requestTimeout` ends with the reply's head, so this covers a body that stalls.
      socketTimeout: timeout,
      throwOnRequestTimeout: true,
    },
  };
}
