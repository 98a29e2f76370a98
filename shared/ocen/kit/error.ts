import { KitError } from "../../platform/http/kit-client.ts";

/** A call was refused, or its reply cannot be trusted. `status` is the reply's, if there was one. */
export class OcenError extends KitError {
  override readonly name = "OcenError";
}
