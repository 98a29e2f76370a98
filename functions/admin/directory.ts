import { peerId } from "../../shared/fsc/contract/content.ts";
import { announce } from "../../shared/fsc/manager/announce.ts";
import type { Courier } from "../../shared/fsc/manager/manager.ts";
import { type Browse, browsePeers, browseServices } from "../../shared/fsc/operator/directory.ts";
import type { ApiRequest } from "../../shared/platform/http/request.ts";
import { TooLarge } from "../../shared/platform/refusal.ts";
import type { RoutesUnder } from "./api.ts";

export function directoryRoutes(courier: Courier): RoutesUnder<"/directory" | "/peers"> {
  return {
    "GET /directory/peers": (request) => browsePeers(courier, browseOf(request)),
    "GET /directory/services": (request) => browseServices(courier, browseOf(request)),
    "POST /directory/announcements": (_request, now) => announce(courier, now, { always: true }),
    "GET /peers": async ({ query }) => {
      const { peer } = courier;
      const ids = query.list("peer_id");
      if (ids.length > 100) throw new TooLarge("peer_id may name at most 100 Peers.");
      const own = ids.includes(peer.id) && (await peer.certificates.get("signing")) ? [await peer.describe()] : [];
      return [
        ...own,
        ...(await peer.peers.getMany(ids.filter((id) => id !== peer.id && peerId.safeParse(id).success))),
      ];
    },
  };
}

function browseOf({ query }: ApiRequest): Browse {
  return { directory: query.one("directory"), name: query.one("name"), cursor: query.one("cursor") };
}
