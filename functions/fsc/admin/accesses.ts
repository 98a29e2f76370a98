import { ACCESS_STATES } from "../../../shared/fsc/access/history.ts";
import type { Manager } from "../../../shared/fsc/manager/manager.ts";
import { accessViewer, endAccesses, findAccess, listAccesses } from "../../../shared/fsc/operator/accesses.ts";
import { viewOf } from "../../../shared/fsc/operator/contracts.ts";
import { assertName } from "../../../shared/fsc/operator/names.ts";
import { accessesMatching } from "../../../shared/fsc/operator/search.ts";
import { pageRequestOf } from "../../runtime/page-request.ts";
import type { RoutesUnder } from "./api.ts";

export function accessRoutes(manager: Manager): RoutesUnder<"/accesses"> {
  const { peer } = manager;
  return {
    "GET /accesses": async ({ query }, now) => {
      const [service, state, search] = [query.one("service"), query.oneOf("state", ACCESS_STATES), query.one("search")];
      if (service !== undefined) assertName(service);
      const matches = search ? await accessesMatching(peer, search) : undefined;
      return listAccesses(peer, { ...pageRequestOf(query), service, state, matches }, now);
    },
    "GET /accesses/{id}": async (request, now) =>
      (await accessViewer(peer, now))(await findAccess(peer, request.pathParameter("id"))),
    "POST /accesses/{id}/end": async (request, now, { withOthers = [] }) => {
      const { access } = await findAccess(peer, request.pathParameter("id"));
      const ended = await endAccesses(manager, [access], (id) => withOthers.includes(id), now);
      const view = await (await accessViewer(peer, now))(await peer.accesses.of(access));
      return { ...view, ended: ended.map((record) => viewOf(record, now)) };
    },
  };
}
