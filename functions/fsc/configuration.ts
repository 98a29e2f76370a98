import * as z from "zod";
import { ROLES } from "../../shared/fsc/contract/acceptance.ts";
import { peerId, serviceName } from "../../shared/fsc/contract/content.ts";
import { FSC_VERSIONS, GRANT_TYPES } from "../../shared/fsc/contract/contract.ts";
import { MAX_GRANTS } from "../../shared/fsc/contract/parse.ts";
import type { FscSettings } from "../../shared/fsc/settings.ts";
import type { ConfigurationContext } from "../runtime/module.ts";

const listOrAny = (item: z.ZodString): z.ZodType<string[] | "any", string[] | "any"> =>
  z.union([z.array(item).min(1), z.literal("any")], 'must be a list, or "any"');

const acceptanceRule = z.strictObject({
  peers: listOrAny(peerId),
  services: listOrAny(serviceName),
  grantTypes: z.array(z.enum(GRANT_TYPES)).min(1).default(["GRANT_TYPE_SERVICE_CONNECTION"]),
  role: z.enum(ROLES).default("provider"),
  properties: z.boolean().default(false),
});

const policyUrl = z
  .url({ protocol: /^https?$/, error: "must be the full http or https URL of an evaluation endpoint" })
  .refine(
    (url) => !/^\w+:\/\/[^/]*@/.test(url),
    "cannot hold a password. Store that with 'peerway policy credentials'",
  );

const policyServer = z.strictObject({
  url: policyUrl,
  ca: z.string().optional(),
  timeoutMilliseconds: z.int().min(50).max(10_000).default(1000),
  sendBody: z.boolean().default(false),
  sendCredentials: z.boolean().default(false),
});

const policy = z
  .union([policyUrl, policyServer], "must be an http or https URL without a password, or an object with one as its url")
  .optional();

export const configuration = z.strictObject({
  peerId,
  managerAddress: z.string(),
  inwayAddress: z.string().optional(),
  otherInways: z.boolean().optional(),
  outway: z.boolean().default(false),
  outwayAuth: z.enum(["optional", "required"]).default("optional"),
  outwayTls: z.boolean().default(false),
  policy: z.strictObject({ inway: policy, outway: policy, contracts: policy }).optional(),
  trafficCounts: z.boolean().default(true),
  accessLog: z.boolean().default(false),
  directory: z.boolean().default(false),
  directories: z.array(z.strictObject({ peerId, address: z.string() })).default([]),
  contractVersion: z.enum(FSC_VERSIONS).default("2.0.0"),
  contractDays: z.number().positive().max(36_500).default(365),
  maxGrants: z.int().min(1).max(MAX_GRANTS).default(10),
  tokenSeconds: z.int().min(5).max(3600).default(300),
  transactionLog: z.boolean().default(true),
  transactionLogDays: z.int().min(1).max(3650).default(90),
  transactionIds: z.enum(["uuidv7", "uuid"]).default("uuidv7"),
  autoAccept: z.array(acceptanceRule).default([]),
  autoRenew: z.boolean().default(false),
  acceptRenewals: z.boolean().default(false),
  maxUndecided: z.int().min(1).max(1000).default(200),
  perPeer: z
    .strictObject({
      contracts: z.int().min(1).max(10_000).default(1000),
      contractsPerDay: z.int().min(1).max(10_000).default(500),
      mebibytes: z.int().min(1).max(1024).default(8),
    })
    .prefault({}),
  skipHostNameCheck: z.array(peerId).optional(),
  idleSeconds: z.int().min(1).max(86_400).default(300),
  maxOpenCalls: z.int().min(2).max(100_000).optional(),
  maxOpenCallsPerGrant: z.int().min(1).max(100_000).optional(),
});

/** What fits in a task when every call has stalled with its buffers full. */
const OPEN_CALLS_PER_MIB = 1.5;

export function settle(
  fsc: z.infer<typeof configuration>,
  { groupAddress: address, certificates, taskMemory }: ConfigurationContext,
): FscSettings {
  const maxOpenCalls = fsc.maxOpenCalls ?? taskMemory * OPEN_CALLS_PER_MIB;
  const directories = fsc.directories.map((directory, index) => ({
    peerId: directory.peerId,
    address: address(`fsc.directories[${index}].address`, directory.address),
  }));
  const policies = Object.entries(fsc.policy ?? {}).flatMap(([point, given]) => {
    if (given === undefined) return [];
    const server = typeof given === "string" ? policyServer.parse({ url: given }) : given;
    return [[point, { ...server, ca: server.ca && certificates(`fsc.policy.${point}.ca`, server.ca) }]];
  });
  return {
    ...fsc,
    policy: fsc.policy && Object.fromEntries(policies),
    maxOpenCalls,
    maxOpenCallsPerGrant: fsc.maxOpenCallsPerGrant ?? Math.ceil(maxOpenCalls / 2),
    managerAddress: address("fsc.managerAddress", fsc.managerAddress),
    inwayAddress: fsc.inwayAddress === undefined ? undefined : address("fsc.inwayAddress", fsc.inwayAddress),
    // All Peers of a Group can then share one list, the Directories among them.
    directory: fsc.directory || directories.some(({ peerId }) => peerId === fsc.peerId),
    directories: directories.filter(({ peerId }) => peerId !== fsc.peerId),
  };
}
