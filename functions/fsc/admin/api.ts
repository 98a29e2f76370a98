import * as z from "zod";
import { ACCESS_STATES } from "../../../shared/fsc/access/history.ts";
import { domainName, keyThumbprint, peerId, serviceName } from "../../../shared/fsc/contract/content.ts";
import { FSC_VERSIONS } from "../../../shared/fsc/contract/contract.ts";
import { MAX_REFERENCE_BYTES } from "../../../shared/fsc/contract/external-reference.ts";
import { CONTRACT_STATES } from "../../../shared/fsc/contract/record.ts";
import { PROTOCOLS } from "../../../shared/fsc/contract/service.ts";
import { POLICY_POINTS, TLS_USES } from "../../../shared/fsc/settings.ts";
import { jsonObject, printable } from "../../../shared/platform/input/schema.ts";
import type { AdminRoutes } from "../../runtime/admin-api.ts";
import {
  ADMIN,
  APPROVER,
  CURSOR,
  type Operations,
  ORDERED,
  pageOf,
  texts,
  time,
  VIEWER,
} from "../../runtime/operation.ts";
import * as view from "./views.ts";

const pem = z.string().max(32_000);
const hashes = z.array(z.string());
const several = z.string().describe("Separated by commas");
const unixTime = z.int().describe("Unix seconds");

/** What every new Contract takes. */
const terms = z.strictObject({
  version: z.enum(FSC_VERSIONS).optional(),
  days: z.number().positive().max(36_500).optional(),
});

const unattended = z.boolean().optional().describe("A program asks, so refuse if a person has ended this access");

const orNobody = <T extends z.ZodType>(party: T): z.ZodOptional<z.ZodUnion<readonly [T, z.ZodLiteral<false>]>> =>
  z.union([party, z.literal(false)]).optional();

const callers = z.array(view.caller).optional().describe("The first 1,000 open accesses to a Service of this name");
const clients = z.array(z.string()).optional();

const secrets = z
  .strictObject({ clientCert: pem, clientKey: pem, secretHeaders: z.record(z.string(), z.string()) })
  .partial();

const newService = secrets.extend({
  url: z.string().describe("Or the ARN of a Lambda function"),
  protocol: z.enum(PROTOCOLS).optional(),
  tokenData: jsonObject.optional(),
  ...view.serviceOptions.shape,
});

const links = z.array(z.string());
const withKey = view.client.extend({ key: z.string().describe("It is shown only this once") });

const browsing = { ...CURSOR, directory: peerId, name: z.string().describe("Any part of a name") };
const skipped = { skipped: z.array(z.string()).optional().describe("The entries that could not be read") };

export const LOG_QUERY = {
  ...ORDERED,
  after: unixTime,
  before: unixTime,
  service_name: several,
  grant_hash: several,
  transaction_ids: several,
};

const installed = z.object({
  installed: z.string(),
  certificates: view.certificates,
  announcements: view.announcements,
});

