import * as z from "zod";
import { peerId, serviceName } from "../../shared/fsc/contract/content.ts";
import type { LocalPeer } from "../../shared/fsc/local-peer.ts";
import { linkView, removeLink, setLink } from "../../shared/fsc/operator/links.ts";
import { bodyOf } from "../admin-api.ts";
import type { AdminRoutes } from "./route.ts";

const newLink = z.strictObject({ peerId, service: serviceName, delegator: peerId.optional() });

export function linkRoutes(peer: LocalPeer): AdminRoutes<"/links"> {
  return {
    "GET /links": ({ query }, now) => peer.links.page(query.one("cursor"), (link) => linkView(peer, link, now)),
    "PUT /links/{name}": (request, now) =>
      setLink(peer, { name: request.pathParameter("name"), ...bodyOf(request, newLink) }, now),
    "DELETE /links/{name}": async (request) => {
      const name = request.pathParameter("name");
      await removeLink(peer, name);
      return { name };
    },
  };
}
