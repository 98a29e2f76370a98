import * as announce from "../functions/announce/index.ts";
import * as contracts from "../functions/contracts/index.ts";
import * as serviceDiscovery from "../functions/service-discovery/index.ts";
import { readSettings } from "../functions/settings.ts";
import * as signatures from "../functions/signatures/index.ts";
import * as token from "../functions/token/index.ts";
import type { Environment } from "../shared/platform/environment.ts";
import { Group } from "../shared/platform/group.ts";
import { createLog } from "../shared/platform/log.ts";
import { watchCredentials } from "./credentials.ts";
import { gateway } from "./gateway/gateway.ts";
import { type Endpoint, listen, type Running, together } from "./listener.ts";
import { createMutualTlsServer, serverTlsOptions } from "./mutual-tls.ts";

/** Serves the Manager's functions over Node's own mTLS, in place of API Gateway. */
export async function startManager(environment: Environment, endpoint: Endpoint): Promise<Running> {
  const group = new Group(readSettings(environment).group);
  const log = createLog(environment, "gateway");
  const handlers = {
    token: token.createHandler(environment),
    contracts: contracts.createHandler(environment),
    signatures: signatures.createHandler(environment),
    announce: announce.createHandler(environment),
    "service-discovery": serviceDiscovery.createHandler(environment),
  };
  const server = createMutualTlsServer(group);
  server.requestTimeout = 30_000;
  server.on("request", gateway({ domain: "peers", handlers, log }));
  return together(
    await listen(server, endpoint),
    await watchCredentials(environment, "manager", log, (credentials) =>
      server.setSecureContext(serverTlsOptions(group, credentials)),
    ),
  );
}
