import { relative, resolve } from "node:path";
import { LocalGroup } from "../../infra/local/group.ts";
import { type Running, together } from "../../proxy/serving/listener.ts";
import { readTextFile } from "../../shared/platform/input/files.ts";
import { shellWord } from "../../shared/platform/input/text.ts";
import { Admin } from "../admin.ts";
import { startConsole } from "../console-server.ts";
import { commandName } from "../invocation.ts";
import { print, printJson } from "../output.ts";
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

  const consoles: Running[] = [];

  try {
    const peers = await group.start();
    if (interrupted) return;
    const service = options.service ?? { name: "hello", url: group.sampleUrl };
    const called = await Promise.race([firstCall(peers, service, tell), interruption]);
    if (!called) return;
    const description = await group.describe(called);
    if (options.json) printJson(JSON.parse(readTextFile(description)));
    if (options.once) return;

    tell(["", "Each peer's console:"]);
    for (const { label, folder, ports } of [peers.consumer, peers.provider, peers.directory]) {
      const running = await startConsole(await Admin.of(folder), ports.console);
      consoles.push(running);
      tell(`  ${label.padEnd(9)}  ${running.url}`);
    }
    tell([
      "",
      "Try it:",
      `  curl -i ${called.url}`,
      `  ${commandName} --target ${shellWord(nearby(peers.consumer.folder))} contract list`,
      "",
      `All targets, addresses and certificates are in ${nearby(description)}. Press Ctrl-C to stop.`,
    ]);
    await interruption;
  } catch (error) {
    if (!interrupted) throw error;
  } finally {
    await together(group, ...consoles).close();
  }
}

function nearby(path: string): string {
  const fromHere = relative(".", path);
  return fromHere.startsWith("..") ? path : fromHere;
}
