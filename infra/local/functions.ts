import { randomUUID } from "node:crypto";
import { createServer, type IncomingMessage, type RequestListener } from "node:http";
import { createServer as createTlsServer } from "node:https";
import { json } from "node:stream/consumers";
import { type ApiHandlers, handlersOf, loadHandler } from "../../functions/handlers.ts";
import { functionsOf } from "../../functions/routes.ts";
import { CONSOLE_ROLE_VARIABLE } from "../../functions/runtime/caller.ts";
import type { Domain, FunctionEntry } from "../../functions/runtime/module.ts";
import type { ScheduledHandler } from "../../functions/runtime/scheduled.ts";
import { readSettings } from "../../functions/runtime/settings.ts";
import { gateway } from "../../proxy/gateway/gateway.ts";
import { startManager } from "../../proxy/gateway/manager.ts";
import { type Endpoint, listen, type Running, SERVER_OPTIONS, together } from "../../proxy/serving/listener.ts";
import { type Environment, required } from "../../shared/platform/aws/environment.ts";
import { isSame } from "../../shared/platform/keys/secrets.ts";
import { TlsSecret } from "../../shared/platform/keys/tls-secret.ts";
import { createLog } from "../../shared/platform/telemetry/log.ts";
import { arnOf } from "./aws/protocol.ts";
import { portsFrom } from "./ports.ts";

/** Stands in for API Gateway, Lambda and the schedule: all functions of one peer, on the ports from `endpoint` up. */
export async function startFunctions(environment: Environment, endpoint: Endpoint): Promise<Running> {
  const ports = portsFrom(endpoint.port);
  const at = (port: number): Endpoint => ({ host: endpoint.host, port });
  const log = createLog(environment, "gateway");
  const secret = `Bearer ${required(environment, "PEERWAY_ADMIN_SECRET")}`;
  const handlers = (domain: Domain): Promise<ApiHandlers> =>
    handlersOf(domain, environment, (name) => asRole(name, environment));
  const adminApi = gateway({
    domain: "admin",
    handlers: await handlers("admin"),
    log,
    authorize({ headers: { authorization = "" } }): string | undefined {
      if (isSame(authorization, secret)) return "local-operator";
      // The hosted console is the only function that calls the admin API.
      const role = environment[CONSOLE_ROLE_VARIABLE];
      return role && isSignedHere(authorization, environment)
        ? arnOf("sts", `assumed-role/${role}/console`)
        : undefined;
    },
  });
  const publicApi = gateway({ domain: "public", handlers: await handlers("public"), log });
  const credentials = await new TlsSecret(environment, "manager").read();
  const runs = await BackgroundRuns.load(environment);

  const running = together(
    await startManager(environment, endpoint, await handlers("peers")),
    await listen(createServer(SERVER_OPTIONS, adminApi), at(ports.admin)),
    await listen(createTlsServer({ ...SERVER_OPTIONS, ...credentials }, publicApi), at(ports.public)),
    await listen(createServer(SERVER_OPTIONS, invokeApi(environment, runs)), at(ports.lambda)),
    runs,
  );
  runs.schedule();
  return running;
}

/** Lambda gives each function a session of its own role. Here the session's token is the role's name. */
export function asRole(name: string, environment: Environment): Environment {
  return { ...environment, AWS_SESSION_TOKEN: name };
}

/** Runs the functions that no API calls: on their schedules, and when another function nudges one. */
class BackgroundRuns implements Running {
  readonly #stop = new AbortController();
  readonly #functions = new Map<string, FunctionEntry & { handler: ScheduledHandler }>();
  readonly #timers: NodeJS.Timeout[] = [];

  static async load(environment: Environment): Promise<BackgroundRuns> {
    const runs = new BackgroundRuns();
    for (const [name, entry] of functionsOf(undefined, readSettings(environment))) {
      runs.#functions.set(name, {
        ...entry,
        handler: await loadHandler(entry, asRole(name, environment), runs.#stop.signal),
      });
    }
    return runs;
  }

  schedule(): void {
    for (const [name, { schedules }] of this.#functions) {
      for (const [index, { everyMinutes, event = {} }] of schedules.entries()) {
        this.#timers.push(setInterval(() => this.start(name, event), everyMinutes * 60_000));
        if (index === 0) this.start(name, event);
      }
    }
  }

  mayBeNudged(name: string): boolean {
    return this.#functions.get(name)?.nudged !== undefined;
  }

  start(name: string, event: object): void {
    const { handler, timeoutSeconds = 0 } = this.#functions.get(name) ?? {};
    const deadline = Date.now() + timeoutSeconds * 1000;
    const context = { awsRequestId: randomUUID(), getRemainingTimeInMillis: () => deadline - Date.now() };
    // The function has logged its failure, and the next run tries again.
    handler?.(event, context).catch(() => undefined);
  }

  async close(): Promise<void> {
    this.#timers.forEach(clearInterval);
    this.#stop.abort();
  }
}

/** Lambda's asynchronous Invoke. */
function invokeApi(environment: Environment, runs: BackgroundRuns): RequestListener {
  const statusOf = async (request: IncomingMessage): Promise<number> => {
    if (!isSignedHere(request.headers.authorization ?? "", environment)) return 403;
    const [, name = ""] = /^\/2015-03-31\/functions\/([^/]+)\/invocations$/.exec(request.url ?? "") ?? [];
    if (!runs.mayBeNudged(name)) return 404;
    runs.start(name, (await json(request)) as object);
    return 202;
  };
  return async (request, response) => response.writeHead(await statusOf(request).catch(() => 400)).end();
}

function isSignedHere(authorization: string, environment: Environment): boolean {
  return authorization.includes(`Credential=${required(environment, "AWS_ACCESS_KEY_ID")}/`);
}
