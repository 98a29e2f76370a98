#!/usr/bin/env node
import { codeOf } from "../shared/platform/input/refusal.ts";
import { printFailure } from "./failure.ts";
import { isScript } from "./invocation.ts";
import { createProgram } from "./program.ts";

// npm runs scripts in the checkout's root, and the user's paths start where the user is.
if (isScript && process.env.INIT_CWD) process.chdir(process.env.INIT_CWD);

// A reader such as `head` may stop early.
process.stdout.on("error", (error) => {
  if (codeOf(error) !== "EPIPE") throw error;
});

try {
  await createProgram().parseAsync();
} catch (error) {
  printFailure(error);
  process.exitCode = 1;
}
