// The console runs this in a browser, so what needs Node or the AWS SDK belongs in a transport.
import type * as z from "zod";
import { InvalidRequest } from "../shared/platform/input/refusal.ts";
import { quote } from "../shared/platform/input/text.ts";
import type { AllOperations } from "./routes.ts";

/** An operation of the admin API, such as `GET /contracts/{hash}`. */
export type RouteKey = keyof AllOperations;

export type Reply<K extends RouteKey> = z.output<AllOperations[K]["reply"]>;

export type Body<K extends RouteKey> = K extends unknown
  ? AllOperations[K] extends { body: z.ZodType }
    ? z.input<AllOperations[K]["body"]>
    : never
  : never;

/** A member that is undefined is left out. */
export type AnyQuery = Record<string, string | number | undefined>;

export type Query<K extends RouteKey> = K extends unknown
  ? AllOperations[K] extends { query: infer Schemas }
    ? { [Name in keyof Schemas]?: string | number }
    : never
  : never;

/** The operations that answer with a page of a list. */
export type ListKey = { [K in RouteKey]: Reply<K> extends { items: unknown[] } ? K : never }[RouteKey];

export type Item<K extends ListKey> = Reply<K> extends { items: (infer T)[] } ? T : never;

export interface Arguments<K extends RouteKey> {
  /** What stands between braces in the route, in order. The client encodes it. */
  path?: string[];
  query?: Query<K>;
  body?: Body<K>;
}

export interface AdminClientOptions {
  /** The transport. It sends one request, returns the JSON of the reply, and throws if the call is refused. */
  send: (method: string, target: string, body: unknown) => Promise<unknown>;
  /** Is told which entries of another Peer's list could not be read. */
  onSkipped?: (reasons: string[]) => void;
}

const MAX_PAGES = 10_000;

/**
 * Calls one peer's admin API. The types of all arguments and replies come from the declared operations.
 *
 * @example
 * const { state } = await client.request("POST /contracts/{hash}/accept", { path: [hash] });
 */
export class AdminClient {
  readonly #options: AdminClientOptions;

  constructor(options: AdminClientOptions) {
    this.#options = options;
  }

  async request<K extends RouteKey>(key: K, { path, query, body }: Arguments<K> = {}): Promise<Reply<K>> {
    const [method = ""] = key.split(" ");
    return (await this.#options.send(method, withQuery(pathOf(key, path), query), body)) as Reply<K>;
  }

  /** The items of a list, page after page, up to `limit`. */
  async list<K extends ListKey>(key: K, { path, query }: Arguments<K> = {}, limit?: number): Promise<Item<K>[]> {
    return (await this.all(pathOf(key, path), query, limit)) as Item<K>[];
  }

  /** As {@link request}, for a path that is known only at run time and is already encoded. */
  call(method: string, target: string, body?: unknown): Promise<unknown> {
    return this.#options.send(method, target, body);
  }

  /** As {@link call}, for a GET with a query. */
  get(path: string, query?: AnyQuery): Promise<unknown> {
    return this.call("GET", withQuery(path, query));
  }

  /** As {@link list}, for a path that is already encoded. */
  async all(path: string, query: AnyQuery = {}, limit = Number.POSITIVE_INFINITY): Promise<unknown[]> {
    const items: unknown[] = [];
    const cursors = new Set<string>();
    let cursor: string | undefined;
    while (cursor !== "" && items.length < limit) {
      const page = (await this.get(path, { ...query, cursor })) as Page;
      if (page.skipped) this.#options.onSkipped?.(page.skipped);
      items.push(...page.items);
      cursor = page.nextCursor;
      // A Directory's cursors are other people's input.
      if (cursors.has(cursor) || cursors.add(cursor).size > MAX_PAGES) {
        throw new InvalidRequest("The list does not come to an end. Narrow it with a filter.");
      }
    }
    return items.slice(0, limit);
  }
}

export interface Page<T = unknown> {
  items: T[];
  nextCursor: string;
  skipped?: string[];
}

function pathOf(key: RouteKey, values: string[] = []): string {
  const left = [...values];
  return key.slice(key.indexOf("/")).replace(/\{\w+\}/g, () => {
    const value = left.shift() ?? "";
    // Dots alone, or a slash, would lead to another route.
    if (/^\.*$|\//.test(value)) throw new InvalidRequest(`${quote(value)} is not a name or an ID.`);
    return encodeURIComponent(value);
  });
}

function withQuery(path: string, query: AnyQuery = {}): string {
  const pairs = Object.entries(query).flatMap(([name, value]) =>
    value === undefined ? [] : `${name}=${encodeURIComponent(value)}`,
  );
  return pairs.length > 0 ? `${path}?${pairs.join("&")}` : path;
}
