import { dirname, resolve } from "node:path";
import { functionsOf, MODULES } from "../../functions/routes.ts";
import type { ConfigurationContext, Module } from "../../functions/runtime/module.ts";
import type { Settings } from "../../functions/runtime/settings.ts";
import { parseAddress } from "../../shared/platform/group/address.ts";
import { readTextFile } from "../../shared/platform/input/files.ts";
import { parseJsonWithComments } from "../../shared/platform/input/json.ts";
import { describeIssue, tryParse } from "../../shared/platform/input/schema.ts";
import { toPem } from "../../shared/platform/pki/certificate.ts";
import { readCertificateFile } from "../../shared/platform/pki/files.ts";
import type { AwsSettings } from "./aws.ts";
import { checkGroup } from "./group.ts";
import { ManyProblems, Mistakes } from "./mistakes.ts";
import { configurationSchema } from "./schema.ts";

/** A checked configuration. `source` names it in messages, and `folder` is where its relative paths start. */
export interface Configuration {
  settings: Settings;
  aws: AwsSettings;
  source: string;
  folder: string;
}

const REFUSED = "https://refused.invalid";

/** Reads `peerway.config.json`. The files that it names are relative to it. */
export function readConfiguration(path: string): Configuration {
  return checkConfiguration(parseJsonWithComments(readTextFile(path), path), path, dirname(path));
}

export function checkConfiguration(value: unknown, source: string, folder: string): Configuration {
  const parsed = tryParse(configurationSchema, value);
  if (!parsed.success) throw new ManyProblems(parsed.error.issues.map((each) => `${source}: ${describeIssue(each)}.`));
  const { $schema: _, group, publicAddress, aws, ...parts } = parsed.data;
  const mistakes = new Mistakes(source);
  const refuse = (name: string, problem: string): string => {
    mistakes.add(name, problem);
    return REFUSED;
  };
  const context: ConfigurationContext = {
    refuse,
    groupAddress: (name, text) =>
      (text !== REFUSED && mistakes.check(name, () => parseAddress(text, group?.ports ?? "any"))) || text,
    certificates: (name, file) => mistakes.check(name, () => toPem(readCertificateFile(resolve(folder, file)))) ?? "",
    publicAddress,
    managerAddress: parts.fsc?.managerAddress,
    taskMemory: aws.tasks.memory,
  };
  const origin =
    publicAddress && mistakes.check("publicAddress", () => new URL(parseAddress(publicAddress, "any")).origin);
  const all: readonly Module[] = MODULES;
  const given: Record<string, unknown> = parts;
  const ofGroup = all.filter(({ servesGroup }) => servesGroup);
  const servesGroup = ofGroup.some(({ name }) => given[name]);
  if (servesGroup && !group) {
    refuse("group", `is missing, and ${ofGroup.map((module) => module.servesGroup?.title).join(" and ")} need it`);
  }

  const settled = (modules: readonly Module[]): object =>
    Object.fromEntries(
      modules.flatMap(({ name, settle }) =>
        settle && given[name] ? [[name, settle(given[name] as never, context)]] : [],
      ),
    );
  const asParsed = Object.entries(parts).filter(([part]) => !all.some(({ name, settle }) => name === part && settle));
  const trustAnchors = parts.fetch.trustAnchors.map((file, index) =>
    context.certificates(`fetch.trustAnchors[${index}]`, file),
  );
  // A task definition holds these as text, so another order of the members would replace the tasks.
  const settings = {
    ...Object.fromEntries(asParsed),
    fetch: { ...parts.fetch, trustAnchors },
    ...settled(all.filter((module) => !module.servesGroup)),
    group: group && checkGroup(group, folder, mistakes),
    fsc: undefined,
    publicAddress: origin,
    ...settled(ofGroup),
  } as Settings;

  const [needsPublic] = functionsOf("public", settings);
  if (needsPublic && !publicAddress) refuse("publicAddress", `is missing, and the function ${needsPublic[0]} needs it`);
  const serves = ([name]: [string, unknown]): boolean => name !== "console";
  if (!servesGroup && !functionsOf("public", settings).some(serves))
    refuse("fsc", "is missing, and no other module is on");
  mistakes.throwIfAny();
  return { settings, aws, source, folder };
}
