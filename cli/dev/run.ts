import { relative, resolve } from "node:path";
import { LocalGroup } from "../../infra/local/group.ts";
import { readTextFile } from "../../shared/platform/files.ts";
import { print, printJson, shellWord } from "../output.ts";
import { firstCall } from "./first-call.ts";

export interface DevOptions {
  dir: string;
  port: number;
  service?: { name: string; url: string };
  once?: boolean;
  transactionLog: boolean;
  json?: boolean;
}

/** `peerway dev`. With `--json`, the steps go to stderr and `group.json` to stdout. */
export async function runDev(options: DevOptions): Promise<void> {
  let interrupted = false;
  const tell = (line: string | string[]): void => {
    if (!interrupted) print(line, options.json ? process.stderr : process.stdout);
  };
  const interruption = new Promise<void>((done) => {
    for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) {
      process.on(signal, () => {
        interrupted = true;
        done();
      });
    }
  });
  const group = new LocalGroup({
    folder: resolve(options.dir),
    port: options.port,
    transactionLog: options.transactionLog,
    tell,
  });

  try {
    const peers = await group.start();
    if (interrupted) return;
    const service = options.service ?? { name: "hello", url: group.sampleUrl };
    const called = await Promise.race([firstCall(peers, service, tell), interruption]);
    if (!called) return;
    const description = await group.describe(called);
    if (options.json) printJson(JSON.parse(readTextFile(description)));
    if (options.once) return;

    const command = process.env.npm_lifecycle_event ? "npm run -s peerway --" : "peerway";
    tell([
      "",
      "Try it:",
      `  curl -i ${called.url}`,
      `  ${command} --target ${shellWord(nearby(peers.consumer.folder))} contract list`,
      "",
      `All targets, addresses and certificates are in ${nearby(description)}. Press Ctrl-C to stop.`,
    ]);
    await interruption;
  } catch (error) {
    if (!interrupted) throw error;
  } finally {
    await group.close();
  }
}

function nearby(path: string): string {
  const fromHere = relative(".", path);
  return fromHere.startsWith("..") ? path : fromHere;
}
