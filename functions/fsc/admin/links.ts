import type { LocalPeer } from "../../../shared/fsc/local-peer.ts";
import { linkViewer, removeLink, setLink } from "../../../shared/fsc/operator/links.ts";
import type { RoutesUnder } from "./api.ts";

export function linkRoutes(peer: LocalPeer): RoutesUnder<"/links"> {
  return {
    "GET /links": async ({ query }, now) => peer.links.page(query.one("cursor"), await linkViewer(peer, now)),
    "PUT /links/{name}": (request, now, body, { person }) =>
      setLink(peer, request.pathParameter("name"), body, now, { mayReplace: person === undefined }),
    "DELETE /links/{name}": async (request) => {
      const name = request.pathParameter("name");
      const clients = await removeLink(peer, name);
      return { name, clients: clients.length > 0 ? clients : undefined };
    },
  };
}
