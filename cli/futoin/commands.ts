import type { Command } from "commander";
import type { Reply } from "../../functions/admin-client.ts";
import type { ServiceView } from "../../functions/futoin/admin/api.ts";
import type { PasswordLink } from "../../shared/futoin/people/password-links.ts";
import type { Response } from "../../shared/futoin/protocol/message.ts";
import type { JsonObject } from "../../shared/platform/input/json.ts";
import { Conflict, NotFound } from "../../shared/platform/input/refusal.ts";
import { quote } from "../../shared/platform/input/text.ts";
import { asJson, jsonObjectOption, manages, readJsonFile, shownOnce } from "../action.ts";
import type { Admin } from "../admin.ts";
import { table } from "../output.ts";

const CHANGES = {
  enable: ["let it be used again", { enabled: true }],
  disable: ["refuse all its secrets", { enabled: false }],
  verify: ["vouch for it, which raises its thresholds", { verified: true }],
  distrust: ["give it the thresholds of an untrusted Service", { verified: false }],
} as const;

export function addFutoInCommands(program: Command): void {
  const futoin = program.command("futoin").description("manage the FTN8 AuthService");
  addServiceCommands(futoin.command("service").description("manage its Services"));
  addAccessCommands(futoin.command("access").description("manage which Services may call which"));
  addForeignCommands(futoin.command("foreign").description("manage the AuthServices whose users may sign in here"));
  addRegistrationCommands(futoin.command("registration").description("decide on Services that register themselves"));

  manages(
    futoin
      .command("setup")
      .argument("[json]", `what to change, such as '{"clear_auth": true}'`, jsonObjectOption)
      .description("show or change what futoin.auth.manage sets up"),
    async (admin, [changes]) => {
      const read = (): Promise<JsonObject> => call(admin, "futoin.auth.manage:0.4:genConfig", {});
      if (changes)
        await call(admin, "futoin.auth.manage:0.4:setup", { domains: (await read()).domains, ...Object(changes) });
      return asJson(await read());
    },
  );

  manages(
    futoin
      .command("call <function>")
      .argument("[json]", "its parameters", jsonObjectOption)
      .description("call a function at System level, such as futoin.auth.manage:0.4:getUserInfo"),
    async (admin, [f, p]) => asJson(await call(admin, f, Object(p))),
  );

  manages(
    futoin.command("password-link <email>").description("print a link with which a user sets a password, once"),
    async (admin, [user]) => {
      const json = await call<PasswordLink>(admin, "peerway.auth.recovery:1.0:newPasswordLink", { user });
      return { json, text: `${json.url}\n\nGive it to ${user} only. It works once, until ${json.until}.` };
    },
  );

  manages(
    futoin
      .command("constrain <global-id>")
      .argument("<json>", `such as '{"source_ip": ["192.0.2.0/24"]}', or {}`, jsonObjectOption)
      .description("say with which fingerprints its secrets work"),
    async (admin, [id, constraints]) => ({
      json: await admin.request("PATCH /futoin/services/{id}", {
        path: [id],
        body: { constraints: Object(constraints) },
      }),
      text: `The constraints of ${id} are set.`,
    }),
  );
}

function addServiceCommands(service: Command): void {
  manages<{ reset?: boolean; untrusted?: boolean }>(
    service
      .command("add <global-id>")
      .description("register a Service, and print its master secret")
      .option("--untrusted", "give a new one the lower thresholds")
      .option("--reset", "end the master secrets that it has"),
    async (admin, [globalId], { reset, untrusted }) =>
      shownOnce(await admin.request("POST /futoin/services", { body: { globalId, reset, verified: !untrusted } })),
  );

  manages(service.command("list").description("show the Services"), async (admin) => {
    const json = await admin.list("GET /futoin/services");
    const text = table(
      json,
      {
        "GLOBAL ID": ({ global_id }) => global_id,
        "LOCAL ID": ({ local_id }) => local_id,
        STATUS: ({ status, verified }) => (verified ? status : `${status}, untrusted`),
        "MASTER SECRET": ({ secrets }) =>
          secrets.length === 0 ? "none" : secrets.at(-1)?.due ? "due for rotation" : "fresh",
      },
      "There are no Services. Add one with: peerway futoin service add GLOBAL_ID",
    );
    return { json, text };
  });

  for (const [verb, [description, changes]] of Object.entries(CHANGES)) {
    manages(service.command(`${verb} <global-id>`).description(description), async (admin, [id]) => {
      const json = await admin.request("PATCH /futoin/services/{id}", { path: [id], body: changes });
      return { json, text: `${id} is ${json.status}, and ${json.verified ? "verified" : "untrusted"}.` };
    });
  }

  manages(
    service.command("remove <global-id>").description("remove a Service and its secrets"),
    async (admin, [id]) => ({
      json: await admin.request("DELETE /futoin/services/{id}", { path: [id] }),
      text: `${id} is removed.`,
    }),
  );
}

