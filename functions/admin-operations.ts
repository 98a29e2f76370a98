import { API as fsc } from "./admin/api.ts";
import { API as defence } from "./admin-defence/api.ts";
import { API as eduid } from "./admin-eduid/api.ts";
import { API as futoin, SYSTEM_LEVEL } from "./admin-futoin/api.ts";
import { API as ocen } from "./admin-ocen/api.ts";
import { API as otto } from "./admin-otto/api.ts";
import { API as peer } from "./admin-peer/api.ts";
import { API as users } from "./admin-users/api.ts";

/** The whole admin API, by the part of a deployment that each route comes with. */
export const OPERATIONS = { peer, fsc, otto, ocen, eduid, futoin: { ...futoin, ...SYSTEM_LEVEL }, users, defence };

export type AllOperations = typeof peer &
  typeof fsc &
  typeof otto &
  typeof ocen &
  typeof eduid &
  typeof futoin &
  typeof users &
  typeof defence;
