import { Readable } from "node:stream";
import { InvokeCommand, LambdaClient } from "@aws-sdk/client-lambda";
import { SignatureV4 } from "@smithy/signature-v4";
import { withoutQuery } from "../../shared/fsc/calls/base-path.ts";
import type { Upstream } from "../../shared/fsc/calls/upstream.ts";
import { TooManyCalls } from "../../shared/fsc/errors.ts";
import { clientConfig } from "../../shared/platform/aws/clients.ts";
import type { Environment } from "../../shared/platform/aws/environment.ts";
import { describeFailure } from "../../shared/platform/http/connection-failure.ts";
import { type Refusal, TooLarge } from "../../shared/platform/input/refusal.ts";
import { quote } from "../../shared/platform/input/text.ts";
import { pairsOf } from "../message/headers.ts";
import { Upload } from "../message/upload.ts";
import { NotSent, type Transport, UpstreamFailure } from "../upstream/transport.ts";
import { answer, buffering, type Holder } from "./buffered.ts";
import { functionEvent, functionReply } from "./function-messages.ts";

/** Lambda's limit on an event and on its result, and API Gateway's on a body. */
const MAX_PAYLOAD = 6 * 1024 * 1024;
const MAX_SIGNED_BODY = 10 * 1024 * 1024;

// A function may run for 15 minutes. The call's own time limits come first.
const LONGEST_RUN = 901_000;

const OF_SIGNATURES = /^(authorization$|x-amz-)/i;

/** Reaches Services with the Inway's own role: functions by invoking them, and APIs by signing their requests. */
export class AwsServices {
  readonly #environment: Environment;
  readonly #clients = new Map<string, LambdaClient>();

  constructor(environment: Environment) {
    this.#environment = environment;
  }

  /** Invokes a function with an HTTP API event. */
  invoking(holder: Holder, { service, origin }: Upstream): Transport {
    const tooLarge = (): Refusal =>
      new TooLarge(
        `The request is too large for the Service ${quote(service.name)}, which takes 6 MiB of text or 4.5 MiB of other data, headers included.`,
      );
    const client = this.#client(service.url.split(":")[3]);
    return buffering(holder, MAX_PAYLOAD, tooLarge, async ({ request, handler, body, signal }) => {
      const Payload = Buffer.from(
        JSON.stringify(functionEvent(holder.call.exchange, request, body, service.publicUrl ?? origin)),
      );
      if (Payload.length > MAX_PAYLOAD) throw new NotSent(tooLarge());
      const command = new InvokeCommand({ FunctionName: service.url, Payload });
      // Reserve memory once Lambda's response headers have arrived, before the SDK buffers the whole body.
      command.middlewareStack.add(
        (next) => async (input) => {
          const output = await next(input);
          const { headers } = output.response as { headers: Record<string, string> };
          const bytes = Math.min(Number(headers["content-length"] ?? MAX_PAYLOAD), MAX_PAYLOAD);
          holder.call.hold(await holder.buffers.replies.take(holder.peerId, bytes, signal));
          return output;
        },
        { step: "deserialize", priority: "low" },
      );
      const result = await client
        .send(command, { abortSignal: signal })
        .catch((error: unknown) => Promise.reject(failureOf(service.name, error)));
      signal.throwIfAborted();
      if (result.FunctionError) throw new UpstreamFailure("failed", `the function failed (${result.FunctionError})`);
      const reply = functionReply(Buffer.from(result.Payload ?? []).toString(), request.method);
      answer(handler, reply.status, reply.headers, reply.body);
    });
  }

  /** Signs each request, body and all, before `next` sends it. */
  signing(holder: Holder, { service, origin }: Upstream, next: Transport): Transport {
    const tooLarge = (): Refusal =>
      new TooLarge(`The request is too large for the Service ${quote(service.name)}, which takes 10 MiB.`);
    const { host, hostname, protocol } = new URL(origin);
    const [, named] = /\.(?:lambda-url|execute-api)\.([a-z0-9-]+)\./.exec(hostname) ?? [];
    const { credentials, region, sha256 } = this.#client(named).config;
    const signer = new SignatureV4({ service: service.sigv4 ?? "", credentials, region, sha256 });
    return buffering(holder, MAX_SIGNED_BODY, tooLarge, async ({ request, handler, body, signal }) => {
      const { method, path: target, upload } = request;
      const path = withoutQuery(target);
      const unsigned = {
        method,
        protocol,
        hostname,
        path,
        query: queryOf(target.slice(path.length + 1)),
        headers: { host },
        body,
      };
      const { host: _, ...signature } = (await signer.sign(unsigned)).headers;
      signal.throwIfAborted();
      const headers = [
        ...pairsOf(request.headers).filter(([name]) => !OF_SIGNATURES.test(name)),
        ...Object.entries(signature),
      ].flat();
      const again = upload && new Upload(streamOf(body), { uploaded: true, trailers: [] });
      // A retry starts from the client's own upload, so this one keeps nothing.
      again?.forget();
      next.dispatch({ method, path: target, headers, upload: again, onUpgrade: undefined }, handler);
    });
  }

  /** Throws unless the Inway may invoke the function. This is a dry run, so the function does not run. */
  async check({ service }: Upstream): Promise<void> {
    const command = new InvokeCommand({ FunctionName: service.url, InvocationType: "DryRun" });
    await this.#client(service.url.split(":")[3]).send(command, { abortSignal: AbortSignal.timeout(5000) });
  }

  close(): void {
    for (const client of this.#clients.values()) client.destroy();
  }

  #client(named: string | undefined): LambdaClient {
    const config = clientConfig(this.#environment, "LAMBDA", LONGEST_RUN);
    const region = named ?? config.region;
    const held = this.#clients.get(region);
    if (held) return held;
    // The client never retries, since the first attempt may have had an effect. Its sockets are unlimited, so that one
    // slow function cannot take them all.
    const agent = { keepAlive: true, maxSockets: Number.POSITIVE_INFINITY };
    const requestHandler = { ...config.requestHandler, httpAgent: agent, httpsAgent: agent };
    const client = new LambdaClient({ ...config, region, maxAttempts: 1, requestHandler });
    this.#clients.set(region, client);
    return client;
  }
}

/** Why Lambda did not run a function, as a clause that is shown only to the Service's provider. */
export function describeInvokeFailure(error: unknown): string {
  const { name } = error as Error;
  if (name === "AccessDeniedException") return "the Inway's role may not invoke it. Add its ARN to aws.inwayMayInvoke";
  if (name === "ResourceNotFoundException") return "there is no such function";
  return name.endsWith("Exception") ? `Lambda answered ${name}` : describeFailure(error);
}

function failureOf(service: string, error: unknown): UpstreamFailure {
  if ((error as Error).name !== "TooManyRequestsException")
    return new UpstreamFailure("uninvoked", describeInvokeFailure(error));
  return new NotSent(new TooManyCalls(`The Service ${quote(service)} has as many calls as it can take.`));
}

function queryOf(search: string): Record<string, string[]> {
  const query = new URLSearchParams(search);
  return Object.fromEntries([...query.keys()].map((name) => [name, query.getAll(name)]));
}

function streamOf(body: Buffer): Readable {
  const stream = new Readable({ read: () => undefined });
  stream.push(body);
  return stream;
}
