import { ManagerClient } from "../shared/fsc/manager/client.ts";
import type { Courier, Manager } from "../shared/fsc/manager/manager.ts";
import { Signer } from "../shared/fsc/signer.ts";
import { RefreshingCache } from "../shared/platform/cache.ts";
import type { Environment } from "../shared/platform/environment.ts";
import { PeerConnections } from "../shared/platform/http/peer-connections.ts";
import { asyncInvoker } from "../shared/platform/invoke.ts";
import { Kms } from "../shared/platform/keys/kms.ts";
import { TlsSecret } from "../shared/platform/keys/tls-secret.ts";
import type { Nudge } from "./delivery/schedule.ts";
import { createPeer } from "./peer.ts";

/** What a function needs to call other Managers. A new TLS certificate is in use within a minute. */
export function createCourier(environment: Environment, component: string): Courier & Pick<Manager, "reload"> {
  const peer = createPeer(environment, component);
  const secret = new TlsSecret(environment, "manager");
  let held: { cert: string; connections: PeerConnections } | undefined;
  const connections = new RefreshingCache({
    load: async () => {
      const credentials = await secret.read();
      if (held?.cert !== credentials.cert) {
        held?.connections.close();
        held = { cert: credentials.cert, connections: new PeerConnections(peer.group, credentials) };
      }
      return held.connections;
    },
    lifetime: () => ({ expireAfter: 60_000 }),
  });
  return { peer, client: new ManagerClient(peer, () => connections.get()), reload: () => connections.clear() };
}

/** What a function needs to negotiate Contracts. */
export function createManager(environment: Environment, component: string): Manager {
  const { peer, client, reload } = createCourier(environment, component);
  const invoke = asyncInvoker<Nudge>(environment, "PEERWAY_DELIVERY_FUNCTION");
  const signer = new Signer(peer, new Kms(environment));
  return {
    peer,
    client,
    signer,
    reload(): void {
      reload();
      signer.reload();
    },
    nudge: (iv) => invoke({ iv }).catch((error) => peer.log.error("Could not start a delivery", { error })),
  };
}
