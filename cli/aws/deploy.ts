// `peerway deploy`. Each step looks at what is there, so it can be stopped and run again at any point.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { checkDeployable } from "../../infra/configuration/deployable.ts";
import { editConfiguration } from "../../infra/configuration/edit.ts";
import { Mistakes } from "../../infra/configuration/mistakes.ts";
import { type Configuration, readConfiguration } from "../../infra/configuration/read.ts";
import { Conflict } from "../../shared/platform/input/refusal.ts";
import type { Outcome } from "../action.ts";
import { confirm } from "../questions.ts";
import { Acm } from "./acm.ts";
import { afterDeployment } from "./afterwards.ts";
import { type Assembly, cdk, cdkSettings, synthesize } from "./cdk.ts";
import { acmSteps, readTlsPair, requestedIn, type Step, type TlsOptions, type TlsPair } from "./certificates.ts";
import { assertSameApp, keysToAdopt, ownTableIn, recordParameter, summaryOf, tableOf, type Update } from "./changes.ts";
import { type Account, checkConcurrency, checkSubnets, whoAmI } from "./preflight.ts";
import { tell } from "./session.ts";
import { DeployedStack, type Template } from "./stack.ts";
import { isRestored } from "./tables.ts";

export interface DeployOptions extends TlsOptions {
  config: string;
  app?: string;
  plan?: boolean;
  prepare?: boolean;
  bootstrap?: boolean;
  wait?: number;
}

/** What the checks have found. */
interface Ground {
  where: Account;
  stack?: DeployedStack;
  before?: Template;
}

export async function deploy(options: DeployOptions): Promise<Outcome> {
  let configuration = readConfiguration(options.config);
  const ground = await check(configuration);
  let read: Promise<TlsPair | undefined> | undefined;
  const pair = (): Promise<TlsPair | undefined> => {
    read ??= readTlsPair(configuration, options);
    return read;
  };
  // A password is asked for now, and not after the deployment.
  if (!ground.stack && configuration.settings.fsc) await pair();
  const acm = new Acm();
  const inAcm = await acmSteps(acm, configuration, pair);
  const steps = [...(await bootstrapSteps(ground.where, options)), ...inAcm];
  const { stackName } = configuration.aws;
  const planned = (more: string[]): Outcome => {
    const plan = [...steps.map(({ does }) => does), ...more];
    const text = ["Nothing was changed. 'peerway deploy' will:", ...plan.map((does) => `- ${does}`)];
    return { json: { stack: stackName, plan }, text };
  };
  const last = configuration.settings.fsc
    ? ["install the TLS certificate and write the signing request, if missing"]
    : [];
  if (options.plan && inAcm.length > 0) return planned([`deploy the stack ${stackName}`, ...last]);

  if (!options.plan) {
    for (const { does, run } of steps) {
      tell(`Going to ${does}.`);
      await run();
    }
    configuration = readConfiguration(options.config);
    await acm.untilIssued(requestedIn(configuration), options.wait ?? 30);
  }
  const folder = mkdtempSync(join(tmpdir(), "peerway-cdk-"));
  try {
    const assembly = await synthesize(options.config, stackName, folder, options.app);
    const changes = await stackSteps(configuration, ground, assembly, options);
    if (options.plan) return planned([...changes.map(({ does }) => does), ...last]);
    if (changes.length === 0) tell(`The stack ${stackName} is up to date.`);
    for (const { does, run } of changes) {
      tell(`Going to ${does}.`);
      await run();
    }
    if (options.prepare && changes.length > 0) {
      const text = `The stack ${stackName} has a change set to review. Run this again without --prepare to deploy.`;
      return { json: { stack: stackName, prepared: true }, text };
    }
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
  return afterDeployment(configuration, pair);
}

async function check(configuration: Configuration): Promise<Ground> {
  checkDeployable(configuration, { isBeforeAcm: true });
  const where = await whoAmI();
  tell(`The stack ${configuration.aws.stackName} goes to the account ${where.account}, in ${where.region}.`);
  const warnings = checkDeployable(configuration, { ...where, isBeforeAcm: true });
  const stack = await DeployedStack.atRest(configuration.aws.stackName);
  const before = await stack?.template();
  const mistakes = new Mistakes(configuration.source);
  warnings.push(...(await checkConcurrency(configuration, before, mistakes)));
  await checkSubnets(configuration, mistakes);
  tell(warnings.map((warning) => `warning: ${warning}`));
  mistakes.throwIfAny();
  return { where, stack, before };
}

async function bootstrapSteps({ account, region }: Account, { plan, bootstrap }: DeployOptions): Promise<Step[]> {
  if (await DeployedStack.atRest(String(cdkSettings().toolkitStackName ?? "CDKToolkit"))) return [];
  const why = `The CDK has not been set up in ${region}. That makes a bucket, and roles that can administer the account.`;
  if (!plan && !bootstrap && !(await confirm(`${why} Do so now?`))) {
    throw new Conflict(`${why} Add --bootstrap, or have your administrator run 'cdk bootstrap'.`);
  }
  // An empty app keeps the CDK from running that of cdk.json, which may lack its certificates as yet.
  return [
    { does: `set up the CDK in ${region}`, run: () => cdk(["bootstrap", `aws://${account}/${region}`, "--app="]) },
  ];
}

async function stackSteps(
  configuration: Configuration,
  ground: Ground,
  assembly: Assembly,
  options: DeployOptions,
): Promise<Step[]> {
  const { stack, before, where } = ground;
  const { stackName } = configuration.aws;
  const steps: Step[] = [];
  const args = ["--exclusively", assembly.selector, "--app", assembly.folder, "--require-approval", "never"];
  if (options.prepare) args.push("--method", "prepare-change-set");
  if (stack && before) {
    const update = { stack, before, after: assembly.template };
    if (/^(CREATE|UPDATE)_COMPLETE$/.test(stack.status) && isDeepStrictEqual(before, update.after)) return [];
    assertSameApp(update);
    await assertSameTable(update, configuration, where);
    for (const edit of await keysToAdopt(update, configuration, where)) {
      const does = `note ${edit[1]} as ${edit[0].join(".")}, since it leaves the stack and may be needed again`;
      steps.push({ does, run: () => editConfiguration(configuration.source, [edit]) });
    }
    const parameter = recordParameter(update);
    if (parameter) args.push("--parameters", parameter);
  }
  const does = `deploy the stack ${stackName}, which ${summaryOf(before, assembly.template)}`;
  return [...steps, { does, run: () => cdk(["deploy", ...args]) }];
}

/** Another table would be an empty peer, or one that has forgotten its revocations. */
async function assertSameTable(
  { stack, before, after }: Update,
  { aws }: Configuration,
  where: Account,
): Promise<void> {
  const [present, next] = [await tableOf(stack, before), aws.adopt.table];
  if (present === undefined || next === present || (!next && ownTableIn(before) === ownTableIn(after))) return;
  if (!next) throw new Conflict(`The peer would get a new, empty table. Set aws.adopt.table to "${present}".`);
  if (await isRestored(next, where)) return;
  throw new Conflict(
    `The table ${next} may lack revocations that ${present} has. Run: peerway restore --table ${next}`,
  );
}
