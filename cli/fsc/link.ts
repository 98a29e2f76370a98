import type { Command } from "commander";
import type { LinkView } from "../../shared/fsc/operator/links.ts";
import { assertName } from "../../shared/fsc/operator/names.ts";
import type { JsonObject } from "../../shared/platform/input/json.ts";
import { jsonObjectOption, manages, pathName } from "../action.ts";
import { table } from "../output.ts";
import { peerIdOf } from "./peer-choice.ts";
import { named } from "./peer-names.ts";

interface SetOptions {
  onBehalfOf?: string;
  serviceDelegator?: string | false;
  delegatorId?: string | false;
  properties?: JsonObject;
  publicUrl?: string;
}

export function addLinkCommands(program: Command): void {
  const link = program.command("link").description("give Services stable paths on this peer's Outway");

  manages<SetOptions>(
    link
      .command("set <name> <peer> <service>")
      .description("make /NAME/... on the Outway lead to a Service, always for the same parties")
      .option("--on-behalf-of <peer>", "use the Contracts by which we call for that Peer")
      .option("--service-delegator <peer>", "the Peer for which it is offered (default: as our Contracts say)")
      .option("--no-service-delegator", "it is offered for no other Peer")
      .option("--delegator-id <id>", "call for the organisation that an External Contract Reference names")
      .option("--no-delegator-id", "never use a Contract with such a reference")
      .option("--properties <json>", "use only Contracts with these properties", jsonObjectOption)
      .option("--public-url <url>", "swap this prefix for the link's own URL in replies, and back in requests"),
    async (admin, [name, peer, service], { onBehalfOf, serviceDelegator, delegatorId, properties, publicUrl }) => {
      assertName(name);
      const json = await admin.request("PUT /links/{name}", {
        path: [name],
        body: {
          peerId: await peerIdOf(admin, peer),
          delegator: await peerIdOf(admin, onBehalfOf),
          serviceDelegator: serviceDelegator && (await peerIdOf(admin, serviceDelegator)),
          ...{ service, delegatorId, properties, publicUrl },
        },
      });
      const { problem, clients } = json;
      return named(admin, json, ({ full, within }) => [
        `/${name}/ on the Outway leads to ${describeTarget(json, full)}.`,
        ...(json.publicUrl ? [`It stands for ${json.publicUrl} in requests and replies.`] : []),
        ...(problem ? [`It does not work yet. ${within(problem)}`] : []),
        ...(json.access ? [] : ["It stays with the first access that it leads to."]),
        ...(clients
          ? [`It led somewhere else before. The keys of these clients follow it: ${clients.join(", ")}.`]
          : []),
      ]);
    },
  );

  manages(link.command("remove <name>").description("remove a link"), async (admin, [name]) => {
    const json = await admin.request("DELETE /links/{name}", { path: [pathName(name)] });
    const taken = json.clients ? ` It is taken from the clients ${json.clients.join(", ")}.` : "";
    return { json, text: `The link '${name}' is removed.${taken}` };
  });

  manages(link.command("list").description("show the links, and whether they work"), async (admin) => {
    const json = await admin.list("GET /links");
    return named(admin, json, ({ short, within }) =>
      table(
        json,
        {
          NAME: ({ name }) => name,
          PEER: ({ peerId }) => short(peerId),
          SERVICE: ({ service }) => service,
          ...(json.some(({ serviceDelegator }) => serviceDelegator) && {
            "OFFERED FOR": ({ serviceDelegator }: LinkView) => serviceDelegator && short(serviceDelegator),
          }),
          "ON BEHALF OF": ({ delegator, delegatorId }) =>
            delegator ? short(delegator) : delegatorId && `${delegatorId} (by reference)`,
          ...(json.some(({ publicUrl }) => publicUrl) && { "PUBLIC URL": ({ publicUrl }: LinkView) => publicUrl }),
          STATUS: ({ problem }) => within(problem ?? "usable"),
        },
        "There are no links. Add one with: peerway link set NAME PEER SERVICE",
      ),
    );
  });
}

function describeTarget(link: LinkView, peer: (id: string) => string): string {
  const { service, peerId, serviceDelegator, delegator, delegatorId, properties } = link;
  return [
    `'${service}' of ${peer(peerId)}`,
    serviceDelegator && `, offered for ${peer(serviceDelegator)}${delegator ? "," : ""}`,
    delegator && ` on behalf of ${peer(delegator)}`,
    delegatorId && `, for ${JSON.stringify(delegatorId)} by reference`,
    properties && `, with the properties ${JSON.stringify(properties)}`,
  ].join("");
}
