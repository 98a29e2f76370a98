import type { Command } from "commander";
import type { CallerView } from "../../functions/fsc/admin/views.ts";
import { shortAccessId } from "../../shared/fsc/access/access.ts";
import { describeParties } from "../../shared/fsc/access/link.ts";
import { shortHash } from "../../shared/fsc/contract/contract.ts";
import { registeredUrl } from "../../shared/fsc/operator/names.ts";
import type { ServiceOptions } from "../../shared/fsc/store/records.ts";
import type { JsonObject } from "../../shared/platform/input/json.ts";
import {
  jsonObjectOption,
  manages,
  pathName,
  positiveNumber,
  type TermOptions,
  termsOf,
  wholeNumber,
  withTerms,
} from "../action.ts";
import { table } from "../output.ts";
import { describeProgress } from "./describe.ts";
import { peerIdOf } from "./peer-choice.ts";
import { type Names, named } from "./peer-names.ts";
import { type ReferenceOptions, referenceOf, withReference } from "./reference.ts";
import { readCa, readSecrets, repeatable, type SecretOptions, withSecrets } from "./secrets.ts";
import { settled } from "./waiting.ts";

interface AddOptions extends Omit<ServiceOptions, "dropHeaders">, SecretOptions {
  tokenData?: JsonObject;
  replace?: boolean;
  http2?: boolean;
  dropHeader?: string[];
}

export function addServiceCommands(program: Command): void {
  const service = program.command("service").description("offer Services through this peer's Inway");

  manages<AddOptions>(
    withSecrets(
      service
        .command("add <name> <url>")
        .description("offer the HTTP service at URL, or the Lambda function with that ARN"),
    )
      .option("--token-data <json>", "an object for the add claim of its tokens", jsonObjectOption)
      .option("--http2", "it speaks HTTP/2, as gRPC does")
      .option("--ca <file>", "trust only this CA for it")
      .option("--host <name>", "the Host and TLS name to use")
      .option("--public-url <url>", "tell it this lasting address, for the URLs that it writes")
      .option("--timeout <seconds>", "how long to wait for the head of a reply", positiveNumber)
      .option("--rate <count>", "calls a second, for each calling Peer and task", positiveNumber)
      .option("--max-calls <count>", "open calls, for each calling Peer and task", wholeNumber())
      .option("--allow <rule>", 'let only such calls pass, as in "GET /cases/*"; repeatable', repeatable)
      .option("--drop-header <name>", "keep this header of the caller's from it; repeatable", repeatable)
      .option("--inway <address>", "it is behind another Inway of this Peer")
      .option("--sigv4 <service>", "sign its calls for lambda (a function URL) or execute-api")
      .option("--replace", "change a Service that exists, and keep its Contracts; give every option again"),
    async (admin, [name, url], options) => {
      const { tokenData, replace, http2, ca, host, timeout, rate, maxCalls, allow, dropHeader, inway, sigv4 } = options;
      const json = await admin.request("PUT /services/{name}", {
        path: [pathName(name)],
        body: {
          url,
          protocol: http2 ? "PROTOCOL_TCP_HTTP_2" : undefined,
          ca: ca === undefined ? undefined : await readCa(ca),
          dropHeaders: dropHeader,
          publicUrl: options.publicUrl,
          ...{ tokenData, replace, host, timeout, rate, maxCalls, allow, inway, sigv4 },
          ...(await readSecrets(options)),
        },
      });
      const next = json.published ? "" : ` To list it in the Directory: peerway service publish ${name}`;
      const lead = "Contracts for an earlier Service of this name let these Peers call it, or ask to:";
      return named(admin, json, (names) => [
        `The Service '${name}' leads to ${registeredUrl(json)}.${next}`,
        ...describeCallers(lead, json.callers, names),
      ]);
    },
  );

  manages<TermOptions & ReferenceOptions & { directory?: string; onBehalfOf?: string; properties?: JsonObject }>(
    withReference(withTerms(service.command("publish <name>").description("list a Service in a Directory")))
      .option("--directory <peer>", "which Directory (default: the first)")
      .option("--on-behalf-of <peer>", "offer it for another Peer, which has to accept")
      .option("--properties <json>", "an object to show with the listing", jsonObjectOption),
    async (admin, [name], options) => {
      const { onBehalfOf, properties } = options;
      const request = {
        ...termsOf(options),
        directory: await peerIdOf(admin, options.directory),
        onBehalfOf: await peerIdOf(admin, onBehalfOf),
        properties,
        externalReference: referenceOf(options),
      };
      const proposed = await admin.request("POST /services/{name}/publications", {
        path: [pathName(name)],
        body: request,
      });
      // A Directory accepts by itself, within moments. For a delegation it takes a person, and longer.
      const json =
        onBehalfOf || proposed.grants[0]?.externalReference || proposed.undelivered.length > 0
          ? proposed
          : await settled(admin, proposed, 5000);
      return named(admin, json, (names) => describeProgress(json, names));
    },
  );

  manages<{ endAccess?: boolean }>(
    service
      .command("remove <name>")
      .description("stop offering a Service, and revoke its publications")
      .option("--end-access", "also end its callers' access, which otherwise passes to a later Service of this name"),
    async (admin, [name], { endAccess }) => {
      const query = { end_access: endAccess ? "true" : undefined };
      const json = await admin.request("DELETE /services/{name}", { path: [pathName(name)], query });
      const lead = "These Peers keep their Contracts, and could call a later Service of this name:";
      return named(admin, json, (names) => [
        `The Service '${name}' is no longer offered.`,
        ...json.revoked.map((hash) => `Its publication ${shortHash(hash)} is revoked.`),
        ...(json.ended ?? []).map((hash) => `A caller's Contract ${shortHash(hash)} is ended.`),
        ...describeCallers(lead, json.callers, names),
      ]);
    },
  );

  manages(service.command("list").description("show the Services that this peer offers"), async (admin) => {
    const json = await admin.list("GET /services");
    const text = table(
      json,
      {
        NAME: ({ name }) => name,
        URL: registeredUrl,
        ...(json.some(({ publicUrl }) => publicUrl) && { "PUBLIC URL": ({ publicUrl }: ServiceOptions) => publicUrl }),
        PUBLISHED: ({ published }) => (published ? "yes" : "no"),
      },
      "There are no Services. Add one with: peerway service add NAME URL",
    );
    return { json, text };
  });
}

function describeCallers(lead: string, callers: CallerView[] | undefined, { full, within }: Names): string[] {
  if (!callers) return [];
  return [
    lead,
    ...callers.map((each) => `  ${shortAccessId(each.id)}  ${full(each.caller ?? "")}${within(describeParties(each))}`),
    "To end one's access: peerway access end ID",
  ];
}
