import type { Claim } from "../../message/buffers.ts";
import type { CpuShare } from "./cpu-share.ts";

/** The two names of one Service, and the memory and time that a call may use to swap them. */
export interface Rewriting {
  publicUrl: string;
  linkUrl: string;
  /** Names the Service at the start of a sentence. */
  service: string;
  cpu: CpuShare;
  /** Opens a claim on the budget for held request bodies, or on the one for the windows of Brotli decoders. */
  claim(budget: "bodies" | "windows", most: number, signal: AbortSignal): Claim;
}
