import { Stack } from "aws-cdk-lib";
import { PolicyStatement } from "aws-cdk-lib/aws-iam";
import type { Permissions, When } from "../functions/runtime/permissions.ts";
import { acceptsUnasked, type FscSettings, provides } from "../shared/fsc/settings.ts";
import { ringVariable } from "../shared/platform/keys/ring.ts";
import { SEALING_KEY_VARIABLE } from "../shared/platform/keys/sealer.ts";
import { tlsSecretVariable } from "../shared/platform/keys/tls-secret.ts";
import { TABLE_LAYOUT } from "../shared/platform/table/layout.ts";
import type { Store } from "./storage/store.ts";

export interface Resources {
  store: Store;
  /** The `Deployment` dimension of the metrics. */
  deployment: string;
  fsc?: FscSettings;
  /** The function that others nudge. Absent while that function itself is being made. */
  nudged?: { functionName: string; functionArn: string };
  /** The ARN of the topic for notices. */
  noticeTopic?: string;
}

export interface RolePolicy {
  statements: PolicyStatement[];
  environment: Record<string, string>;
}

/** The policy for code with these permissions, and the variables by which it finds what it may touch. */
export function rolePolicyFor(
  permissions: Permissions[],
  { store, deployment, fsc, nudged, noticeTopic }: Resources,
): RolePolicy {
  const statements: PolicyStatement[] = [];
  const environment: Record<string, string> = { PEERWAY_TABLE: store.table.tableName, PEERWAY_DEPLOYMENT: deployment };
  const allow = (action: string, resources: string[], conditions?: Record<string, unknown>): void => {
    statements.push(new PolicyStatement({ actions: [action], resources, conditions }));
  };
  const holds: Record<When, boolean> = {
    always: true,
    "if-providing": fsc !== undefined && provides(fsc),
    "if-asking-about-contracts": fsc?.policy?.contracts !== undefined,
    "if-accepting-unasked": fsc !== undefined && acceptsUnasked(fsc),
  };
  const may = (what: "sign" | "nudge"): boolean => permissions.some((each) => each[what] && holds[each[what]]);
  const keyArns = store.signingKeys;

  const partitions = new Map<string, Set<string>>();
  for (const [action, keys] of permissions.flatMap(({ table }) => Object.entries(table))) {
    partitions.set(action, new Set([...(partitions.get(action) ?? []), ...keys]));
  }
  for (const [action, keys] of partitions) {
    const onlyThese = { "ForAllValues:StringLike": { "dynamodb:LeadingKeys": [...keys] } };
    allow(`dynamodb:${action}`, [store.table.tableArn], onlyThese);
  }
  if (permissions.some(({ due }) => due)) {
    allow("dynamodb:Query", [`${store.table.tableArn}/index/${TABLE_LAYOUT.dueIndex.name}`]);
  }
  if (may("sign")) allow("kms:Sign", keyArns);
  for (const [ring, arns] of store.rings) {
    if (!permissions.some((each) => each.ring === ring)) continue;
    for (const action of ["kms:Sign", "kms:GetPublicKey"]) allow(action, arns);
    environment[ringVariable(ring)] = arns.join(",");
  }
  const vaults = permissions.flatMap(({ vaults = [] }) => vaults);
  environment[SEALING_KEY_VARIABLE] = store.sealingKey;
  for (const action of vaults.length > 0 ? ["kms:Decrypt", "kms:GenerateDataKeyWithoutPlaintext"] : []) {
    allow(action, [store.sealingKey], { StringEquals: { "kms:EncryptionContext:vault": vaults } });
  }
  const opened = new Set(permissions.flatMap(({ opens }) => (opens && holds[opens[1]] ? [opens[0]] : [])));
  if (opened.size > 0) {
    allow("kms:Decrypt", [store.sealingKey], { StringEquals: { "kms:EncryptionContext:vault": [...opened] } });
  }
  if (nudged && permissions.some(({ nudge }) => nudge)) environment.PEERWAY_DELIVERY_FUNCTION = nudged.functionName;
  if (nudged && may("nudge")) allow("lambda:InvokeFunction", [nudged.functionArn]);
  if (noticeTopic && permissions.some(({ notifies }) => notifies)) {
    allow("sns:Publish", [noticeTopic]);
    environment.PEERWAY_NOTICE_TOPIC = noticeTopic;
  }

  const installs = permissions.some(({ install }) => install);
  for (const [use, arn] of store.tlsSecrets) {
    const reads = installs || permissions.some(({ tls }) => tls === use);
    if (reads) allow("secretsmanager:GetSecretValue", [arn]);
    if (installs) allow("secretsmanager:PutSecretValue", [arn]);
    if (reads) environment[tlsSecretVariable(use)] = arn;
  }
  if (store.encryptionKey) {
    const through = (service: string): Record<string, unknown> => ({
      StringEquals: { "kms:ViaService": `${service}.${Stack.of(store).region}.amazonaws.com` },
    });
    const readsSecrets = installs || permissions.some(({ tls }) => tls);
    allow("kms:Decrypt", [store.encryptionKey], through("dynamodb"));
    if (readsSecrets) allow("kms:Decrypt", [store.encryptionKey], through("secretsmanager"));
    if (installs) allow("kms:GenerateDataKey", [store.encryptionKey], through("secretsmanager"));
  }
  if (installs) {
    allow("kms:GetPublicKey", keyArns);
    environment.PEERWAY_SIGNING_KEYS = keyArns.join(",");
  }
  return { statements, environment };
}

/** Lets the Inway call these functions, directly or by their URLs, and these routes of APIs. */
export function invoking(arns: string[]): PolicyStatement[] {
  const actions = {
    lambda: ["lambda:InvokeFunction", "lambda:InvokeFunctionUrl"],
    "execute-api": ["execute-api:Invoke"],
  };
  return Object.entries(actions).flatMap(([service, own]) => {
    const resources = arns.filter((arn) => arn.split(":")[2] === service);
    return resources.length > 0 ? new PolicyStatement({ actions: own, resources }) : [];
  });
}
