// The CDK's own command, and the app that it is to deploy.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join, resolve } from "node:path";
import { deployApp } from "../../infra/programs/programs.ts";
import { Conflict, InvalidRequest } from "../../shared/platform/input/refusal.ts";
import { readJsonFile } from "../action.ts";
import type { Template } from "./stack.ts";

/** One stack of a synthesized app. */
export interface Assembly {
  folder: string;
  /** What the CDK calls the stack. */
  selector: string;
  template: Template;
}

interface Artifact {
  type: string;
  displayName?: string;
  properties?: { stackName?: string; templateFile?: string };
}

const QUIET = { CDK_DISABLE_CLI_TELEMETRY: "true", CDK_DISABLE_VERSION_CHECK: "1" };

/** What `cdk.json` in the working folder says, if there is one. */
export function cdkSettings(): { app?: unknown; toolkitStackName?: unknown } {
  return existsSync("cdk.json") ? readJsonFile("cdk.json") : {};
}

async function run(what: string, args: string[], env: Record<string, string>): Promise<void> {
  const child = spawn(process.execPath, args, { stdio: ["ignore", 2, 2], env: { ...process.env, ...QUIET, ...env } });
  const stop = (): void => void child.kill();
  process.on("SIGTERM", stop);
  const [status] = await once(child, "close").finally(() => process.off("SIGTERM", stop));
  if (status !== 0) throw new Conflict(`${what} did not finish. Mend what it says above, and run this again.`);
}

export function cdk(args: string[], env: Record<string, string> = {}): Promise<void> {
  const program = join(dirname(createRequire(import.meta.url).resolve("aws-cdk/package.json")), "bin", "cdk");
  return run(`'cdk ${args[0]}'`, [program, ...args, "--no-notices"], env);
}

/** Runs the app that is named, or else that of `cdk.json`, or else one with the peer alone. */
export async function synthesize(path: string, stackName: string, folder: string, app?: string): Promise<Assembly> {
  if (app ?? cdkSettings().app) {
    await cdk(["synth", "--quiet", "--output", folder, ...(app ? ["--app", app] : [])], {
      PEERWAY_CONFIG: resolve(path),
    });
  } else await run("Synthesizing", [deployApp(), path], { CDK_OUTDIR: folder });

  const read = <T>(file: string): T => JSON.parse(readFileSync(join(folder, file), "utf8"));
  for (const [id, artifact] of Object.entries(
    read<{ artifacts: Record<string, Artifact> }>("manifest.json").artifacts,
  )) {
    const { type, displayName = id, properties: { stackName: name = id, templateFile = "" } = {} } = artifact;
    const isIt = type === "aws:cloudformation:stack" && name === stackName;
    if (isIt) return { folder, selector: displayName, template: read(templateFile) };
  }
  throw new InvalidRequest(`The CDK app has no stack ${stackName}. Set aws.stackName to the one that holds the peer.`);
}
