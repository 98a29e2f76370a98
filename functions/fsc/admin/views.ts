import * as z from "zod";
import { TERM_NAMES } from "../../../shared/fsc/access/access.ts";
import { ACCESS_STATES, OUTWAY_FITS } from "../../../shared/fsc/access/history.ts";
import { FSC_VERSIONS, GRANT_TYPES } from "../../../shared/fsc/contract/contract.ts";
import { CONTRACT_STATES, SIGNATURE_TYPES } from "../../../shared/fsc/contract/record.ts";
import { PROTOCOLS } from "../../../shared/fsc/contract/service.ts";
import { TLS_USES } from "../../../shared/fsc/settings.ts";
import { anyJsonObject, anyObject, texts, time } from "../../runtime/operation.ts";

const optional = z.string().optional();

export const externalReference = z
  .strictObject({ reference: z.string(), delegatorId: z.string(), delegatorName: z.string() })
  .describe("An organisation without a Manager for which the Grant claims to act");

const grantBase = z.object({
  type: z.enum(GRANT_TYPES),
  hash: z.string(),
  service: texts("peerId", "name").extend({ delegator: optional }),
  properties: anyJsonObject.optional(),
  externalReference: externalReference.optional(),
});

const grant = z.union([
  grantBase.extend({ kind: z.literal("publication"), directory: z.string(), protocol: z.enum(PROTOCOLS) }),
  grantBase.extend({
    kind: z.literal("connection"),
    outway: z.union([texts("peerId", "publicKeyThumbprint"), texts("peerId", "domainName")]),
    delegator: optional,
  }),
]);

const hashes = z.array(z.string());

const ending = z.object({
  hash: z.string(),
  type: z.enum(["reject", "revoke"]),
  by: z.array(z.string()),
  at: time.describe("When this peer stored it"),
  isMoot: z.boolean().optional().describe("It binds no program: we took back our publication, or never accepted it"),
});

const standing = z.object({
  id: z.string(),
  state: z.enum(ACCESS_STATES),
  valid: hashes.describe("Its valid Contracts, newest first"),
  notAfter: time.optional().describe("When the last of those ends"),
  pending: hashes.describe("Its Contracts that are not valid yet. While it is valid, they are renewals."),
  sharedWith: z.array(z.string()).describe("The other accesses that would end with it"),
});

const request = z.object({
  renews: optional.describe("The valid Contract that it would renew. Without one, it asks for a new access."),
  changes: z.array(z.enum([...TERM_NAMES, "longer", "later"])).describe("Where it differs from that one"),
  afterEnding: ending.optional(),
});

const historyEntry = texts("hash", "grantHash").extend({
  state: z.enum(CONTRACT_STATES),
  version: z.enum(FSC_VERSIONS),
  notBefore: time,
  notAfter: time,
  awaiting: z.array(z.string()),
  terms: texts(...TERM_NAMES)
    .partial()
    .describe("Equal where the meaning is. The first two are digests."),
  outway: z.enum(OUTWAY_FITS).optional().describe("Which Outway of ours it is for"),
  receivedAt: time.optional().describe("When we first stored it"),
  acceptedAt: time.optional().describe("When we accepted"),
  isUnasked: z.boolean().optional().describe("We accepted it without an operator"),
  ending: ending.optional(),
  isOnHold: z.boolean().optional(),
  sharedWith: z.array(z.string()),
});

export const access = standing
  .extend({
    kind: z.enum(["connection", "publication"]),
    service: z.string(),
    peerId: z.string().describe("The Service's Peer"),
    serviceDelegator: optional.describe("The Peer for which the Service is offered"),
    caller: optional.describe("Of a connection: the Peer whose Outway calls"),
    delegator: optional.describe("The Peer for which it calls"),
    directory: optional.describe("Of a publication: the Directory's Peer"),
    delegatorId: optional.describe("The organisation that an External Contract Reference names"),
    properties: anyJsonObject.optional().describe("Of the newest Contract in force, or else of the newest"),
    externalReference: externalReference.optional(),
    contracts: hashes.describe("Newest first"),
    history: z.array(historyEntry).describe("Its Grant in each of those"),
    hasMore: z.boolean().optional().describe("It has earlier Contracts than those"),
    removed: z
      .array(ending.extend({ terms: historyEntry.shape.terms }))
      .describe("The endings that still count, of Contracts that retention has removed"),
    ending: ending.optional().describe("Set while only a person can ask for it again"),
    problem: optional.describe("Why calls fail although it is valid"),
  })
  .meta({ id: "Access" });

