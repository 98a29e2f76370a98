export type { Event } from "../events.ts";
export type { ServiceCredentials } from "../operator.ts";
export type { MacAlgorithm } from "../protocol/mac.ts";
export type { Request, Response } from "../protocol/message.ts";
export type { AuthInfo, Fingerprints } from "../protocol/types.ts";
export { FutoInCallError } from "./channel.ts";
export { type RegistrationOptions, register } from "./register.ts";
export { type Executor, FutoInService, type FutoInServiceOptions, type Verified } from "./service.ts";
