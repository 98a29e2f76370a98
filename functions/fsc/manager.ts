import { ManagerClient } from "../../shared/fsc/manager/client.ts";
import type { Manager } from "../../shared/fsc/manager/manager.ts";
import { policyServerFor } from "../../shared/fsc/policy/server.ts";
import { Signer } from "../../shared/fsc/signer.ts";
import { Vaults } from "../../shared/fsc/store/vaults.ts";
import type { Environment } from "../../shared/platform/aws/environment.ts";
import { asyncInvoker } from "../../shared/platform/aws/invoke.ts";
import { PeerConnections } from "../../shared/platform/http/peer-connections.ts";
import { Kms } from "../../shared/platform/keys/kms.ts";
import { TlsSecret } from "../../shared/platform/keys/tls-secret.ts";
import { RefreshingCache } from "../../shared/platform/time/cache.ts";
import type { RuntimeOptions } from "../runtime/runtime.ts";
import type { DeliveryEvent } from "./delivery/schedule.ts";
import { createPeer } from "./peer.ts";

/** What a function needs to sign and to call other Managers. A new TLS certificate is in use within a minute. */
export function createSigningContext(
  environment: Environment,
  component: string,
  options?: RuntimeOptions,
): Omit<Manager, "nudge"> {
  const peer = createPeer(environment, component, options);
  const secret = new TlsSecret(environment, "manager");
  let held: { cert: string; connections: PeerConnections } | undefined;
  const connections = new RefreshingCache<PeerConnections, void>({
    load: async () => {
      const credentials = await secret.read();
      if (held?.cert !== credentials.cert) {
        held?.connections.close();
        held = {
          cert: credentials.cert,
          connections: new PeerConnections(peer.members, credentials, peer.settings.skipHostNameCheck),
        };
      }
      return held.connections;
    },
    lifetime: () => ({ expireAfter: 60_000 }),
  });
  const signer = new Signer(peer, new Kms(environment));
  const reload = (): void => {
    connections.clear();
    signer.reload();
  };
  return { peer, client: new ManagerClient(peer, () => connections.get()), signer, reload };
}

/** What a function needs to negotiate Contracts. */
export function createManager(environment: Environment, component: string, options: RuntimeOptions): Manager {
  const context = createSigningContext(environment, component, options);
  const invoke = asyncInvoker<DeliveryEvent>(environment, "PEERWAY_DELIVERY_FUNCTION");
  const { log, table } = context.peer;
  return {
    ...context,
    policy: policyServerFor(context.peer, "contracts", new Vaults(environment, table)),
    nudge: (iv) => invoke({ iv }).catch((error) => log.error("Could not start a delivery", { error })),
  };
}
