import { errorReply, FscError } from "../../../shared/fsc/errors.ts";
import { ownKeySet } from "../../../shared/fsc/manager/jwks.ts";
import { listPeers, peersWithIds } from "../../../shared/fsc/manager/list-peers.ts";
import { listServices } from "../../../shared/fsc/manager/list-services.ts";
import type { Environment } from "../../../shared/platform/aws/environment.ts";
import { type ApiHandler, noSuchRoute, type Reply } from "../../../shared/platform/http/handler.ts";
import type { ApiRequest } from "../../../shared/platform/http/request.ts";
import type { Host } from "../../runtime/module.ts";
import { pageRequestOf } from "../../runtime/page-request.ts";
import { matchPath } from "../../runtime/route-keys.ts";
import { readSettings } from "../../runtime/settings.ts";
import { managerApi, pageReply } from "../manager-api.ts";
import { createPeer } from "../peer.ts";

export function createHandler(environment: Environment, host: Host): ApiHandler {
  const peer = createPeer(environment, "service-discovery", { domain: "peers" });
  const settings = readSettings(environment);
  return managerApi<"service-discovery">(peer, {
    "GET /v1/peer": async () => {
      const { id, name } = await peer.describe();
      // The schemas of both versions of Core allow only "1.0.0", here and for each extension.
      const extensions = {
        EXTENSION_DELEGATION: "1.0.0",
        EXTENSION_TRANSACTION_LOGGING: peer.settings.transactionLog ? "1.0.0" : undefined,
      };
      return { body: { peer_id: id, peer_name: name, fsc_version: "1.0.0", enabled_extensions: extensions } };
    },
    "GET /v1/peers": async ({ query }) => {
      const ids = query.list("peer_id");
      if (ids.length > 0) return pageReply("peers", await peersWithIds(peer, ids));
      return pageReply("peers", await listPeers(peer, { ...pageRequestOf(query), name: query.one("peer_name") }));
    },
    "GET /v1/services": async ({ query }, _caller, now) => {
      const filter = { ...pageRequestOf(query), peerId: query.one("peer_id"), name: query.one("service_name") };
      return pageReply("services", await listServices(peer, filter, now));
    },
    "GET /v1/.well-known/jwks.json": async () => ({ body: await ownKeySet(peer) }),
    $default: async (request) => unmatched(request, await host.routesOf("peers", settings)),
  });
}

/** Answers 405 if one of `routes` has this path with another method, and otherwise 404. */
function unmatched({ event }: ApiRequest, routes: string[]): Reply {
  const allow = routes
    .filter((route) => matchPath(route, event.rawPath))
    .map((route) => route.split(" ")[0])
    .join(", ");
  if (!allow) throw noSuchRoute(event);
  const refusal = new FscError("ERROR_CODE_METHOD_UNSUPPORTED", `This path takes only ${allow}.`);
  const reply = errorReply("ERROR_DOMAIN_MANAGER", refusal);
  return { ...reply, headers: { ...reply.headers, allow } };
}