function addAccessCommands(access: Command): void {
  manages(access.command("list").description("show all grants between Services"), async (admin) => {
    const json = (await admin.list("GET /futoin/services")).flatMap(({ global_id: service, callers }) =>
      callers.map(({ global_id: caller, access_groups }) => ({ service, caller, access_groups })),
    );
    const text = table(
      json,
      {
        SERVICE: ({ service }) => service,
        CALLER: ({ caller }) => caller,
        GROUPS: ({ access_groups }) => access_groups.join(","),
      },
      "No Service may call another. Allow it with: peerway futoin access grant SERVICE CALLER GROUPS",
    );
    return { json, text };
  });
  const set = (admin: Admin, id: string, caller: string, access_groups: string[]): Promise<ServiceView> =>
    admin.request("PATCH /futoin/services/{id}", { path: [id], body: { grant: { caller, access_groups } } });
  manages(
    access
      .command("grant <service> <caller> <groups>")
      .description("set the caller's access groups, separated by commas"),
    async (admin, [id, caller, groups]) => ({
      json: await set(admin, id, caller, groups.split(",")),
      text: `${caller} has ${groups} at ${id}.`,
    }),
  );
  manages(
    access.command("revoke <service> <caller>").description("take them all back"),
    async (admin, [id, caller]) => ({
      json: await set(admin, id, caller, []),
      text: `${caller} has no access at ${id}.`,
    }),
  );
}

function addRegistrationCommands(registration: Command): void {
  const list = (admin: Admin): Promise<Reply<"GET /futoin/registrations">> =>
    admin.request("GET /futoin/registrations");
  manages(registration.command("list").description("show those that have proved their host name"), async (admin) => {
    const json = await list(admin);
    return {
      json,
      text: table(
        json,
        { "GLOBAL ID": ({ global_id }) => global_id, STATE: ({ state }) => state, TICKET: ({ ticket }) => ticket },
        "Nobody is waiting.",
      ),
    };
  });
  for (const [verb, state] of Object.entries({ approve: "approved", reject: "rejected" } as const)) {
    manages(registration.command(`${verb} <global-id-or-ticket>`).description(`${verb} one`), async (admin, [name]) => {
      const [found, other] = (await list(admin)).filter(({ ticket, global_id }) => [ticket, global_id].includes(name));
      if (!found) throw new NotFound(`No registration of ${quote(name)} is open.`);
      if (other) throw new Conflict(`Several registrations of ${quote(name)} are open. Name one by its ticket.`);
      return {
        json: await admin.request("POST /futoin/registrations", { body: { ticket: found.ticket, state } }),
        text: `${found.global_id} is ${state}.`,
      };
    });
  }
}

function addForeignCommands(foreign: Command): void {
  manages<{ domains: string; credentials: string }>(
    foreign
      .command("add <endpoint>")
      .description("put an AuthService on the allow list")
      .requiredOption("--domains <domains>", "the email domains of its users, separated by commas")
      .requiredOption("--credentials <file>", "what 'futoin service add OUR_ID --json' printed there"),
    async (admin, [endpoint], { domains, credentials }) => {
      const json = await admin.request("POST /futoin/homes", {
        body: {
          endpoint,
          domains: domains.split(","),
          // The peer checks what the file holds.
          credentials: Object(readJsonFile(credentials)),
        },
      });
      return { json, text: `Users of ${json.id} can sign in here. Delete ${credentials} now.` };
    },
  );
  manages(foreign.command("list").description("show the allow list"), async (admin) => {
    const json = await admin.list("GET /futoin/homes");
    return {
      json,
      text: table(
        json,
        { ID: ({ id }) => id, ENDPOINT: ({ endpoint }) => endpoint, DOMAINS: ({ domains }) => domains.join(",") },
        "The allow list is empty.",
      ),
    };
  });
  manages(
    foreign.command("remove <id>").description("take one off it, which ends its users' sessions"),
    async (admin, [id]) => ({
      json: await admin.request("DELETE /futoin/homes/{id}", { path: [id] }),
      text: `Users of ${id} can no longer sign in here.`,
    }),
  );
}

/** The admin API carries a FutoIn message as any object. Its shape is that of the function that is called. */
async function call<T>(admin: Admin, f: string, p: object): Promise<T> {
  const { r, e, edesc } = (await admin.request("POST /futoin", { body: { f, p, forcersp: true } })) as Response;
  if (e) throw new Conflict(`${e}: ${edesc}`);
  return r as T;
}
