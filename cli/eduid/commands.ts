import type { Command } from "commander";
import { manages, shownOnce } from "../action.ts";
import { table } from "../output.ts";

type Row = Record<string, string | undefined>;

/** For each kind of record: what it is, and the member that each column of its list shows. */
const KINDS = {
  app: { noun: "app version", columns: { ID: "id", ADDED: "addedAt" } },
  device: {
    noun: "device",
    columns: { ID: "id", APP: "appId", NAME: "name", USER: "user", REGISTERED: "registeredAt" },
  },
  service: {
    noun: "federation service",
    columns: { ID: "id", NAME: "name", URL: "url", "RSD FROM": "rsdFetchedAt", "RSD PROBLEM": "rsdError" },
  },
};

export function addEduIdCommands(program: Command): void {
  const eduId = program.command("eduid").description("manage edu-ID's app versions, devices and services");
  for (const kind of ["app", "device", "service"] as const) {
    const { noun, columns } = KINDS[kind];
    const parent = eduId.command(kind).description(`manage each ${noun}`);
    if (kind === "app") {
      manages(
        parent.command("add <id>").description("admit an app version, and print its key"),
        async (admin, [id]) => {
          const { kid, mac_key, mac_algorithm } = await admin.request("POST /eduid/apps", { body: { id } });
          return shownOnce({ kid, mac_key, mac_algorithm });
        },
      );
    }
    manages(parent.command("list").description(`show each ${noun}`), async (admin) => {
      const json = await admin.list(`GET /eduid/${kind}s`);
      const cells = Object.entries(columns).map(([heading, member]) => [heading, (row: Row) => row[member]]);
      return { json, text: table(json, Object.fromEntries(cells), `There is no ${noun}.`) };
    });
    // A device's ID may start with a hyphen.
    manages(
      parent.command("revoke <id>").allowUnknownOption().description(`remove one ${noun}, and end its tokens`),
      async (admin, [id]) => ({
        json: await admin.request(`DELETE /eduid/${kind}s/{id}`, { path: [id] }),
        text: `The ${noun} is revoked.`,
      }),
    );
  }
}
