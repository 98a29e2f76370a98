import type { IncomingMessage } from "node:http";
import type { TLSSocket } from "node:tls";
import { Agent } from "undici";
import { createPeer } from "../functions/peer.ts";
import { underBasePath } from "../shared/fsc/calls/base-path.ts";
import { InwayGuard } from "../shared/fsc/calls/inway.ts";
import { FscError, refusingCertificates } from "../shared/fsc/errors.ts";
import type { Environment } from "../shared/platform/environment.ts";
import { describeFailure } from "../shared/platform/http/connection-failure.ts";
import { POOL_OPTIONS } from "../shared/platform/http/peer-connections.ts";
import { certificateThumbprint } from "../shared/platform/pki/certificate.ts";
import { quote } from "../shared/platform/text.ts";
import { unixNow } from "../shared/platform/time.ts";
import { watchCredentials } from "./credentials.ts";
import type { Route } from "./forward.ts";
import { type Endpoint, listen, type Running } from "./listener.ts";
import { chainOf, createMutualTlsServer, serverTlsOptions } from "./mutual-tls.ts";
import { serveAsProxy } from "./proxy-server.ts";

/** Starts the Inway: mTLS from other Peers' Outways in, plain calls to our Services out. */
export async function startInway(environment: Environment, endpoint: Endpoint): Promise<Running> {
  const peer = createPeer(environment, "inway");
  const guard = new InwayGuard(peer);
  const services = new Agent(POOL_OPTIONS);
  const thumbprints = new WeakMap<object, string>();

  const clientOf = (socket: TLSSocket, now: number): string => {
    let thumbprint = thumbprints.get(socket);
    if (!thumbprint) {
      thumbprint = certificateThumbprint(
        refusingCertificates(() => peer.group.authenticate(chainOf(socket), now)).certificate,
      );
      thumbprints.set(socket, thumbprint);
    }
    return thumbprint;
  };

  const decide = async (request: IncomingMessage, target: string): Promise<Route> => {
    const now = unixNow();
    const authorization = request.headers["fsc-authorization"] as string | undefined;
    const { claims, upstream } = await guard.admit(authorization, clientOf(request.socket as TLSSocket, now), now);
    return {
      dispatcher: services,
      origin: upstream.origin,
      target: underBasePath(upstream.basePath, target),
      headers: ["Fsc-Authorization", authorization as string],
      // The Service's address is nobody else's business, so only the log gets it.
      unreachable: (error) =>
        new FscError("ERROR_CODE_SERVICE_UNREACHABLE", `The Service ${quote(claims.svc)} cannot be reached.`, {
          cause: `${upstream.origin}: ${describeFailure(error)}`,
        }),
    };
  };

  const server = createMutualTlsServer(peer.group);
  serveAsProxy(server, "ERROR_DOMAIN_INWAY", peer, decide);
  const listener = await listen(server, endpoint);
  const watch = await watchCredentials(environment, "inway", peer.log, (credentials) =>
    server.setSecureContext(serverTlsOptions(peer.group, credentials)),
  );
  return {
    async close(grace): Promise<void> {
      await Promise.all([watch.close(), listener.close(grace)]);
      await services.destroy();
    },
  };
}
