import * as z from "zod";
import { appended } from "./urls.ts";

/** A Really Simple Discovery document, in JSON. */
export const rsdSchema = z.looseObject({
  engineName: z.string().optional(),
  homePageLink: z.string().optional(),
  engineLink: z.string(),
  apis: z.record(z.string(), z.looseObject({ apiLink: z.string() })),
});

export type Rsd = z.infer<typeof rsdSchema>;

/** Where a service offers a protocol, if it does. The specification's own text misspells one name. */
export function apiUrlOf({ homePageLink = "", engineLink, apis }: Rsd, protocol: string): string | undefined {
  const meant = (name: string): string => (name === "org.ietf.oath" ? "org.ietf.oauth" : name);
  const [, api] = Object.entries(apis).find(([name]) => meant(name) === meant(protocol)) ?? [];
  return api && appended(appended(homePageLink, engineLink), api.apiLink);
}
