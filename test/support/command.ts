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

/** The command, aimed at one peer. `json` fails unless the command succeeds. */
export function commandFor(target, options) {
  const run = (...args) => peerway(["--target", target, ...args], options);
  const json = async (...args) => {
    const { status, stdout, stderr } = await run(...args, "--json");
    if (status !== 0) throw new Error(stderr);
    return JSON.parse(stdout);
  };
  return Object.assign(run, { json, start: (...args) => startPeerway(["--target", target, ...args], options) });
}

/** A text as people's editors save it. */
export const ENCODINGS = {
  "a byte-order mark": (text) => Buffer.from(`\uFEFF${text}`),
  CRLF: (text) => Buffer.from(text.replaceAll("\n", "\r\n")),
  "UTF-16LE": (text) => Buffer.from(`\uFEFF${text.replaceAll("\n", "\r\n")}`, "utf16le"),
  "UTF-16BE": (text) => Buffer.from(`\uFEFF${text}`, "utf16le").swap16(),
  "UTF-16 without a mark": (text) => Buffer.from(text, "utf16le"),
};
