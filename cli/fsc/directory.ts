import type { Command } from "commander";
import type { AnnouncementResult } from "../../shared/fsc/manager/announce.ts";
import { Conflict } from "../../shared/platform/input/refusal.ts";
import { manages } from "../action.ts";
import type { Admin } from "../admin.ts";
import { table } from "../output.ts";
import { peerIdOf } from "./peer-choice.ts";
import { named } from "./peer-names.ts";

interface Filter {
  directory?: string;
  name?: string;
}

export function addDirectoryCommands(program: Command): void {
  const directory = program.command("directory").description("browse the Group");
  const browse = (name: string, description: string): Command =>
    directory
      .command(name)
      .description(description)
      .option("--name <text>", "only those whose name holds this text")
      .option("--directory <peer>", "which Directory (default: the first)");

  manages<Filter>(browse("peers", "show the Peers"), async (admin, _args, { directory, name }) => {
    const json = await admin.list("GET /directory/peers", {
      query: { directory: await peerIdOf(admin, directory), name },
    });
    const text = table(
      json,
      { PEER: ({ id }) => id, NAME: ({ name }) => name, MANAGER: ({ managerAddress }) => managerAddress },
      "The Directory lists no such Peers.",
    );
    return { json, text };
  });

  manages<Filter>(browse("services", "show the published Services"), async (admin, _args, { directory, name }) => {
    const json = await admin.list("GET /directory/services", {
      query: {
        directory: await peerIdOf(admin, directory),
        name,
      },
    });
    return named(admin, json, ({ full }) =>
      table(
        json,
        {
          SERVICE: ({ name }) => name,
          PEER: ({ peerId }) => peerId,
          "PEER NAME": ({ peerName }) => peerName,
          "OFFERED FOR": ({ delegator, externalReference: claim }) =>
            delegator ? full(delegator) : claim && `${claim.delegatorName} (by reference)`,
        },
        "The Directory lists no such Services.",
      ),
    );
  });

  manages(directory.command("announce").description("tell the Directories this peer's address now"), async (admin) => {
    const json = await announce(admin);
    return named(admin, json, ({ full }) =>
      json.length > 0
        ? json.map(({ directory }) => `${full(directory)} has this peer's address.`)
        : "There is no other Directory to tell.",
    );
  });
}

/** Has a peer announce itself, and fails unless every Directory took it. */
export async function announce(admin: Admin): Promise<AnnouncementResult[]> {
  const results = await admin.request("POST /directory/announcements");
  const failed = results.find(({ error }) => error);
  if (failed) throw new Conflict(`The Directory ${failed.directory} was not told. ${failed.error}`);
  return results;
}
