// `peerway restore`. Like `deploy`, it can be stopped and run again.
import { editConfiguration } from "../../infra/configuration/edit.ts";
import { readConfiguration } from "../../infra/configuration/read.ts";
import { shortHash } from "../../shared/fsc/contract/contract.ts";
import { RestoredTable } from "../../shared/fsc/operator/restore.ts";
import { Conflict, InvalidRequest } from "../../shared/platform/input/refusal.ts";
import type { Table } from "../../shared/platform/table/table.ts";
import { formatTime, unixNow } from "../../shared/platform/time/time.ts";
import type { Outcome } from "../action.ts";
import { Admin } from "../admin.ts";
import { hashInPath } from "../fsc/waiting.ts";
import { tableOf } from "./changes.ts";
import { deploy } from "./deploy.ts";
import { type Account, whoAmI } from "./preflight.ts";
import { tell, trying } from "./session.ts";
import { DeployedStack } from "./stack.ts";
import { copyTable, describeTable, fitOut, tableNamed } from "./tables.ts";

export interface RestoreOptions {
  config: string;
  app?: string;
  /** Unix seconds. */
  to?: string;
  table?: string;
  prepare?: boolean;
  release?: boolean;
}

const AT_ONCE = 8;
const MAX_LISTED = 50;

export async function restore(options: RestoreOptions): Promise<Outcome> {
  const { aws, settings } = readConfiguration(options.config);
  const where = await whoAmI();
  const stack = await DeployedStack.atRest(aws.stackName);
  const present = stack && (await tableOf(stack, await stack.template()));
  if (!present) throw new Conflict(`There is no stack ${aws.stackName} with a peer. To make it again, see aws.adopt.`);
  const name = await copyFor(options, aws.stackName, present, aws.adopt.table);
  const copy = new RestoredTable(tableNamed(name, where), name, settings.fsc?.peerId ?? "");

  if (name !== present) {
    await fitOut(name);
    tell(`Going to put the Contracts in ${name} on hold, and to end those that have ended in ${present}.`);
    await trying("prepare the copy", copy.prepare(present, await tableIfThere(present, where), unixNow()));
    await editConfiguration(options.config, [[["aws", "adopt", "table"], name]]);
    if (options.prepare) {
      const text = `${options.config} now names the table ${name}. Deploy that, and then run: peerway restore`;
      return { json: { table: name, prepared: true }, text };
    }
    await deploy({ config: options.config, app: options.app });
  }

  const progress = await trying(`read the table ${name}`, copy.progress());
  if (!progress)
    throw new Conflict(`The peer uses ${name}, which is no restored copy. Say what to restore, with --to.`);
  const earlier = await tableIfThere(progress.earlier, where);
  const broughtBack = earlier && !progress.isSwitched ? await copy.broughtBack(earlier) : [];
  if (!progress.isSwitched) await trying("finish the restore", copy.switched(progress.earlier, earlier, where.caller));
  await askOthers(aws.stackName, await copy.held(unixNow()));
  if (options.release) await copy.release(where.caller);
  const held = await copy.held(unixNow());
  if (held.length > 0) process.exitCode = 1;

  const listed = (heading: string, items: string[]): string[] =>
    items.length === 0
      ? []
      : [`${heading} (${items.length}):`, ...items.slice(0, MAX_LISTED).map((item) => `  ${item}`)];
  const text = [
    `The peer uses the table ${name}.${earlier ? ` The earlier one, ${progress.earlier}, is kept.` : ""}`,
    ...listed("These are back as they were. Change them again if that was on purpose", broughtBack),
    ...listed("These Contracts are on hold until their other Peers answer, or you add --release", held.map(shortHash)),
  ];
  return { json: { table: name, earlier: progress.earlier, broughtBack, held }, text };
}

/** The name of the copy. Without a flag, it is that of a restore which was begun. */
async function copyFor(
  { to, table }: RestoreOptions,
  stack: string,
  present: string,
  adopted?: string,
): Promise<string> {
  if (to === undefined) {
    const name = table ?? adopted;
    if (!name) throw new InvalidRequest("Say what to go back to, with --to TIME or --table NAME.");
    return name;
  }
  const time = formatTime(Number(to));
  const name = `${stack}-restored-${time.replace(/[-:]/g, "")}`;
  if (name === present) return name;
  tell(`Going to copy ${present} as it was at ${time}. If this stops, go on with: peerway restore --table ${name}`);
  await copyTable(present, name, Number(to));
  return name;
}

async function tableIfThere(name: string, where: Account): Promise<Table | undefined> {
  if (await describeTable(name)) return tableNamed(name, where);
  tell(`warning: The table ${name} is gone, so only the other Peers can tell what has ended.`);
  return undefined;
}

/** The delivery function would get round to them too, at a hundred a minute. */
async function askOthers(stackName: string, hashes: string[]): Promise<void> {
  if (hashes.length === 0) return;
  tell(`Going to compare ${hashes.length} Contracts with the other Peers' copies.`);
  const admin = await Admin.ofStack(stackName);
  const work = async (): Promise<void> => {
    // One that fails stays on hold, and is reported as such.
    for (let hash = hashes.pop(); hash; hash = hashes.pop()) {
      await admin.request("POST /contracts/{hash}/pull", { path: [hashInPath(hash)] }).catch(() => undefined);
    }
  };
  await Promise.all(Array.from({ length: AT_ONCE }, work));
}
