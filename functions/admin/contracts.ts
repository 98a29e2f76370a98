import * as z from "zod";
import { domainName, keyThumbprint, peerId, serviceName } from "../../shared/fsc/contract/content.ts";
import { CONTRACT_STATES, type SignatureType, stateOf } from "../../shared/fsc/contract/record.ts";
import { decide } from "../../shared/fsc/manager/decide.ts";
import { listContracts } from "../../shared/fsc/manager/list-contracts.ts";
import type { Manager } from "../../shared/fsc/manager/manager.ts";
import { pull } from "../../shared/fsc/manager/pull.ts";
import { findContract, viewOf } from "../../shared/fsc/operator/contracts.ts";
import { connect, proposeDocument } from "../../shared/fsc/operator/proposals.ts";
import { renew } from "../../shared/fsc/operator/renewal.ts";
import { jsonObject } from "../../shared/platform/schema.ts";
import { type AdminRoute, bodyOf } from "../admin-api.ts";
import { pageRequestOf } from "../page-request.ts";
import { type AdminRoutes, choices } from "./route.ts";

const proposal = z.strictObject({ ...choices, content: jsonObject });

const connection = z.strictObject({
  ...choices,
  peerId,
  service: serviceName,
  onBehalfOf: peerId.optional(),
  serviceDelegator: peerId.optional(),
  outway: z.union([z.strictObject({ publicKeyThumbprint: keyThumbprint }), z.strictObject({ domainName })]).optional(),
  properties: jsonObject.optional(),
});

export function contractRoutes(manager: Manager): AdminRoutes<"/contracts" | "/connections"> {
  const { peer } = manager;
  const sign =
    (type: SignatureType): AdminRoute =>
    async (request, now) =>
      viewOf(await decide(manager, await findContract(peer, request.pathParameter("hash")), type, now), now);
  return {
    "GET /contracts": ({ query }, now) => {
      const state = query.oneOf("state", CONTRACT_STATES);
      return listContracts(peer, { ...pageRequestOf(query), peerId: peer.id }, (record) =>
        !state || stateOf(record, now) === state ? viewOf(record, now) : undefined,
      );
    },
    "POST /contracts": async (request, now) => {
      const { content, ...chosen } = bodyOf(request, proposal);
      return viewOf(await proposeDocument(manager, content, chosen, now), now);
    },
    "POST /connections": async (request, now) => viewOf(await connect(manager, bodyOf(request, connection), now), now),
    "GET /contracts/{hash}": async (request, now) =>
      viewOf(await findContract(peer, request.pathParameter("hash")), now),
    "POST /contracts/{hash}/accept": sign("accept"),
    "POST /contracts/{hash}/reject": sign("reject"),
    "POST /contracts/{hash}/revoke": sign("revoke"),
    "POST /contracts/{hash}/renew": async (request, now) => {
      const { contract } = await findContract(peer, request.pathParameter("hash"));
      return viewOf(await renew(manager, contract, bodyOf(request, z.strictObject(choices)), now), now);
    },
    "POST /contracts/{hash}/pull": async (request, now) => {
      const record = await findContract(peer, request.pathParameter("hash"));
      const pulled = await pull(manager, record);
      await manager.nudge(record.contract.iv);
      return { ...viewOf(await findContract(peer, record.contract.hash), now), pulled };
    },
  };
}
