import type { Parameters } from "../shared/platform/http/request.ts";
import type { PageRequest } from "../shared/platform/paging.ts";
import { InvalidRequest } from "../shared/platform/refusal.ts";

/** FSC's `cursor`, `limit` and `sort_order`. */
export function pageRequestOf(query: Parameters, defaultLimit = 100): PageRequest {
  const limit = query.one("limit") ?? String(defaultLimit);
  if (!/^\d{1,4}$/.test(limit) || Number(limit) < 1 || Number(limit) > 1000) {
    throw new InvalidRequest("limit must be a whole number from 1 to 1000.");
  }
  const order = query.oneOf("sort_order", ["SORT_ORDER_ASCENDING", "SORT_ORDER_DESCENDING"]);
  return { cursor: query.one("cursor"), limit: Number(limit), descending: order !== "SORT_ORDER_ASCENDING" };
}
