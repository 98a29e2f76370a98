import { createServer } from "node:http";
import { type Environment, required } from "../../shared/platform/aws/environment.ts";
import { createLog } from "../../shared/platform/telemetry/log.ts";
import { type Endpoint, listen, type Running } from "./listener.ts";

export type Start = (environment: Environment, endpoint: Endpoint) => Promise<Running>;

// Fargate kills a task at most 120 s after SIGTERM.
const DEFAULT_DRAIN_SECONDS = 110;

/** Runs a server and its health check as this process's only job. On a signal, it drains the server and exits. */
export async function runTask(name: string, start: Start): Promise<void> {
  const environment = process.env;
  const log = createLog(environment, name);
  const fail = (error: unknown): never => {
    log.error("Failed", { error });
    process.exit(1);
  };
  process.on("uncaughtException", fail);

  let running: Running | undefined;
  let draining = false;
  const stop = async (): Promise<void> => {
    if (draining) return;
    draining = true;
    log.info("Draining");
    await running?.close((Number(environment.PEERWAY_DRAIN_SECONDS) || DEFAULT_DRAIN_SECONDS) * 1000);
    process.exit(0);
  };
  // `disconnect` comes when the process that started this one has died.
  for (const event of ["SIGTERM", "SIGINT", "disconnect"]) process.on(event, stop);
  if (process.send && !process.connected) return stop();

  const host = environment.PEERWAY_HOST ?? "127.0.0.1";
  running = await start(environment, { host, port: Number(required(environment, "PEERWAY_PORT")) }).catch(fail);
  // A load balancer's health check has no client certificate, so it gets a plain port of its own.
  const health = createServer((_request, response) => {
    response.writeHead(draining ? 503 : 200, { "content-type": "application/json" });
    response.end(JSON.stringify({ status: draining ? "draining" : "ok" }));
  });
  await listen(health, { host, port: Number(required(environment, "PEERWAY_HEALTH_PORT")) }).catch(fail);
  log.info("Started");
  if (process.connected) process.send?.("started");
}
