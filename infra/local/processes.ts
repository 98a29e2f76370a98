import { type ChildProcess, fork } from "node:child_process";
import { closeSync, mkdirSync, openSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import type { Running } from "../../proxy/serving/listener.ts";
import { Conflict } from "../../shared/platform/input/refusal.ts";
import { NODE_OPTIONS } from "../programs/node-options.ts";
import { program } from "../programs/programs.ts";
import type { PreparedPeer } from "./peer.ts";

export type TaskName = "functions" | "inway" | "outway";

export interface Task extends Running {
  pid: number;
  logFile: string;
  started: Promise<void>;
  /** Settles when the process has ended, with whether that was asked of it. */
  ended: Promise<boolean>;
}

const INHERITED = ["PATH", "SYSTEMROOT", "TMPDIR", "NODE_EXTRA_CA_CERTS", "NODE_COMPILE_CACHE", "POWERTOOLS_LOG_LEVEL"];

const written = new Set<string>();

/** The variables that tell a task where to listen. */
function taskEnvironment({ environment, ports }: PreparedPeer, name: TaskName): Record<string, string> {
  const role = name === "functions" ? "manager" : name;
  return { ...environment, PEERWAY_PORT: String(ports[role]), PEERWAY_HEALTH_PORT: String(ports[`${role}Health`]) };
}

/** Starts one of a peer's processes, with its log in the peer's folder. It ends when this process does. */
export function startTask(peer: PreparedPeer, name: TaskName, nodeOptions: string[] = []): Task {
  const logFile = join(peer.folder, "logs", `${name}.log`);
  mkdirSync(join(peer.folder, "logs"), { recursive: true });
  const log = openSync(logFile, "a", 0o600);
  // The user's own AWS variables stay out.
  const inherited = Object.fromEntries(INHERITED.map((variable) => [variable, process.env[variable]]));
  const child = fork(programIn(dirname(peer.folder)), [name], {
    env: { ...inherited, PEERWAY_DRAIN_SECONDS: "1", ...taskEnvironment(peer, name) },
    execArgv: [...NODE_OPTIONS, ...nodeOptions],
    stdio: ["ignore", log, log, "ipc"],
  });
  closeSync(log);
  return { ...supervise(child, `The ${peer.label}'s ${name} could not start. See ${logFile}`), logFile };
}

/** The processes run a bundle, as on AWS. From source, each takes three times as long to start, and 50 MB more. */
function programIn(folder: string): string {
  const file = join(folder, "tasks.mjs");
  if (!written.has(file)) writeFileSync(file, program("local.mjs"));
  written.add(file);
  return file;
}

function supervise(child: ChildProcess, failure: string): Omit<Task, "logFile"> {
  let asked = false;
  const ended = new Promise<boolean>((resolve) => {
    child.once("exit", () => resolve(asked)).once("error", () => resolve(asked));
  });
  const started = new Promise<void>((resolve, reject) => {
    child.once("message", () => resolve());
    void ended.then(() => reject(new Conflict(failure)));
  });
  // Whoever cares awaits it. A start that is called off must not count as an unhandled rejection.
  started.catch(() => undefined);
  return {
    pid: child.pid ?? 0,
    started,
    ended,
    async close(): Promise<void> {
      asked = true;
      child.kill("SIGTERM");
      const timer = setTimeout(() => child.kill("SIGKILL"), 5000);
      await ended;
      clearTimeout(timer);
    },
  };
}
