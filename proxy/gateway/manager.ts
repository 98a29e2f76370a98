import { createServer } from "node:https";
import { createPeer } from "../../functions/fsc/peer.ts";
import { type ApiHandlers, handlersOf } from "../../functions/handlers.ts";
import type { Environment } from "../../shared/platform/aws/environment.ts";
import { TlsSecret } from "../../shared/platform/keys/tls-secret.ts";
import { watchCredentials } from "../serving/credentials.ts";
import { guardHandshakes } from "../serving/handshakes.ts";
import { type Endpoint, listen, type Running, SERVER_OPTIONS, together } from "../serving/listener.ts";
import { reportMetrics } from "../serving/metrics.ts";
import { mutualTlsOptions, NO_TICKETS } from "../serving/mutual-tls.ts";
import { gateway } from "./gateway.ts";

/** Serves the Manager's functions over Node's own mTLS, in place of API Gateway. */
export async function startManager(
  environment: Environment,
  endpoint: Endpoint,
  given?: ApiHandlers,
): Promise<Running> {
  const peer = createPeer(environment, "manager");
  const { group, members, log, meter } = peer;
  const handlers = given ?? (await handlersOf("peers", environment));
  const server = guardHandshakes(
    createServer({ ...SERVER_OPTIONS, ...mutualTlsOptions(peer.group), ...NO_TICKETS }),
    peer,
  );
  // A certificate that is refused from the start keeps its connection, so that a function can say why.
  server.on("secureConnection", (socket) => void members.admitConnection(socket).catch(() => undefined));
  server.requestTimeout = 30_000;
  server.on("request", gateway({ domain: "peers", handlers, log }));
  return together(
    await listen(server, endpoint),
    reportMetrics(meter),
    await watchCredentials(environment, new TlsSecret(environment, "manager"), log, (credentials) =>
      server.setSecureContext({ ...group.tlsOptions(credentials), ...NO_TICKETS }),
    ),
  );
}
