import * as z from "zod";

/**
 * Only the Inway is inside the Services' network, so `peerway doctor` asks the Inway whether it can reach them. The
 * Inway answers this path, followed by a Service's name, only for its own Peer.
 */
export const PROBE_PATH = "/.peerway/reach/";

export const probeResult = z.object({
  /** Why the Service could not be reached. Absent if it was reached. */
  problem: z.string().optional(),
  isOfCertificate: z.boolean().optional(),
});

export type ProbeResult = z.infer<typeof probeResult>;
