import { type Command, InvalidArgumentError, Option } from "commander";
import { FSC_VERSIONS, type FscVersion } from "../shared/fsc/contract/contract.ts";
import { assertName } from "../shared/fsc/operator/names.ts";
import { readTextFile } from "../shared/platform/input/files.ts";
import { isJsonObject, type JsonObject, parseJson, parseJsonWithComments } from "../shared/platform/input/json.ts";
import { InvalidRequest, messageOf, Refusal } from "../shared/platform/input/refusal.ts";
import { Admin } from "./admin.ts";
import { withNames } from "./fsc/peer-names.ts";
import { type Outcome, print, printJson } from "./output.ts";

export type { Outcome };

/** The options that every command takes. */
export interface Globals {
  target?: string;
  json?: boolean;
}

/** Gives a command its action, and prints the outcome in the form that was asked for. */
export function does<Options = object>(
  command: Command,
  run: (args: [string, string, string], options: Options & Globals) => Promise<Outcome>,
): void {
  command.action(async () => {
    const options = command.optsWithGlobals() as Options & Globals;
    const { json, text } = await run(command.processedArgs as [string, string, string], options);
    if (options.json) printJson(json);
    else print(typeof text === "function" ? await text() : text);
  });
}

/** As {@link does}, for a command that manages the target peer. */
export function manages<Options = object>(
  command: Command,
  run: (admin: Admin, args: [string, string, string], options: Options & Globals) => Promise<Outcome>,
): void {
  does<Options>(command, async (args, options) => {
    const admin = await Admin.of(options.target);
    return run(admin, args, options).catch(async (error: unknown) => {
      if (error instanceof Refusal && !options.json) {
        error.message = await withNames(admin, (names) => names.within(error.message));
      }
      throw error;
    });
  });
}

export function configOption(): Option {
  return new Option("--config <file>", "the configuration").env("PEERWAY_CONFIG").default("peerway.config.json");
}

/** Adds the option of a list that has no end. */
export function withLimit(command: Command): Command {
  return command.option("--limit <count>", "how many to show at most", wholeNumber(), 50);
}

/** The size of the pages in which to read so many items. */
export function pageOf(limit: number): string {
  return String(Math.min(limit, 1000));
}

export interface TermOptions {
  days?: number;
  fscVersion?: FscVersion;
}

/** Adds the options that every new Contract takes. */
export function withTerms(command: Command): Command {
  return command
    .option("--days <days>", "how long the Contract is valid (default: fsc.contractDays)", positiveNumber)
    .addOption(
      new Option("--fsc-version <version>", "the version of Core (default: fsc.contractVersion)").choices(FSC_VERSIONS),
    );
}

export function termsOf({ days, fscVersion }: TermOptions): { days?: number; version?: FscVersion } {
  return { days, version: fscVersion };
}

/** The name of a Service or a link, fit to stand in a path. */
export function pathName(name: string): string {
  assertName(name);
  return name;
}

export function positiveNumber(text: string): number {
  if (!/^\d+(\.\d+)?$/.test(text) || Number(text) === 0) throw new InvalidArgumentError("It must be a number above 0.");
  return Number(text);
}

/** Parses an option that is a whole number from 1 to `most`. */
export function wholeNumber(most = Number.POSITIVE_INFINITY): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(
      `It must be a whole number ${Number.isFinite(most) ? `from 1 to ${most}` : "above 0"}.`,
    );
  };
}

export function jsonObjectOption(text: string): JsonObject {
  let value: unknown;
  try {
    value = parseJson(text, "It");
  } catch (error) {
    throw new InvalidArgumentError(messageOf(error));
  }
  if (!isJsonObject(value)) throw new InvalidArgumentError("It must be a JSON object.");
  return value;
}

export function readJsonFile(file: string): JsonObject {
  const value = parseJsonWithComments(readTextFile(file), file);
  if (!isJsonObject(value)) throw new InvalidRequest(`${file} must hold a JSON object.`);
  return value;
}

/** Credentials, of which the peer keeps no copy that it could show again. */
export function shownOnce(json: object): Outcome {
  const width = Math.max(...Object.keys(json).map(({ length }) => length));
  const lines = Object.entries(json).map(([name, value]) => `${name.padEnd(width)}  ${value}`);
  return { json, text: [...lines, "", "The secret is shown only this once."] };
}

/** What is best read as JSON by people too. */
export function asJson(json: unknown): Outcome {
  return { json, text: JSON.stringify(json, null, 2).split("\n") };
}
