import { Command, Option } from "commander";
import manifest from "../package.json" with { type: "json" };
import { addBlockCommands } from "./commands/blocks.ts";
import { addCertificateCommands } from "./commands/certificate.ts";
import { addConsoleCommand } from "./commands/console.ts";
import { addContractCommands } from "./commands/contract.ts";
import { addDevCommand } from "./commands/dev.ts";
import { addDirectoryCommands } from "./commands/directory.ts";
import { addEduIdCommands } from "./commands/eduid.ts";
import { addFederationCommands } from "./commands/federation.ts";
import { addFutoInCommands } from "./commands/futoin.ts";
import { addInitCommand } from "./commands/init.ts";
import { addInspectCommands } from "./commands/inspect.ts";
import { addLinkCommands } from "./commands/link.ts";
import { addOcenCommands } from "./commands/ocen.ts";
import { addServiceCommands } from "./commands/service.ts";
import { addUserCommands } from "./commands/user.ts";
import { print } from "./output.ts";

/** The `peerway` command, with all its subcommands. */
export function createProgram(): Command {
  const program = new Command("peerway")
    .description("Run and manage an FSC peer.")
    .version(manifest.version, "--version")
    .addOption(new Option("--target <peer>", "a stack name, or a local peer's folder").env("PEERWAY_TARGET"))
    .option("--json", "print JSON, for scripts")
    .configureHelp({ showGlobalOptions: true })
    .configureOutput({ outputError: (text) => print(text.trimEnd().split("\n"), process.stderr) })
    .showHelpAfterError("Add --help to see how it is used.");

  for (const add of [
    addDevCommand,
    addConsoleCommand,
    addInitCommand,
    addCertificateCommands,
    addServiceCommands,
    addDirectoryCommands,
    addContractCommands,
    addLinkCommands,
    addInspectCommands,
    addFederationCommands,
    addOcenCommands,
    addEduIdCommands,
    addFutoInCommands,
    addUserCommands,
    addBlockCommands,
  ]) {
    add(program);
  }

  return program;
}
