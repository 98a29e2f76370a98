import { spawn } from "node:child_process";
import { once } from "node:events";
import { devNull } from "node:os";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../../", import.meta.url));

/** Starts a program with nothing in its environment that could lead to real credentials. */
export function launch(program, args, { env, ...options } = {}) {
  const sealed = { AWS_EC2_METADATA_DISABLED: "true", AWS_CONFIG_FILE: devNull, AWS_SHARED_CREDENTIALS_FILE: devNull };
  const child = spawn(program, args, {
    env: { PATH: process.env.PATH, NODE_COMPILE_CACHE: process.env.NODE_COMPILE_CACHE, ...sealed, ...env },
    ...options,
  });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) {
    child[name].setEncoding("utf8").on("data", (text) => {
      output[name] += text;
    });
  }
  return { child, output, done: once(child, "close").then(([status]) => ({ status, ...output })) };
}

export const startPeerway = (args, options) => launch(process.execPath, [`${ROOT}cli/main.ts`, ...args], options);

export const peerway = (args, options) => startPeerway(args, options).done;

/** The command in a process of its own, aimed at one peer. `json` fails unless the command succeeds. */
export function commandFor(target, options) {
  const start = (...args) => startPeerway(["--target", target, ...args], options);
  const run = (...args) => start(...args).done;
  return Object.assign(run, { json: jsonOf(run), start });
}

/** The same in this process, which is much quicker and shares the test's clock. It has no stdin. */
export function commandHere({ folder }) {
  const run = (...args) => peerwayHere(["--target", folder, ...args]);
  return Object.assign(run, { json: jsonOf(run) });
}

function jsonOf(run) {
  return async (...args) => {
    const { status, stdout, stderr } = await run(...args, "--json");
    if (status !== 0) throw new Error(stderr);
    return JSON.parse(stdout);
  };
}

let lastCommand = Promise.resolve();

/** Commands in this process take turns, since they share its streams, its working folder and its exit code. */
export function peerwayHere(args, options) {
  const result = lastCommand.then(() => runHere(args, options));
  lastCommand = result.catch(() => undefined);
  return result;
}

async function runHere(args, { cwd = "." } = {}) {
  const { createProgram } = await import("../../cli/program.ts");
  const { printFailure } = await import("../../cli/failure.ts");
  const output = { stdout: "", stderr: "" };
  const writers = Object.keys(output).map((name) => [process[name], process[name].write]);
  for (const name of Object.keys(output)) {
    process[name].write = (text) => {
      output[name] += text;
      return true;
    };
  }
  const [{ exitCode }, home] = [process, process.cwd()];
  process.chdir(cwd);
  process.exitCode = 0;
  try {
    await withoutExit(createProgram()).parseAsync(args, { from: "user" });
    return { status: process.exitCode, ...output };
  } catch (error) {
    if (error.code?.startsWith?.("commander.")) return { status: error.exitCode, ...output };
    printFailure(error);
    return { status: 1, ...output };
  } finally {
    process.exitCode = exitCode;
    process.chdir(home);
    for (const [stream, write] of writers) stream.write = write;
  }
}

function withoutExit(command) {
  command.commands.forEach(withoutExit);
  return command.exitOverride();
}

/** A text as people's editors save it. */
export const ENCODINGS = {
  "a byte-order mark": (text) => Buffer.from(`\uFEFF${text}`),
  CRLF: (text) => Buffer.from(text.replaceAll("\n", "\r\n")),
  "UTF-16LE": (text) => Buffer.from(`\uFEFF${text.replaceAll("\n", "\r\n")}`, "utf16le"),
  "UTF-16BE": (text) => Buffer.from(`\uFEFF${text}`, "utf16le").swap16(),
  "UTF-16 without a mark": (text) => Buffer.from(text, "utf16le"),
};
