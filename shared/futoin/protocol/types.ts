import { isIP } from "node:net";
import * as z from "zod";
import { jsonObject } from "../../platform/input/schema.ts";

const base64 = (least: number, most: number): z.ZodString =>
  z
    .string()
    .min(least)
    .max(most)
    .regex(/^[A-Za-z0-9+/]*={0,3}$/, "must be base64");

export const integer = z.int32();
export const uuid = z.string().regex(/^[A-Za-z0-9+/]{22}$/, "must be an ID of 22 characters of base64");
export const domain = z
  .string()
  .max(128)
  .regex(/^([a-z0-9-]+\.)+[a-z]{2,}$/, "must be a domain name in lower case");
export const localName = z
  .string()
  .regex(/^[A-Za-z]([\w.-]{0,30}[A-Za-z0-9])?$/, "must be a name of 1 to 32 characters");
export const password = z.string().min(8).max(32);
export const macValue = base64(1, 128);
export const macBase = z.custom<Uint8Array>(
  (value) => value instanceof Uint8Array && value.length >= 8,
  "must be binary data of 8 bytes or more",
);
export const exchangeKey = base64(1, 20_000);
export const map = jsonObject.refine((value) => !(value instanceof Uint8Array), "must be a map");
export const authInfo = z.object({ local_id: uuid, global_id: z.string().max(128) });

/** A client's fingerprints (FTN8, section 2.13). */
export const fingerprints = z.object({
  user_agent: z.string().max(256).nullish(),
  source_ip: z
    .string()
    .refine((text) => isIP(text) !== 0, "must be an IP address")
    .nullish(),
  x509: base64(0, 20_000).nullish(),
  ssh_pubkey: z.string().max(1000).nullish(),
  client_token: base64(0, 342).nullish(),
  misc: map.nullish(),
});

export type AuthInfo = z.infer<typeof authInfo>;
export type Fingerprints = z.infer<typeof fingerprints>;

export { shortId } from "../../platform/time/uuid.ts";

export function longId(short: string): string {
  return Buffer.from(short, "base64")
    .toString("hex")
    .replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
}
