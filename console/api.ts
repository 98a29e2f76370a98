import type * as z from "zod";
import type { AllOperations } from "../functions/routes.ts";
import type { ForeignPage } from "../shared/fsc/manager/foreign-page.ts";
import { request } from "./server.ts";

/** The calls that are declared for the console. */
export type Key = {
  [K in keyof AllOperations]: AllOperations[K] extends { console: object } ? K : never;
}[keyof AllOperations];

export type Reply<K extends Key> = z.output<AllOperations[K]["reply"]>;
export type ListKey = { [K in Key]: Reply<K> extends { items: unknown[] } ? K : never }[Key];
export type Item<K extends ListKey> = Reply<K> extends { items: (infer T)[] } ? T : never;
export type Query = Record<string, string | number | undefined>;
export type Contract = Item<"GET /contracts">;

interface Call<K extends Key> {
  /** What stands between braces in the route, in order. */
  path?: string[];
  query?: Query;
  body?: AllOperations[K] extends { body: z.ZodType } ? z.input<AllOperations[K]["body"]> : never;
}

/** Makes a call of the admin API. A failure's message is fit to be shown. */
export function call<K extends Key>(key: K, { path = [], query = {}, body }: Call<K> = {}): Promise<Reply<K>> {
  const [method = "", route = ""] = key.split(" ");
  const parts = [...path];
  const search = Object.entries(query).flatMap(([name, value]) =>
    value ? `${name}=${encodeURIComponent(value)}` : [],
  );
  const url = `/api${route.replace(/\{\w+\}/g, () => encodeURIComponent(parts.shift() ?? ""))}`;
  return request(method, search.length > 0 ? `${url}?${search.join("&")}` : url, body);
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
  query: Query,
  count: number,
  earlier?: List<Item<K>>,
): Promise<List<Item<K>>> {
  const list = structuredClone(earlier) ?? { items: [], skipped: [], hasMore: true, pages: 0 };
  for (; list.pages < count && list.hasMore; list.pages++) {
    const wanted = list.items.length + Number(query.limit ?? 1);
    for (let calls = 0; calls < SHORT_PAGES && list.hasMore && list.items.length < wanted; calls++) {
      const page = (await call(key, { query: { ...query, cursor: list.cursor } })) as ForeignPage<Item<K>>;
      list.skipped.push(...(page.skipped ?? []));
      list.items.push(...page.items);
      list.cursor = page.nextCursor;
      list.hasMore = page.nextCursor !== "";
    }
  }
  return list;
}
