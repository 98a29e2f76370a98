import { AccessReader } from "../../../shared/fsc/access/read.ts";
import {
  CONTRACT_STATES,
  type ContractRecord,
  type SignatureType,
  stateOf,
} from "../../../shared/fsc/contract/record.ts";
import { decide } from "../../../shared/fsc/manager/decide.ts";
import { listContracts } from "../../../shared/fsc/manager/list-contracts.ts";
import type { Manager } from "../../../shared/fsc/manager/manager.ts";
import { pull } from "../../../shared/fsc/manager/pull.ts";
import { standingsOf } from "../../../shared/fsc/operator/accesses.ts";
import { type ContractView, findContract, fullViewOf, viewOf } from "../../../shared/fsc/operator/contracts.ts";
import { connect, proposeDocument } from "../../../shared/fsc/operator/proposals.ts";
import { renew } from "../../../shared/fsc/operator/renewal.ts";
import { contractsMatching } from "../../../shared/fsc/operator/search.ts";
import { needingAttention } from "../../../shared/fsc/operator/survey.ts";
import type { ApiRequest } from "../../../shared/platform/http/request.ts";
import { pageRequestOf } from "../../runtime/page-request.ts";
import type { RoutesUnder } from "./api.ts";

export function contractRoutes(manager: Manager): RoutesUnder<"/contracts" | "/connections" | "/attention"> {
  const { peer } = manager;
  const sign =
    (type: SignatureType) =>
    async (request: ApiRequest, now: number): Promise<ContractView> =>
      fullViewOf(peer, await decide(manager, await findContract(peer, request.pathParameter("hash")), type, now), now);
  return {
    "GET /contracts": async ({ query }, now) => {
      const [state, search] = [query.oneOf("state", CONTRACT_STATES), query.one("search")];
      const matches = search ? await contractsMatching(peer, search) : (): boolean => true;
      const reader = await AccessReader.at(peer, now);
      return listContracts(peer, { ...pageRequestOf(query), peerId: peer.id }, async (record, budget) => {
        if ((state && stateOf(record, now) !== state) || !matches(record.contract)) return undefined;
        const view = viewOf(record, now);
        return view.state === "proposed" ? { ...view, accesses: await standingsOf(reader, record, budget) } : view;
      });
    },
    "POST /contracts": async (_request, now, { content, ...terms }) => {
      const { record, warnings } = await proposeDocument(manager, content, terms, now);
      return { ...(await fullViewOf(peer, record, now)), ...(warnings.length > 0 && { warnings }) };
    },
    "POST /connections": async (_request, now, body) => fullViewOf(peer, await connect(manager, body, now), now),
    "GET /attention": async (_request, now) => {
      const { undecided, expiring, undelivered } = await needingAttention(peer, now);
      const hashesOf = (records: ContractRecord[]): string[] => records.map(({ contract }) => contract.hash);
      return { undecided: hashesOf(undecided), expiring: hashesOf(expiring), undelivered: hashesOf(undelivered) };
    },
    "GET /contracts/{hash}": async (request, now) =>
      fullViewOf(peer, await findContract(peer, request.pathParameter("hash")), now),
    "POST /contracts/{hash}/accept": sign("accept"),
    "POST /contracts/{hash}/reject": sign("reject"),
    "POST /contracts/{hash}/revoke": sign("revoke"),
    "POST /contracts/{hash}/renew": async (request, now, terms) => {
      const { contract } = await findContract(peer, request.pathParameter("hash"));
      return fullViewOf(peer, await renew(manager, contract, terms, now), now);
    },
    "POST /contracts/{hash}/pull": async (request, now) => {
      const record = await findContract(peer, request.pathParameter("hash"));
      const pulled = await pull(manager, record);
      await manager.nudge(record.contract.iv);
      return { ...(await fullViewOf(peer, await findContract(peer, record.contract.hash), now)), pulled };
    },
  };
}
