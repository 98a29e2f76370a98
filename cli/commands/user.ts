import type { Command } from "commander";
import { manages } from "../action.ts";
import { table } from "../output.ts";
import { readPassword } from "../password.ts";

interface UserOptions {
  name?: string;
  givenName?: string;
  familyName?: string;
  federationAdmin?: boolean;
  passwordStdin?: boolean;
  removeSecondFactor?: boolean;
}

export function addUserCommands(program: Command): void {
  const user = program.command("user").description("manage the accounts that people sign in with");
  const withPassword = (command: Command): Command =>
    command.option("--password-stdin", "read the password from standard input");
  const withDetails = (command: Command): Command =>
    command
      .option("--given-name <name>", "(default: all but the last word of the name)")
      .option("--family-name <name>", "(default: its last word)")
      .option("--federation-admin", "may register a federation's services");
  const detailsOf = ({ name, givenName, familyName, federationAdmin }: UserOptions): UserOptions => ({
    name,
    givenName,
    familyName,
    federationAdmin,
  });

  manages<UserOptions & { name: string }>(
    withPassword(
      withDetails(
        user.command("add <email>").description("add an account").requiredOption("--name <name>", "the full name"),
      ),
    ),
    async (admin, [email], options) => {
      const json = await admin.request("POST /users", {
        body: {
          email,
          ...detailsOf(options),
          name: options.name,
          password: await readPassword(options.passwordStdin),
        },
      });
      return { json, text: `${json.email} can sign in.` };
    },
  );

  manages(user.command("list").description("show the accounts"), async (admin) => {
    const json = await admin.list("GET /users");
    const text = table(
      json,
      {
        EMAIL: ({ email }) => email,
        NAME: ({ name }) => name,
        STATUS: ({ status }) => status,
        "FEDERATION ADMIN": ({ federationAdmin }) => (federationAdmin ? "yes" : "no"),
      },
      "There are no accounts. Add one with: peerway user add EMAIL --name NAME",
    );
    return { json, text };
  });

  manages<UserOptions>(
    withPassword(user.command("passwd <email>").description("set a new password, which ends the account's tokens")),
    async (admin, [email], options) => {
      const json = await admin.request("PATCH /users/{email}", {
        path: [email],
        body: {
          password: await readPassword(options.passwordStdin),
        },
      });
      return { json, text: `${json.email} has a new password, and is signed out everywhere.` };
    },
  );

  manages<UserOptions>(
    withDetails(
      user.command("update <email>").description("change names or rights").option("--name <name>", "the full name"),
    )
      .option("--no-federation-admin", "may no longer")
      .option("--remove-second-factor", "for one who has lost their authenticator"),
    async (admin, [email], options) => {
      const json = await admin.request("PATCH /users/{email}", {
        path: [email],
        body: {
          ...detailsOf(options),
          ...(options.removeSecondFactor && { secondFactor: false }),
        },
      });
      return { json, text: `${json.email} is updated.` };
    },
  );

  for (const [verb, description] of Object.entries({
    disable: "end an account's tokens, and refuse its sign-ins",
    enable: "let it sign in again",
  })) {
    manages(user.command(`${verb} <email>`).description(description), async (admin, [email]) => {
      const json = await admin.request("PATCH /users/{email}", { path: [email], body: { enabled: verb === "enable" } });
      return { json, text: `${json.email} is ${json.status}.` };
    });
  }

  manages(user.command("remove <email>").description("remove an account for good"), async (admin, [email]) => {
    const json = await admin.request("DELETE /users/{email}", { path: [email] });
    return { json, text: `${json.email} is removed.` };
  });
}
