import { Command, Option } from "commander";
import manifest from "../package.json" with { type: "json" };
import { addAuditCommand } from "./audit/command.ts";
import { addBlockCommands } from "./commands/blocks.ts";
import { addConsoleCommand } from "./commands/console.ts";
import { addDeployCommands } from "./commands/deploy.ts";
import { addDevCommand } from "./commands/dev.ts";
import { addInitCommand } from "./commands/init.ts";
import { addInspectCommands } from "./commands/inspect.ts";
import { addUserCommands } from "./commands/user.ts";
import { addEduIdCommands } from "./eduid/commands.ts";
import { addAccessCommands } from "./fsc/access.ts";
import { addApplyCommand } from "./fsc/apply/command.ts";
import { addCertificateCommands } from "./fsc/certificate.ts";
import { addClientCommands } from "./fsc/client.ts";
import { addContractCommands } from "./fsc/contract.ts";
import { addDirectoryCommands } from "./fsc/directory.ts";
import { addLinkCommands } from "./fsc/link.ts";
import { PEER_HELP } from "./fsc/peer-choice.ts";
import { addPolicyCommands } from "./fsc/policy.ts";
import { addServiceCommands } from "./fsc/service.ts";
import { addTrafficCommand } from "./fsc/traffic.ts";
import { addFutoInCommands } from "./futoin/commands.ts";
import { addOcenCommands } from "./ocen/commands.ts";
import { addFederationCommands } from "./otto/commands.ts";
import { print } from "./output.ts";

const START = "Get started:";

/** The commands by task, in the order of `--help`. */
const GROUPS: Record<string, ((program: Command) => void)[]> = {
  [START]: [addDevCommand, addConsoleCommand],
  "Set up a peer on AWS:": [addInitCommand, addDeployCommands, addCertificateCommands],
  "Offer and call Services:": [
    addServiceCommands,
    addDirectoryCommands,
    addAccessCommands,
    addContractCommands,
    addLinkCommands,
    addApplyCommand,
  ],
  "Limit who may call:": [addClientCommands, addPolicyCommands],
  "See what happened:": [addTrafficCommand, addInspectCommands, addAuditCommand],
  "Optional modules, for those who run a federation:": [
    addFederationCommands,
    addOcenCommands,
    addEduIdCommands,
    addFutoInCommands,
    addUserCommands,
    addBlockCommands,
  ],
};

/** The `peerway` command, with all its subcommands. */
export function createProgram(): Command {
  const program = new Command("peerway")
    .description("Run and manage an FSC peer.")
    .version(manifest.version, "--version")
    .addOption(new Option("--target <target>", "a stack name, or a local peer's folder").env("PEERWAY_TARGET"))
    .option("--json", "print JSON, for scripts")
    .configureHelp({ showGlobalOptions: true })
    .configureOutput({ outputError: (text) => print(text.trimEnd().split("\n"), process.stderr) })
    .showHelpAfterError("Add --help to see how it is used.");

  for (const [heading, adders] of Object.entries(GROUPS)) {
    program.commandsGroup(heading);
    for (const add of adders) add(program);
  }
  // Last, or each subcommand would inherit the heading for its own help command.
  program.commandsGroup(START).helpCommand(true);

  return program.addHelpText("afterAll", ({ command }) => (takesPeer(command) ? PEER_HELP : ""));
}

function takesPeer(command: Command): boolean {
  const usage = [command.usage(), ...command.options.map(({ flags }) => flags)];
  return usage.some((text) => text.includes("<peer>"));
}
