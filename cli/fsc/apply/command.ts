import type { Command } from "commander";
import { manages } from "../../action.ts";
import { passwordOption } from "../../credentials.ts";
import type { ApplyOptions } from "./apply.ts";

export function addApplyCommand(program: Command): void {
  manages<ApplyOptions>(
    program
      .command("apply <file>")
      .description("make this peer's Services and links match a file")
      .option("--plan", "only show what it would do")
      .option("--check", "as --plan, and exit with 2 if the peer does not match the file")
      .option("--prune", "also remove the Services, publications and links that the file does not have")
      .addOption(passwordOption()),
    async (admin, [file], options) => (await import("./apply.ts")).apply(admin, file, options),
  );
}
