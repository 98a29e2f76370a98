import { shortAccessId } from "../../../shared/fsc/access/access.ts";
import { type ContractRecord, stateOf } from "../../../shared/fsc/contract/record.ts";
import type { LocalPeer } from "../../../shared/fsc/local-peer.ts";
import type { Manager } from "../../../shared/fsc/manager/manager.ts";
import { callersOf } from "../../../shared/fsc/operator/accesses.ts";
import { findContract, fullViewOf } from "../../../shared/fsc/operator/contracts.ts";
import { assertName } from "../../../shared/fsc/operator/names.ts";
import {
  addService,
  hasService,
  openPublications,
  publishService,
  removeService,
  withdrawPublication,
} from "../../../shared/fsc/operator/services.ts";
import type { Service } from "../../../shared/fsc/store/records.ts";
import type { Vaults } from "../../../shared/fsc/store/vaults.ts";
import { Conflict } from "../../../shared/platform/input/refusal.ts";
import { quote } from "../../../shared/platform/input/text.ts";
import type { RoutesUnder } from "./api.ts";
import type { CallerView, ServiceView } from "./views.ts";

const MAX_CALLERS = 1000;

export function serviceRoutes(manager: Manager, vaults: Vaults): RoutesUnder<"/services"> {
  const { peer } = manager;
  return {
    "GET /services": ({ query }, now) =>
      peer.services.page(query.one("cursor"), (service) => serviceView(peer, service, now)),
    "PUT /services/{name}": async (request, now, body, { person }) => {
      const name = request.pathParameter("name");
      assertName(name);
      // Contracts follow a name, so a new Service gets the callers of an earlier one.
      const callers = (await peer.services.get(name)) ? undefined : await callerViews(peer, name, now);
      if (callers?.[0] && person !== undefined) {
        const id = shortAccessId(callers[0].id);
        throw new Conflict(
          `The access ${id} is to an earlier Service ${quote(name)}. End it first, or choose another name.`,
        );
      }
      const service = await addService(peer, vaults, { ...body, name }, now);
      return { ...(await serviceView(peer, service, now)), callers };
    },
    "POST /services/{name}/comparisons": async (request, now, body) => ({
      isSame: await hasService(peer, vaults, { ...body, name: request.pathParameter("name") }, now),
    }),
    "DELETE /services/{name}": async (request, now) => {
      const name = request.pathParameter("name");
      const endsAccess = request.query.oneOf("end_access", ["true"]) !== undefined;
      const { revoked, ended } = await removeService(manager, name, { endsAccess }, now);
      const hashesOf = (records: ContractRecord[]): string[] => records.map(({ contract }) => contract.hash);
      const callers = await callerViews(peer, name, now);
      return { name, revoked: hashesOf(revoked), ended: endsAccess ? hashesOf(ended) : undefined, callers };
    },
    "DELETE /services/{name}/publications/{hash}": async (request, now) => {
      const record = await findContract(peer, request.pathParameter("hash"));
      return fullViewOf(peer, await withdrawPublication(manager, request.pathParameter("name"), record, now), now);
    },
    "POST /services/{name}/publications": async (request, now, body) =>
      fullViewOf(peer, await publishService(manager, request.pathParameter("name"), body, now), now),
  };
}

/** Undefined if there are none. */
async function callerViews(peer: LocalPeer, name: string, now: number): Promise<CallerView[] | undefined> {
  const views = (await callersOf(peer, name, now)).slice(0, MAX_CALLERS).map(({ id, access }) => {
    const { caller, delegator, delegatorId, serviceDelegator } = access;
    return { id, caller, delegator, delegatorId, serviceDelegator };
  });
  return views.length > 0 ? views : undefined;
}

async function serviceView(
  peer: LocalPeer,
  { tokenData, sealed: _, ...service }: Service,
  now: number,
): Promise<ServiceView> {
  const publications = await openPublications(peer, service.name, now);
  return {
    ...service,
    tokenData: tokenData && JSON.parse(tokenData),
    published: publications.some(({ record }) => stateOf(record, now) === "valid"),
  };
}
