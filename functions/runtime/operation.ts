import * as z from "zod";
import type { JsonObject } from "../../shared/platform/input/json.ts";

/**
 * One call of the admin API. Its route, its handler's type and its entry in the OpenAPI file follow from this.
 * Its module's `wording.ts` has its title.
 */
export interface Operation {
  query?: Record<string, z.ZodType>;
  body?: z.ZodType;
  /** The body of a 200. */
  reply: z.ZodType;
  /** It only reads, though its body keeps it from being a GET. The audit trail leaves it out. */
  changesNothing?: boolean;
  /** The console makes this call. The hosted one makes no other, and its IAM role may not. */
  console?: ConsoleUse;
}

/** The roles in the hosted console. Each may do all that those before it may. */
export const ROLES = ["viewer", "approver", "admin"] as const;

export type Role = (typeof ROLES)[number];

export interface ConsoleUse {
  /** The least role that it takes. */
  role: Role;
  /** The members that the body may have. None may be a secret. */
  members?: readonly string[];
  /** It signs our acceptance of a Contract, as proposing one does too. So it may take two people. */
  accepts?: boolean;
}

export const VIEWER: ConsoleUse = { role: "viewer" };
export const APPROVER: ConsoleUse = { role: "approver" };
export const ADMIN: ConsoleUse = { role: "admin" };

/** By route key, as API Gateway writes it. */
export type Operations = Record<string, Operation>;

export const CURSOR = { cursor: z.string().describe("The nextCursor of the page before") };

export const ORDERED = {
  ...CURSOR,
  limit: z.int().min(1).max(1000),
  sort_order: z.enum(["SORT_ORDER_DESCENDING", "SORT_ORDER_ASCENDING"]),
};

export const time = z.string().meta({ format: "date-time" });

/** An object whose members are not ours to name. */
export const anyObject = z.custom<object>().meta({ type: "object" });

/** The same, where the code that reads the reply takes it as JSON. */
export const anyJsonObject = z.custom<JsonObject>().meta({ type: "object" });

export function pageOf<Item extends z.ZodType>(
  item: Item,
): z.ZodObject<{ items: z.ZodArray<Item>; nextCursor: z.ZodString }> {
  return z.object({ items: z.array(item), nextCursor: z.string().describe("Empty on the last page") });
}

/** An object of which these members are all text. */
export function texts<Name extends string>(...names: Name[]): z.ZodObject<Record<Name, z.ZodString>> {
  return z.object(Object.fromEntries(names.map((name) => [name, z.string()])) as Record<Name, z.ZodString>);
}
