import * as z from "zod";
import { FSC_VERSIONS } from "../../shared/fsc/contract/contract.ts";
import type { AdminRoute } from "../admin-api.ts";
import type { RouteOf } from "../routes.ts";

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
