import { randomBytes } from "node:crypto";
import { mkdir } from "node:fs/promises";
import type { IncomingMessage, RequestListener, ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { devNull } from "node:os";
import { join } from "node:path";
import { json } from "node:stream/consumers";
import dynalite from "dynalite";
import { bind, type Running } from "../../../proxy/serving/listener.ts";
import { messageOf } from "../../../shared/platform/input/refusal.ts";
import { LOOPBACK } from "../ports.ts";
import { drainable } from "./draining.ts";
import { kmsOperations } from "./kms.ts";
import { AwsError, type Operations, REGION } from "./protocol.ts";
import { secretOperations } from "./secrets.ts";
import { publish } from "./topics.ts";

export interface LocalAws extends Running {
  /** The variables that lead an SDK client here, and keep it from looking anywhere else. */
  environment: Record<string, string>;
  /** What answers on the port. */
  listener: RequestListener;
}

/** DynamoDB, KMS, Secrets Manager and SNS on one loopback port, with their state in `folder`. Tables that need not last are faster in memory. */
export async function startLocalAws(folder: string, port: number, { keepTables = true } = {}): Promise<LocalAws> {
  await mkdir(folder, { recursive: true, mode: 0o700 });
  const services: Record<string, Operations> = {
    TrentService: kmsOperations(join(folder, "kms.json")),
    secretsmanager: secretOperations(join(folder, "secrets.json")),
  };
  // Other users of the machine, and pages in a browser, can reach loopback too.
  const accessKey = `LOCAL${randomBytes(16).toString("hex")}`;

  const server = dynalite({ path: keepTables ? join(folder, "dynamodb") : undefined, createTableMs: 0 });
  const dynamoDb = drainable(server.listeners("request")[0] as RequestListener);
  server.keepAliveTimeout = 0;
  const listener: RequestListener = (request, response) => {
    const [service = "", operation = ""] = String(request.headers["x-amz-target"]).split(".");
    const isOurs = request.headers.authorization?.includes(`Credential=${accessKey}/`);
    if (isOurs && service.startsWith("DynamoDB")) return dynamoDb.listener(request, response);
    if (isOurs && request.headers.authorization?.includes("/sns/aws4_request")) {
      return publish(join(folder, "notices.jsonl"), request, response).catch(() => response.destroy());
    }
    return answer(request, response, isOurs ? (services[service]?.[operation] ?? unknownOperation) : unknownClient);
  };
  server.removeAllListeners("request").on("request", listener);
  await bind(server, { host: LOOPBACK, port });

  return {
    listener,
    environment: {
      AWS_REGION: REGION,
      AWS_ENDPOINT_URL: `http://${LOOPBACK}:${(server.address() as AddressInfo).port}`,
      AWS_ACCESS_KEY_ID: accessKey,
      AWS_SECRET_ACCESS_KEY: "local",
      AWS_CONFIG_FILE: devNull,
      AWS_SHARED_CREDENTIALS_FILE: devNull,
      AWS_EC2_METADATA_DISABLED: "true",
    },
    async close() {
      // A request whose body has stalled would never drain.
      server.closeAllConnections();
      await dynamoDb.drain();
      await new Promise((resolve) => {
        server.close(resolve);
        server.closeAllConnections();
      });
    },
  };
}

async function answer(request: IncomingMessage, response: ServerResponse, run: Operations[string]): Promise<void> {
  const send = (status: number, body: object): void =>
    void response.writeHead(status, { "content-type": "application/x-amz-json-1.1" }).end(JSON.stringify(body));
  try {
    send(200, await run((await json(request)) as Record<string, string>));
  } catch (error) {
    if (error instanceof AwsError) send(400, { __type: error.type, message: error.message });
    else send(500, { __type: "InternalFailure", message: messageOf(error) });
  }
}

function unknownOperation(): Promise<never> {
  return Promise.reject(new AwsError("UnknownOperationException", "The local endpoint lacks this operation"));
}

function unknownClient(): Promise<never> {
  return Promise.reject(new AwsError("UnrecognizedClientException", "The access key is not that of this run"));
}
