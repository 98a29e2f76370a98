import type * as admin from "../functions/admin-client.ts";
import { AdminClient } from "../functions/admin-client.ts";
import type { AllOperations } from "../functions/routes.ts";
import { request } from "./server.ts";

export type { AnyQuery as Query, Item, Reply } from "../functions/admin-client.ts";

/** The calls that are declared for the console. */
export type Key = {
  [K in admin.RouteKey]: AllOperations[K] extends { console: object } ? K : never;
}[admin.RouteKey];

export type ListKey = Key & admin.ListKey;
export type Contract = admin.Item<"GET /contracts">;

const client = new AdminClient({ send: (method, target, body) => request(method, `/api${target}`, body) });

/** Makes a call of the admin API. A failure's message is fit to be shown. */
export function call<K extends Key>(key: K, given: admin.Arguments<K> = {}): Promise<admin.Reply<K>> {
  // A search field that is left empty is no filter.
  const query = Object.fromEntries(Object.entries(given.query ?? {}).filter(([, value]) => value));
  return client.request(key, { ...given, query: query as admin.Query<K> });
}

export interface List<T> {
  items: T[];
  skipped: string[];
  hasMore: boolean;
  /** How far it was read. */
  pages: number;
  cursor?: string;
}

/** A search gives a short page when it has read enough for one call. So many of those count as one page. */
const SHORT_PAGES = 4;

/** The first so many pages of a list, going on from `earlier` if that is given. */
export async function pagesOf<K extends ListKey>(
  key: K,
  query: admin.AnyQuery,
  count: number,
  earlier?: List<admin.Item<K>>,
): Promise<List<admin.Item<K>>> {
  const list = structuredClone(earlier) ?? { items: [], skipped: [], hasMore: true, pages: 0 };
  for (; list.pages < count && list.hasMore; list.pages++) {
    const wanted = list.items.length + Number(query.limit ?? 1);
    for (let calls = 0; calls < SHORT_PAGES && list.hasMore && list.items.length < wanted; calls++) {
      const next = { ...query, cursor: list.cursor } as admin.Query<K>;
      const page = (await call(key, { query: next })) as admin.Page<admin.Item<K>>;
      list.skipped.push(...(page.skipped ?? []));
      list.items.push(...page.items);
      list.cursor = page.nextCursor;
      list.hasMore = page.nextCursor !== "";
    }
  }
  return list;
}
