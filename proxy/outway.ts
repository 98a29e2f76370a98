import { createServer, type IncomingMessage } from "node:http";
import { createPeer } from "../functions/peer.ts";
import { OutwayGuide } from "../shared/fsc/calls/outway.ts";
import { FscError } from "../shared/fsc/errors.ts";
import type { Environment } from "../shared/platform/environment.ts";
import { describeFailure } from "../shared/platform/http/connection-failure.ts";
import { PeerConnections } from "../shared/platform/http/peer-connections.ts";
import { MissingCertificate } from "../shared/platform/refusal.ts";
import { unixNow } from "../shared/platform/time.ts";
import { watchCredentials } from "./credentials.ts";
import type { Route } from "./forward.ts";
import { headerValue } from "./headers.ts";
import { type Endpoint, listen, type Running, SERVER_OPTIONS } from "./listener.ts";
import { serveAsProxy } from "./proxy-server.ts";

/** Starts the Outway: plain calls from our own clients in, mTLS to other Peers' Inways out. */
export async function startOutway(environment: Environment, endpoint: Endpoint): Promise<Running> {
  const peer = createPeer(environment, "outway");
  let current: OutwayGuide | undefined;

  const decide = async (request: IncomingMessage, target: string): Promise<Route> => {
    const guide = current;
    if (!guide) throw new MissingCertificate("outway");
    const passage = await guide.passage(request.headers["fsc-grant-hash"] as string | undefined, target, unixNow());
    const { inway, authorization } = passage.token;
    return {
      dispatcher: guide.connections.to(passage.grant.service.peerId),
      origin: inway,
      target: passage.target,
      headers: ["Fsc-Authorization", authorization],
      unreachable: (error) =>
        new FscError(
          "ERROR_CODE_INWAY_UNREACHABLE",
          `The Inway at ${inway} cannot be reached: ${describeFailure(error)}.`,
        ),
      onResponse(status, headers): void {
        if (status === 401 && headerValue(headers, "fsc-error-code")?.includes("ACCESS_TOKEN")) guide.forget(passage);
      },
    };
  };

  const server = createServer(SERVER_OPTIONS);
  serveAsProxy(server, "ERROR_DOMAIN_OUTWAY", peer, decide);
  const listener = await listen(server, endpoint);
  const watch = await watchCredentials(environment, "outway", peer.log, (credentials) => {
    const retired = current;
    current = new OutwayGuide(peer, new PeerConnections(peer.group, credentials));
    // Calls that are waiting for a token still need the old pools.
    setTimeout(() => retired?.connections.close(), 30_000).unref();
  });
  return {
    async close(grace): Promise<void> {
      await Promise.all([watch.close(), listener.close(grace)]);
      current?.connections.close();
    },
  };
}