export const API = {
  "GET /certificates": { reply: view.certificates },
  "POST /certificates/requests": {
    body: z.strictObject({
      name: printable.optional(),
      subject: z.record(z.string(), printable).default({}),
      dnsNames: z.array(domainName).max(20).default([]),
    }),
    reply: texts("request"),
  },
  "PUT /certificates/signing": {
    body: z.strictObject({ cert: pem }),
    reply: installed,
  },
  "PUT /certificates/tls": {
    body: z.strictObject({
      cert: pem,
      key: pem,
      uses: z.array(z.enum(TLS_USES)).min(1).optional(),
      force: z.boolean().optional(),
    }),
    reply: installed,
  },
  "PUT /certificates/clients": {
    body: z.strictObject({ cert: pem, key: pem }),
    reply: texts("installed").extend({ notAfter: time }),
  },

  "GET /services": { console: VIEWER, query: CURSOR, reply: pageOf(view.service) },
  "PUT /services/{name}": {
    console: { role: "admin", members: ["url", "protocol"] },
    body: newService.extend({ replace: z.boolean().optional() }),
    reply: view.service.extend({ callers: callers.describe("If it is new: who may call it, from an earlier Service") }),
  },
  "POST /services/{name}/comparisons": {
    changesNothing: true,
    body: newService,
    reply: z.object({ isSame: z.boolean() }),
  },
  "DELETE /services/{name}": {
    query: { end_access: z.enum(["true"]).describe("Also end its callers' access") },
    reply: z.object({ name: z.string(), revoked: hashes, ended: hashes.optional(), callers }),
  },
  "DELETE /services/{name}/publications/{hash}": {
    reply: view.contract,
  },
  "POST /services/{name}/publications": {
    console: { role: "admin", members: ["days"], accepts: true },
    body: terms.extend({
      directory: peerId.optional(),
      onBehalfOf: peerId.optional(),
      properties: jsonObject.optional(),
      externalReference: view.externalReference.optional(),
      unattended,
    }),
    reply: view.contract,
  },

  "GET /directory/peers": {
    console: VIEWER,
    query: browsing,
    reply: pageOf(view.knownPeer).extend(skipped),
  },
  "GET /directory/services": {
    console: VIEWER,
    query: browsing,
    reply: pageOf(view.publishedService).extend(skipped),
  },
  "POST /directory/announcements": { reply: view.announcements },
  "GET /peers": {
    console: VIEWER,
    query: { peer_id: several, name: z.string().describe("In place of peer_id: the Peers that this name or ID fits") },
    reply: z.array(view.knownPeer),
  },

  "GET /peers/{id}/services": {
    reply: z.object({
      services: z.array(texts("name").extend({ delegator: z.string().optional() })),
      doubt: z.string().optional().describe("Why that may not be all"),
    }),
  },

  "GET /accesses": {
    console: VIEWER,
    query: {
      ...CURSOR,
      limit: ORDERED.limit,
      service: serviceName,
      state: z.enum(ACCESS_STATES),
      search: z.string().describe("Any part of a Service's name, or of another party's name or ID"),
    },
    reply: pageOf(view.access),
  },
  "GET /accesses/{id}": { console: VIEWER, reply: view.access },
  "POST /accesses/{id}/end": {
    console: { role: "approver", members: ["withOthers"] },
    body: z.strictObject({
      withOthers: z
        .array(z.string())
        .optional()
        .describe("The IDs of the accesses that may end with a shared Contract"),
    }),
    reply: view.access.extend({ ended: z.array(view.contract).describe("The Contracts that this ended") }),
  },

  "GET /contracts": {
    console: VIEWER,
    query: {
      ...ORDERED,
      state: z.enum(CONTRACT_STATES),
      search: z.string().describe("Any part of a Service's name, or of another Peer's name or ID"),
    },
    reply: pageOf(view.contract),
  },
  "POST /contracts": {
    body: terms.extend({ content: jsonObject }),
    reply: view.contract.extend({ warnings: z.array(z.string()).optional() }),
  },
  "POST /connections": {
    console: { role: "admin", members: ["peerId", "service", "serviceDelegator", "days"], accepts: true },
    body: terms.extend({
      peerId,
      service: serviceName,
      onBehalfOf: peerId.optional(),
      serviceDelegator: orNobody(peerId).describe("By default the Directory is asked"),
      outway: z
        .union([z.strictObject({ publicKeyThumbprint: keyThumbprint }), z.strictObject({ domainName })])
        .optional(),
      properties: jsonObject.optional(),
      externalReference: view.externalReference.optional(),
      unattended,
    }),
    reply: view.contract,
  },
  "GET /contracts/{hash}": {
    console: VIEWER,
    reply: view.contract,
  },
  "POST /contracts/{hash}/accept": {
    console: { role: "approver", accepts: true },
    reply: view.contract,
  },
  "POST /contracts/{hash}/reject": { console: APPROVER, reply: view.contract },
  "POST /contracts/{hash}/revoke": { console: APPROVER, reply: view.contract },
  "POST /contracts/{hash}/renew": {
    console: { role: "approver", members: ["days"], accepts: true },
    body: terms,
    reply: view.contract,
  },
  "POST /contracts/{hash}/pull": {
    reply: view.contract.extend({ pulled: z.array(z.object({ peerId: z.string(), error: z.string().optional() })) }),
  },

  "GET /links": { console: VIEWER, query: CURSOR, reply: pageOf(view.link) },
  "PUT /links/{name}": {
    console: { role: "admin", members: ["peerId", "service", "serviceDelegator", "delegatorId"] },
    body: z.strictObject({
      peerId,
      service: serviceName,
      delegator: peerId.optional(),
      serviceDelegator: orNobody(peerId).describe("By default the access that fits is taken"),
      delegatorId: orNobody(z.string().min(1).max(MAX_REFERENCE_BYTES)).describe(
        "Of a reference, with the same default",
      ),
      properties: jsonObject.optional().describe("Those that its Grant must have. By default any."),
      publicUrl: z.string().optional().describe("The Service's public URL, which the Outway swaps for the link's own"),
    }),
    reply: view.link.extend({ clients: clients.describe("If it has moved: the clients whose keys open it") }),
  },
  "DELETE /links/{name}": {
    reply: texts("name").extend({ clients: clients.describe("The clients whose keys opened it") }),
  },

  "GET /clients": { query: CURSOR, reply: pageOf(view.client) },
  "POST /clients": {
    body: z.strictObject({ name: z.string(), links }),
    reply: withKey,
  },
  "PATCH /clients/{name}": { body: z.strictObject({ links }), reply: view.client },
  "POST /clients/{name}/keys": {
    body: z.strictObject({ overlapHours: z.number().min(0).max(720).default(24) }),
    reply: withKey,
  },
  "DELETE /clients/{name}": { reply: texts("name") },

  "PUT /policies/{point}/credentials": {
    body: secrets,
    reply: z.object({ point: z.enum(POLICY_POINTS), secretHeaders: z.array(z.string()), hasClientCert: z.boolean() }),
  },

  "GET /traffic": {
    console: VIEWER,
    query: {
      after: unixTime,
      before: unixTime,
      by: z.enum(["minute", "hour"]),
      service: serviceName,
      peer_id: peerId,
      sum: z.enum(["direction"]).describe("Adds up all Services and Peers, and calls them (all)"),
    },
    reply: pageOf(view.trafficRow),
  },
  "GET /logs": {
    console: VIEWER,
    query: LOG_QUERY,
    reply: pageOf(view.logRecord),
  },
  "GET /peers/{id}/logs": {
    query: LOG_QUERY,
    reply: pageOf(view.logRecord).extend(skipped),
  },
  "GET /attention": {
    console: VIEWER,
    reply: z.object({ undecided: hashes, expiring: hashes, undelivered: hashes }),
  },
  "GET /doctor": { console: ADMIN, reply: z.array(view.finding) },
} satisfies Operations;

/** The routes whose path starts with `Prefix`. */
export type RoutesUnder<Prefix extends string> = AdminRoutes<
  Pick<typeof API, Extract<keyof typeof API, `${string} ${Prefix}${string}`>>
>;
