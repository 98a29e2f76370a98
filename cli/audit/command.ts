import type { Command } from "commander";
import { manages, pageOf, withLimit } from "../action.ts";
import { named } from "../fsc/peer-names.ts";
import { table } from "../output.ts";

export function addAuditCommand(program: Command): void {
  manages<{ limit: number }>(
    withLimit(program.command("audit").description("show who changed or signed what, newest first")),
    async (admin, _args, { limit }) => {
      const { actorOf, sentenceOf } = await import("./sentence.ts");
      const json = await admin.list("GET /audit", { query: { limit: pageOf(limit) } }, limit);
      return named(admin, json, (names) =>
        table(
          json,
          { TIME: ({ at }) => at, WHO: (entry) => actorOf(entry, names), WHAT: (entry) => sentenceOf(entry, names) },
          "Nothing has been done yet.",
        ),
      );
    },
  );
}
