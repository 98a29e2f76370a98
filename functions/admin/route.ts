import * as z from "zod";
import { FSC_VERSIONS } from "../../shared/fsc/contract/contract.ts";
import type { ApiRequest } from "../../shared/platform/http/request.ts";
import { parseWith } from "../../shared/platform/schema.ts";
import type { RouteOf } from "../routes.ts";

/** Answers with the JSON body of a 200. */
export type AdminRoute = (request: ApiRequest, now: number) => Promise<object>;

/** The routes of the admin API whose path starts with `Prefix`. */
export type AdminRoutes<Prefix extends string> = Record<
  Extract<RouteOf<"admin">, `${string} ${Prefix}${string}`>,
  AdminRoute
>;

/** The terms that every new Contract takes. */
export const choices = {
  version: z.enum(FSC_VERSIONS).optional(),
  days: z.number().positive().max(36_500).optional(),
};

export function bodyOf<T>(request: ApiRequest, schema: z.ZodType<T>): T {
  return parseWith(schema, request.json(), "The request");
}
