import { type Command, InvalidArgumentError } from "commander";
import type { ClientView } from "../../shared/fsc/operator/clients.ts";
import { manages, type Outcome, pathName } from "../action.ts";
import { table } from "../output.ts";

type WithKey = ClientView & { key: string };

export function addClientCommands(program: Command): void {
  const client = program.command("client").description("give your own programs keys to the Outway");
  const withLinks = (command: Command): Command =>
    command.requiredOption("--links <names>", "the links that it may call, separated by commas", (text) =>
      text.split(",").map((name) => name.trim()),
    );

  manages<{ links: string[] }>(
    withLinks(client.command("add <name>").description("add a client, and print its key")),
    async (admin, [name], { links }) => withKey(await admin.request("POST /clients", { body: { name, links } })),
  );

  manages<{ links: string[] }>(
    withLinks(client.command("set <name>").description("change a client's links")),
    async (admin, [name], { links }) => {
      const json = await admin.request("PATCH /clients/{name}", { path: [pathName(name)], body: { links } });
      return { json, text: `The client '${name}' may call ${json.links.join(", ")}.` };
    },
  );

  manages<{ overlap?: number }>(
    client
      .command("rotate <name>")
      .description("give a client a new key")
      .option("--overlap <hours>", "how long the present key goes on working (default: 24)", hours),
    async (admin, [name], { overlap }) =>
      withKey(
        await admin.request("POST /clients/{name}/keys", { path: [pathName(name)], body: { overlapHours: overlap } }),
      ),
  );

  manages(client.command("remove <name>").description("remove a client, and end its keys"), async (admin, [name]) => ({
    json: await admin.request("DELETE /clients/{name}", { path: [pathName(name)] }),
    text: `The client '${name}' is removed.`,
  }));

  manages(client.command("list").description("show the clients"), async (admin) => {
    const json = await admin.list("GET /clients");
    const text = table(
      json,
      {
        NAME: ({ name }) => name,
        LINKS: ({ links }) => links.join(","),
        "EARLIER KEY UNTIL": ({ earlierKeyUntil }) => earlierKeyUntil,
      },
      "There are no clients. Add one with: peerway client add NAME --links LINK",
    );
    return { json, text };
  });
}

function withKey(json: WithKey): Outcome {
  const earlier = json.earlierKeyUntil ? [`Its earlier key works until ${json.earlierKeyUntil}.`] : [];
  const use = `It is shown only this once. The client '${json.name}' sends it as Peerway-Key: KEY`;
  return { json, text: [`key  ${json.key}`, "", use, ...earlier] };
}

function hours(text: string): number {
  if (/^\d+(\.\d+)?$/.test(text) && Number(text) <= 720) return Number(text);
  throw new InvalidArgumentError("It must be a number of hours from 0 to 720.");
}
