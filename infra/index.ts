export type { ConfigurationInput } from "../functions/configuration.ts";
export { Peerway, type PeerwayProps } from "./peerway.ts";
