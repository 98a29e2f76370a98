import { createServer, type Server } from "node:net";
import { createServer as createTlsServer } from "node:tls";
import type { LocalPeer } from "../../shared/fsc/local-peer.ts";
import type { Vaults } from "../../shared/fsc/store/vaults.ts";
import type { Environment } from "../../shared/platform/aws/environment.ts";
import type { TlsCredentials } from "../../shared/platform/group/group.ts";
import { NotReady } from "../../shared/platform/input/refusal.ts";
import { PROXY_TLS_OPTIONS, READ_AHEAD } from "../downstream/server.ts";
import { watchCredentials } from "../serving/credentials.ts";
import { guardHandshakes } from "../serving/handshakes.ts";
import type { Running } from "../serving/listener.ts";

/** Creates the server for our own clients: plain TCP, or TLS with the operator's certificate, reloaded on change. */
export async function serverForClients(
  environment: Environment,
  peer: LocalPeer,
  vaults: Vaults,
): Promise<{ server: Server; certificate?: Running }> {
  if (!peer.settings.outwayTls) return { server: createServer({ noDelay: true, allowHalfOpen: true, ...READ_AHEAD }) };
  const server = guardHandshakes(createTlsServer(PROXY_TLS_OPTIONS), peer);
  const read = async (): Promise<TlsCredentials> => {
    const { cert, key } = (await vaults.get("outway", "server")) ?? {};
    if (cert && key) return { cert, key };
    throw new NotReady(
      "The Outway has no certificate for its clients. Run: peerway cert install FILE --key FILE --for clients",
    );
  };
  const certificate = await watchCredentials(environment, { use: "clients", read }, peer.log, (credentials) =>
    server.setSecureContext(credentials),
  );
  return { server, certificate };
}
