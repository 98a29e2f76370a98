import type { Command } from "commander";
import { InvalidRequest } from "../../shared/platform/input/refusal.ts";
import { manages } from "../action.ts";
import { table } from "../output.ts";

export function addBlockCommands(program: Command): void {
  const blocks = program.command("blocks").description("see and lift the blocks that failed sign-ins have led to");

  manages(blocks.command("list").description("show the blocks that are in force"), async (admin) => {
    const json = await admin.list("GET /blocks");
    const text = table(
      json,
      {
        NAME: ({ name }) => name,
        KIND: ({ kind }) => kind,
        IN: ({ module }) => module ?? "all",
        UNTIL: ({ until }) => until,
      },
      "Nothing is blocked.",
    );
    return { json, text };
  });

  manages<{ all?: boolean }>(
    blocks
      .command("clear [name]")
      .description("lift a block, and forget the failures behind it")
      .option("--all", "lift every block"),
    async (admin, [name], { all }) => {
      if (!name === !all) throw new InvalidRequest("Name one block, as 'peerway blocks list' does, or give --all.");
      const cleared = all ? [...new Set((await admin.list("GET /blocks")).map((block) => block.name))] : [name];
      for (const each of cleared) await admin.request("POST /blocks/clear", { body: { name: each } });
      return {
        json: { cleared },
        text: cleared.length ? cleared.map((each) => `${each} is no longer blocked.`) : "Nothing is blocked.",
      };
    },
  );
}
