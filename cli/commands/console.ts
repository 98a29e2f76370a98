import type { Command } from "commander";
import { manages, wholeNumber } from "../action.ts";

export function addConsoleCommand(program: Command): void {
  manages<{ port?: number }>(
    program
      .command("console")
      .description("serve a web page for this peer's operator, on this machine")
      .option("--port <port>", "the port to listen on (default: a free one)", wholeNumber(65_535)),
    async (admin, _args, { port = 0 }) => {
      // What is wrong with the target or the credentials is best said here, and now.
      await admin.get("/peer");
      const { url } = await (await import("../console/server.ts")).startConsole(admin, port);
      return {
        json: { url },
        text: [`The console is at ${url}`, "Whoever has this address acts as you. Press Ctrl-C to stop."],
      };
    },
  );
}
