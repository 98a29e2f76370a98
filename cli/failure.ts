import { linesOf } from "../infra/configuration/mistakes.ts";
import { Refusal } from "../shared/platform/input/refusal.ts";
import { print } from "./output.ts";

/** Tells the user why the command failed. An error that we did not expect keeps its stack trace. */
export function printFailure(error: unknown): void {
  const [first, ...trace] = String(error instanceof Error ? error.stack : error).split("\n");
  const lines =
    error instanceof Refusal ? linesOf(error).map((line) => `error: ${line}`) : [`error: ${first}`, ...trace];
  print(lines, process.stderr);
}
