import * as z from "zod";
import { isWithin } from "../platform/defence/sources.ts";
import { isSame } from "../platform/keys/secrets.ts";
import type { Fingerprints } from "./protocol/types.ts";

const EXACT = ["user_agent", "x509", "ssh_pubkey", "client_token"] as const;

const values = z.array(z.string().min(1).max(4000)).min(1).max(10).optional();

/** The fingerprints with which a principal's secrets may be used. Each that is there must match one of its values. */
export const constraints = z.strictObject({
  source_ip: z
    .array(z.union([z.ipv4(), z.ipv6(), z.cidrv4(), z.cidrv6()], "must be an IP address or range"))
    .min(1)
    .max(50)
    .optional(),
  user_agent: values,
  x509: values,
  ssh_pubkey: values,
  client_token: values,
});

export type Constraints = z.infer<typeof constraints>;

export function meets(source: Fingerprints, { source_ip: ranges, ...exact }: Constraints = {}): boolean {
  const isAmong = (name: (typeof EXACT)[number]): boolean =>
    exact[name]?.some((value) => isSame(value, source[name] ?? "")) ?? true;
  return EXACT.every(isAmong) && (!ranges || isWithin(source.source_ip ?? "", ranges));
}

/** The constraints that the AuthService can check for itself, on a call that it gets directly. */
export function visibleOf({ source_ip, user_agent }: Constraints = {}): Constraints {
  return { source_ip, user_agent };
}
