import * as z from "zod";
import { peerId } from "../../shared/fsc/contract/content.ts";
import { PROTOCOLS, type Protocol } from "../../shared/fsc/contract/contract.ts";
import { stateOf } from "../../shared/fsc/contract/record.ts";
import type { LocalPeer } from "../../shared/fsc/local-peer.ts";
import type { Manager } from "../../shared/fsc/manager/manager.ts";
import { viewOf } from "../../shared/fsc/operator/contracts.ts";
import { addService, openPublications, publishService, removeService } from "../../shared/fsc/operator/services.ts";
import type { Service } from "../../shared/fsc/store/records.ts";
import { jsonObject } from "../../shared/platform/schema.ts";
import { bodyOf } from "../admin-api.ts";
import { type AdminRoutes, choices } from "./route.ts";

export interface ServiceView {
  name: string;
  url: string;
  protocol: Protocol;
  tokenData?: object;
  /** Whether a valid Contract lists it in a Directory. */
  published: boolean;
}

const newService = z.strictObject({
  url: z.string(),
  protocol: z.enum(PROTOCOLS).optional(),
  tokenData: jsonObject.optional(),
  replace: z.boolean().optional(),
});

const publication = z.strictObject({
  ...choices,
  directory: peerId.optional(),
  onBehalfOf: peerId.optional(),
  properties: jsonObject.optional(),
});

export function serviceRoutes(manager: Manager): AdminRoutes<"/services"> {
  const { peer } = manager;
  return {
    "GET /services": ({ query }, now) =>
      peer.services.page(query.one("cursor"), (service) => serviceView(peer, service, now)),
    "PUT /services/{name}": async (request, now) => {
      const service = await addService(peer, { ...bodyOf(request, newService), name: request.pathParameter("name") });
      return serviceView(peer, service, now);
    },
    "DELETE /services/{name}": async (request, now) => {
      const name = request.pathParameter("name");
      return { name, revoked: (await removeService(manager, name, now)).map(({ contract }) => contract.hash) };
    },
    "POST /services/{name}/publications": async (request, now) =>
      viewOf(await publishService(manager, request.pathParameter("name"), bodyOf(request, publication), now), now),
  };
}

async function serviceView(peer: LocalPeer, { tokenData, ...service }: Service, now: number): Promise<ServiceView> {
  const publications = await openPublications(peer, service.name, now);
  return {
    ...service,
    tokenData: tokenData && JSON.parse(tokenData),
    published: publications.some(({ record }) => stateOf(record, now) === "valid"),
  };
}
