// What a deployment would do to a stack that exists, and what must be settled first.
import { isDeepStrictEqual } from "node:util";
import type { Edit } from "../../infra/configuration/edit.ts";
import { ADOPT_AS, OUTPUTS, RECORD_PARAMETER } from "../../infra/configuration/outputs.ts";
import type { Configuration } from "../../infra/configuration/read.ts";
import { Conflict } from "../../shared/platform/input/refusal.ts";
import type { Account } from "./preflight.ts";
import type { DeployedStack, Template } from "./stack.ts";

/** A stack with the template that it has, and the one that it is to get. */
export interface Update {
  stack: DeployedStack;
  before: Template;
  after: Template;
}

const idsOf = ({ Resources }: Template, type: string): string[] =>
  Object.keys(Resources).filter((id) => Resources[id]?.Type === type);

/** What the construct's logical IDs start with. */
function prefixIn(template: Template): string | undefined {
  return Object.keys(template.Resources).flatMap((id) => /^(.*)MonitoringTopic[0-9A-F]{8}$/.exec(id)?.[1] ?? [])[0];
}

export function summaryOf(before: Template | undefined, { Resources: after }: Template): string {
  const earlier = before?.Resources ?? {};
  const added = Object.keys(after).filter((id) => !earlier[id]);
  const changed = Object.keys(after).filter(
    (id) => earlier[id] && !isDeepStrictEqual(earlier[id]?.Properties, after[id]?.Properties),
  );
  const removed = Object.keys(earlier).filter((id) => !after[id]);
  return `adds ${added.length} resources, changes ${changed.length} and removes ${removed.length}`;
}

/** Refuses to put a peer in the place of another app's resources, or of a peer that has other logical IDs. */
export function assertSameApp({ stack, before, after }: Update): void {
  const prefix = prefixIn(after) ?? "";
  const others = Object.keys(before.Resources).filter((id) => !id.startsWith(prefix) && id !== "CDKMetadata");
  const keepsOthers = others.length === 0 || others.some((id) => after.Resources[id]);
  if (keepsOthers && (prefixIn(before) ?? prefix) === prefix) return;
  throw new Conflict(
    `The stack ${stack.name} was made by another CDK app, whose resources this would remove. Name that app with --app.`,
  );
}

/** The table that a stack uses. One from release d288d9a has no output for it. */
export async function tableOf(stack: DeployedStack, template: Template): Promise<string | undefined> {
  const id = ownTableIn(template);
  return stack.output(OUTPUTS.table) ?? (id && (await stack.physicalId(id)));
}

export function ownTableIn(template: Template): string | undefined {
  return idsOf(template, "AWS::DynamoDB::Table").find((id) => id.startsWith(`${prefixIn(template)}StoreTable`));
}

/** The entries of `aws.adopt` for the keys and secrets that would leave the stack, so that they come back with it. */
export async function keysToAdopt(update: Update, { aws }: Configuration, where: Account): Promise<Edit[]> {
  const { stack, before, after } = update;
  const edits: Edit[] = [];
  for (const id of [...idsOf(before, "AWS::KMS::Key"), ...idsOf(before, "AWS::SecretsManager::Secret")]) {
    if (after.Resources[id] || !id.startsWith(`${prefixIn(before)}Store`)) continue;
    const [kind, name] = (before.Resources[id]?.Metadata?.[ADOPT_AS] ?? []) as ["keys" | "secrets", string] | [];
    if (!kind || !name)
      throw new Conflict(`${id} would leave the stack. Deploy this version once without that change.`);
    const physical = await stack.physicalId(id);
    const arn =
      kind === "keys" ? `arn:${where.partition}:kms:${where.region}:${where.account}:key/${physical}` : physical;
    const adopted: Record<string, string | undefined> = aws.adopt[kind];
    if (adopted[name] === undefined) edits.push([["aws", "adopt", kind, name], arn]);
  }
  return edits;
}

/** For a stack that has the Manager's DNS record, and not yet the parameter that says under which logical ID. */
export function recordParameter({ before, after }: Update): string | undefined {
  const [name] = Object.entries(after.Parameters ?? {}).find(([, each]) => each.Description === RECORD_PARAMETER) ?? [];
  if (!name || before.Parameters?.[name]) return undefined;
  const has = (path: string): boolean =>
    idsOf(before, "AWS::Route53::RecordSet").some((id) => id.startsWith(`${prefixIn(before)}${path}Record`));
  return has("Manager") ? `${name}=api-gateway` : has("Tasksmanager") ? `${name}=container` : undefined;
}
