import { peerId } from "../../../shared/fsc/contract/content.ts";
import { logRecordsAt } from "../../../shared/fsc/log/remote.ts";
import { announce } from "../../../shared/fsc/manager/announce.ts";
import type { ClientContext } from "../../../shared/fsc/manager/manager.ts";
import { withOwnAccess } from "../../../shared/fsc/operator/accesses.ts";
import {
  type Browse,
  browsePeers,
  browseServices,
  peersNamed,
  publishedBy,
} from "../../../shared/fsc/operator/directory.ts";
import { peersFitting } from "../../../shared/fsc/operator/peer-names.ts";
import type { ApiRequest } from "../../../shared/platform/http/request.ts";
import { parseWith } from "../../../shared/platform/input/schema.ts";
import { LOG_QUERY, type RoutesUnder } from "./api.ts";

export function directoryRoutes(context: ClientContext): RoutesUnder<"/directory" | "/peers"> {
  return {
    "GET /directory/peers": (request) => browsePeers(context, browseOf(request)),
    "GET /directory/services": async (request, now) => {
      const page = await browseServices(context, browseOf(request));
      return { ...page, items: await withOwnAccess(context.peer, page.items, now) };
    },
    "POST /directory/announcements": (_request, now) => announce(context, now, { always: true }),
    "GET /peers": ({ query }) => {
      const name = query.one("name");
      return name ? peersFitting(context, name) : peersNamed(context, query.list("peer_id"));
    },
    "GET /peers/{id}/services": async (request) => {
      const { services, doubt } = await publishedBy(context, peerIdIn(request));
      return { services: services.map(({ name, delegator }) => ({ name, delegator })), doubt: doubt?.message };
    },
    "GET /peers/{id}/logs": (request) => {
      const given = [...new URLSearchParams(request.event.rawQueryString)].filter(([name]) =>
        Object.hasOwn(LOG_QUERY, name),
      );
      return logRecordsAt(context, peerIdIn(request), new URLSearchParams(given));
    },
  };
}

function peerIdIn(request: ApiRequest): string {
  return parseWith(peerId, request.pathParameter("id"), "The Peer ID");
}

function browseOf({ query }: ApiRequest): Browse {
  return { directory: query.one("directory"), name: query.one("name"), cursor: query.one("cursor") };
}
