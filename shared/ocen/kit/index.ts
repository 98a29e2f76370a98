export type { AccessClaims } from "../access-token.ts";
export type { Participant } from "../participant.ts";
export type { Signer } from "../signature.ts";
export type { ParticipantType } from "../vocabulary.ts";
export { OcenClient, type OcenClientOptions, type OcenReply, type OcenRequest, type Sender } from "./client.ts";
export { OcenError } from "./error.ts";
export { kmsKey, localKey, type ParticipantKey } from "./keys.ts";
export { type OcenEvent, type OcenMiddlewareOptions, ocenMiddleware } from "./middleware.ts";
