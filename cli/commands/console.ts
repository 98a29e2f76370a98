import type { Command } from "commander";
import { InvalidRequest } from "../../shared/platform/input/refusal.ts";
import { manages, wholeNumber } from "../action.ts";
import { readSecret } from "../password.ts";

export function addConsoleCommand(program: Command): void {
  const command = program.command("console").description("serve a web page for this peer's operator, on this machine");
  manages<{ port?: number }>(
    command.option("--port <port>", "the port to listen on (default: a free one)", wholeNumber(65_535)),
    async (admin, _args, { port = 0 }) => {
      // What is wrong with the target or the credentials is best said here, and now.
      await admin.request("GET /peer");
      const { url } = await (await import("../console-server.ts")).startConsole(admin, port);
      return {
        json: { url },
        text: [`The console is at ${url}`, "Whoever has this address acts as you. Press Ctrl-C to stop."],
      };
    },
  );

  manages<{ none?: boolean }>(
    command
      .command("secret")
      .description("set the hosted console's client secret, from the terminal or standard input")
      .option("--none", "remove it, for a client that has none"),
    async (admin, _args, { none }) => {
      const secret = none ? undefined : (await readSecret("Client secret: ")).trim();
      if (secret === "") throw new InvalidRequest("The secret is empty, and nothing was changed. --none removes it.");
      const json = await admin.request("PUT /console/secret", { body: { secret } });
      const text = [
        `The client secret is ${none ? "removed" : "set"}. People sign in at ${json.url}`,
        `Your OpenID provider has to allow the redirect URI ${json.redirectUri}`,
      ];
      return { json, text };
    },
  );
}
