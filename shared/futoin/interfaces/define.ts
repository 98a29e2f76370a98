import * as z from "zod";
import type { JsonObject } from "../../platform/input/json.ts";
import type { AuthService } from "../auth-service.ts";
import type { Authenticated, Level } from "../authenticate.ts";
import type { Principal } from "../principals.ts";
import { FutoInError } from "../protocol/errors.ts";
import type { Request } from "../protocol/message.ts";
import { integer } from "../protocol/types.ts";
import type { Setup } from "../settings.ts";

/** One call of a function. */
export interface Call {
  auth: AuthService;
  setup: Setup;
  /** Undefined for an anonymous caller, and for an operator who sent no credentials of FutoIn's. */
  caller: Authenticated | undefined;
  isOperator: boolean;
  obf: Request["obf"];
  sourceIp: string;
  now: number;
}

export interface FunctionDefinition {
  level: Level;
  parameters: z.ZodObject;
  /** Answers undefined if the function has no result. */
  run: (parameters: JsonObject, call: Call) => Promise<unknown>;
}

export interface InterfaceDefinition {
  name: string;
  version: string;
  /** What the interface requires of a caller, besides each function's level. */
  requires: "signature" | "credentials" | "nothing";
  functions: Record<string, FunctionDefinition>;
}

export function func<Shape extends z.ZodRawShape>(
  level: Level,
  shape: Shape,
  run: (parameters: z.infer<z.ZodObject<Shape>>, call: Call) => Promise<unknown>,
): FunctionDefinition {
  return { level, parameters: z.strictObject(shape), run: run as FunctionDefinition["run"] };
}

/** Every interface has `ping`. */
export function defineInterface(
  id: string,
  requires: InterfaceDefinition["requires"],
  functions: InterfaceDefinition["functions"] = {},
): InterfaceDefinition {
  const [name = "", version = ""] = id.split(":");
  return {
    name,
    version,
    requires,
    functions: { ping: func("Anonymous", { echo: integer }, async ({ echo }) => ({ echo })), ...functions },
  };
}

/** The caller of a function that only Services have a use for. */
export function serviceOf({ caller }: Call): Principal {
  if (!caller?.principal.isService) throw new FutoInError("Unauthorized", "Only a Service may call this function.");
  return caller.principal;
}
