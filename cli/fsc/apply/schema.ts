import * as z from "zod";
import { externalReference, serviceOptions } from "../../../functions/fsc/admin/views.ts";
import { accessId } from "../../../shared/fsc/access/access.ts";
import { peerId, serviceName } from "../../../shared/fsc/contract/content.ts";
import { referenceIn } from "../../../shared/fsc/contract/external-reference.ts";
import { propertiesOf } from "../../../shared/fsc/operator/proposals.ts";
import { jsonObject } from "../../../shared/platform/input/schema.ts";

const file = z.string().describe("A file, from the folder of this one");

const terms = z
  .strictObject({
    onBehalfOf: peerId,
    properties: jsonObject,
    externalReference,
    days: z.number().positive().max(36_500).describe("How long a new Contract is valid"),
  })
  .partial();

const publication = terms.extend({ directory: peerId.optional() });

/** A Directory shows one publication for each party, so two entries for one would take turns for ever. */
function areDistinct(list: z.infer<typeof publication>[]): boolean {
  const ids = list.map((entry) => {
    const delegatorId = referenceIn("publication", propertiesOf("publication", entry))?.delegatorId;
    const { directory, onBehalfOf: serviceDelegator } = entry;
    return accessId({ kind: "publication", service: "", peerId: "", directory, serviceDelegator, delegatorId });
  });
  return new Set(ids).size === ids.length;
}

const service = z.strictObject({
  url: z.string().describe("Or the ARN of a Lambda function"),
  publish: z
    .union(
      [z.boolean(), publication, z.array(publication)],
      "must be true, false, the terms of its publication, or a list of such terms",
    )
    .refine((given) => !Array.isArray(given) || areDistinct(given), "has two entries for one party and Directory")
    .default(false),
  http2: z.boolean().optional(),
  tokenData: jsonObject.optional(),
  ...serviceOptions.shape,
  ca: file.optional(),
  clientCert: file.optional(),
  clientKey: file.optional(),
  secretHeaders: z
    .record(
      z.string(),
      z.string().startsWith("@", "must be @ and the name of a file, so that no secret is in this one"),
    )
    .optional(),
});

const link = terms.extend({
  peer: peerId,
  service: serviceName,
  serviceDelegator: z
    .union([peerId, z.literal(false)])
    .optional()
    .describe("By default the Directory is asked"),
  publicUrl: z.string().optional().describe("The Service's public URL, which the Outway swaps for the link's own"),
});

/** The file of `peerway apply`. */
export const applySchema = z.strictObject({
  $schema: z.string().optional(),
  services: z.record(z.string(), service).optional(),
  links: z.record(z.string(), link).optional(),
});

export type WantedService = z.infer<typeof service>;
export type WantedLink = z.infer<typeof link>;