export const contract = z
  .object({
    hash: z.string(),
    state: z.enum(CONTRACT_STATES),
    version: z.enum(FSC_VERSIONS),
    createdAt: time,
    notBefore: time,
    notAfter: time,
    peers: z.array(z.string()),
    awaiting: z.array(z.string()).describe("The Peers that have yet to accept"),
    grants: z.array(grant),
    signatures: z.array(z.object({ type: z.enum(SIGNATURE_TYPES), peerId: z.string(), signedAt: time })),
    undelivered: z
      .array(
        z.object({
          peerId: z.string(),
          action: z.enum([...SIGNATURE_TYPES, "submit"]),
          attempts: z.number(),
          nextAttempt: time,
          lastError: optional,
        }),
      )
      .describe("Our signatures that another Peer has yet to receive"),
    content: anyObject,
    accesses: z
      .array(standing.extend({ request: request.optional() }))
      .optional()
      .describe("For each Grant, how its access stands. A list has this only for proposed Contracts."),
  })
  .meta({ id: "Contract" });

export const serviceOptions = z
  .object({
    ca: z.string().max(32_000).describe("PEM: the only CAs to trust for it"),
    clientCert: z.string().max(32_000).describe("PEM: the Inway's chain for mTLS to it"),
    host: z.string().describe("The Host and TLS name to use"),
    publicUrl: z.string().describe("Its lasting public address, which it is told in Host and the forwarding headers"),
    timeout: z.number().describe("Seconds to wait for the head of a reply"),
    rate: z.number().describe("Calls a second, for each calling Peer and task"),
    maxCalls: z.number().describe("Open calls, for each calling Peer and task"),
    allow: z.array(z.string()).describe('The only methods and paths that pass, such as "GET /cases/*"'),
    dropHeaders: z.array(z.string()),
    inway: z.string().describe("The address of another Inway of this Peer, behind which it is"),
    sigv4: z.string().describe("lambda or execute-api, to sign its calls"),
  })
  .partial();

export const client = texts("name").extend({
  links: z.array(z.string()),
  createdAt: time,
  earlierKeyUntil: time.optional(),
});

export const trafficRow = texts("service", "peerId").extend({
  time: time.optional(),
  direction: z.enum(["incoming", "outgoing"]),
  calls: z.number(),
  errors: z.number().describe("Calls with a 5xx, or whose reply broke off"),
  statuses: z.object({ none: z.number(), "2xx": z.number(), "3xx": z.number(), "4xx": z.number(), "5xx": z.number() }),
  requestBytes: z.number(),
  replyBytes: z.number(),
  latency: z
    .object({ mean: z.number(), p50: z.number(), p95: z.number() })
    .describe("Milliseconds until the head of the reply"),
});

export const service = z
  .object({
    name: z.string(),
    url: z.string(),
    rootPath: optional.describe("Where the path / leads, if not to the URL with a slash at its end"),
    protocol: z.enum(PROTOCOLS),
    tokenData: anyObject.optional(),
    ...serviceOptions.shape,
    secretHeaders: z.array(z.string()).optional().describe("Their names only"),
    published: z.boolean().describe("Whether a valid Contract lists it in a Directory"),
  })
  .meta({ id: "Service" });

/** An access by which a Peer may call one of our Services, or has asked to. */
export const caller = access.pick({
  id: true,
  caller: true,
  delegator: true,
  delegatorId: true,
  serviceDelegator: true,
});

export type CallerView = z.infer<typeof caller>;

export type ServiceView = z.infer<typeof service>;

export const link = texts("name", "peerId", "service")
  .extend({
    delegator: optional,
    serviceDelegator: optional,
    delegatorId: optional,
    access: optional.describe("The ID of the access that it is bound to, once it is"),
    hadChoice: z.boolean().optional().describe("Nobody chose that access, and others fitted too"),
    properties: anyJsonObject.optional().describe("Those that its Grant must have"),
    publicUrl: optional.describe("The Service's public URL, which the Outway swaps for the link's own"),
    grantHash: optional,
    problem: optional.describe("Why it leads to no Grant"),
  })
  .meta({ id: "Link" });

export const knownPeer = texts("id", "name", "managerAddress").meta({ id: "Peer" });

export const publishedService = texts("name", "peerId", "peerName", "protocol").extend({
  delegator: optional,
  properties: anyObject.optional(),
  externalReference: externalReference.optional(),
  access: z
    .object({ hash: z.string(), state: z.enum(["valid", "proposed"]), notAfter: time })
    .optional()
    .describe("The Contract by which we may call it in our own name, or have asked to"),
});

export const certificates = z.array(
  z
    .object({
      use: z.enum([...TLS_USES, "signing"]),
      installed: z.boolean(),
      subject: optional,
      publicKeyThumbprint: optional,
      notAfter: time.optional(),
      daysLeft: z.number().optional(),
    })
    .meta({ id: "Certificate" }),
);

export const announcements = z.array(z.object({ directory: z.string(), error: optional }));

export const finding = texts("check", "message").extend({
  status: z.enum(["ok", "warning", "problem"]),
  mend: optional,
});

export const logRecord = texts("transaction_id", "grant_hash", "service_name").extend({
  direction: z.enum(["DIRECTION_INCOMING", "DIRECTION_OUTGOING"]),
  source: texts("type", "outway_peer_id").extend({ delegator_peer_id: optional }),
  destination: texts("type", "service_peer_id").extend({ delegator_peer_id: optional }),
  additional_data: anyObject.optional(),
  client: optional,
  created_at: z.number(),
});
