import type { Command } from "commander";
import type { RecordView } from "../../functions/otto/admin/api.ts";
import { type Kind, NOUNS } from "../../shared/otto/vocabulary.ts";
import type { JsonObject } from "../../shared/platform/input/json.ts";
import { asJson, jsonObjectOption, manages, readJsonFile } from "../action.ts";
import type { Admin } from "../admin.ts";
import { named } from "../fsc/peer-names.ts";
import { table } from "../output.ts";

interface DocumentOptions {
  name?: string;
  file?: string;
  set?: JsonObject;
  joining?: string;
  type?: string;
  uri?: string;
}

export function addFederationCommands(program: Command): void {
  const federation = program.command("federation").description("manage the OTTO registry");
  addRecordCommands(federation, "federations");
  addRecordCommands(federation.command("entity").description("manage entities"), "federation_entity");
  addRecordCommands(federation.command("organization").description("manage hosted organizations"), "organization");

  manages(
    federation.command("requests <federation>").description("show who waits for consent to join"),
    async (admin, [id]) => {
      const { requests } = await admin.request("GET /federations/{id}/requests", { path: [idIn(id)] });
      return { json: requests, text: requests.length > 0 ? requests : "Nobody is waiting." };
    },
  );

  manages(
    federation
      .command("join <federation> <member>")
      .alias("approve")
      .description("make a member of an entity or a federation, by its ID or its registry URL"),
    async (admin, [id, member]) => {
      const json = await admin.request("POST /federations/{id}", {
        path: [idIn(id)],
        body: { id: await urlOf(admin, member) },
      });
      return { json, text: `${json.id} is a member.` };
    },
  );

  manages(
    federation
      .command("leave <federation> <member>")
      .alias("decline")
      .description("remove a member, or turn down its request"),
    async (admin, [id, member]) => {
      const query = { id: member.includes("/") ? member : undefined };
      const json = await admin.request("DELETE /federations/{id}/{member}", { path: [idIn(id), idIn(member)], query });
      return { json, text: `${json.id} is not a member.` };
    },
  );
}

function addRecordCommands(parent: Command, kind: Kind): void {
  const noun = NOUNS[kind];
  const withDocument = (command: Command): Command => {
    if (kind === "federations") command.option("--joining <rule>", "consent (the default) or open");
    if (kind === "federation_entity")
      command.option("--type <types>", "such as connect_op,uma_as").option("--uri <uri>", "its own URI");
    return command
      .option("--file <file>", "properties, as a JSON object")
      .option("--set <json>", "the same; null removes one", jsonObjectOption);
  };

  manages(parent.command("list").description(`show each ${noun}`), async (admin) => {
    const json = await admin.list(`GET /${kind}`);
    const types = kind === "federation_entity" && { TYPES: ({ types }: RecordView) => types.join(",") || undefined };
    return named(admin, json, ({ full }) =>
      table(
        json,
        // Without FSC, the operator's own records have the owner "-".
        {
          ID: ({ id }) => id,
          NAME: ({ name }) => name,
          OWNER: ({ owner }) => (owner === "-" ? owner : full(owner)),
          ...types,
        },
        `There is no ${noun}.`,
      ),
    );
  });

  manages(parent.command("show <id>").description(`show one ${noun}'s document`), async (admin, [id]) => {
    return asJson(await admin.request(`GET /${kind}/{id}`, { path: [idIn(id)] }));
  });

  manages<DocumentOptions>(
    withDocument(parent.command("create [name]").description(`create one ${noun}`)),
    async (admin, [name], options) => {
      const json = await admin.request(`POST /${kind}`, { body: documentOf({ ...options, name }) });
      return { json, text: `Created ${json.id}` };
    },
  );

  manages<DocumentOptions>(
    withDocument(
      parent.command("update <id>").description("change some of its properties").option("--name <name>", "a new name"),
    ),
    async (admin, [id], options) => {
      const json = await admin.request(`PUT /${kind}/{id}`, { path: [idIn(id)], body: documentOf(options) });
      return { json, text: `Updated ${json.id}` };
    },
  );

  manages(parent.command("delete <id>").description("delete it, whoever owns it"), async (admin, [id]) => {
    const json = await admin.request(`DELETE /${kind}/{id}`, { path: [idIn(id)] });
    return { json, text: `Deleted ${json.id}` };
  });
}

function documentOf({ name, file, set, joining, type, uri }: DocumentOptions): JsonObject {
  const flags = Object.entries({ name, joining, type: type?.split(","), id: uri }).filter(
    ([, value]) => value !== undefined,
  );
  return { ...(file && readJsonFile(file)), ...set, ...Object.fromEntries(flags) };
}

function idIn(idOrUrl: string): string {
  return idOrUrl.slice(idOrUrl.lastIndexOf("/") + 1);
}

async function urlOf(admin: Admin, member: string): Promise<string> {
  if (/\/(federations|federation_entity)\/[^/]+$/.test(member)) return member;
  const read = (kind: Kind): Promise<object> =>
    admin.request(`GET /${kind}/{id}`, { path: [idIn(member)], query: { pagelength: 1 } });
  const found = await read("federation_entity").catch((error: unknown) =>
    read("federations").catch(() => Promise.reject(error)),
  );
  return String(Reflect.get(found, "@id"));
}
