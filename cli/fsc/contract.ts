import { type Command, Option } from "commander";
import { FSC_VERSIONS, type OutwayIdentity, shortHash } from "../../shared/fsc/contract/contract.ts";
import { CONTRACT_STATES, SIGNATURE_TYPES } from "../../shared/fsc/contract/record.ts";
import type { ContractView } from "../../shared/fsc/operator/contracts.ts";
import type { JsonObject } from "../../shared/platform/input/json.ts";
import { InvalidRequest, Refusal } from "../../shared/platform/input/refusal.ts";
import { quote } from "../../shared/platform/input/text.ts";
import { publicKeyThumbprint } from "../../shared/platform/pki/certificate.ts";
import { does, jsonObjectOption, manages, type Outcome, type TermOptions, termsOf, withTerms } from "../action.ts";
import type { Admin } from "../admin.ts";
import { passwordOption, readCredentials } from "../credentials.ts";
import { print, table } from "../output.ts";
import { describeContract, describeGrant, describeProgress } from "./describe.ts";
import { peerIdOf } from "./peer-choice.ts";
import { type Names, named } from "./peer-names.ts";
import { type ReferenceOptions, referenceOf, withReference } from "./reference.ts";
import { hashInPath } from "./waiting.ts";

interface ConnectOptions extends TermOptions, ReferenceOptions {
  onBehalfOf?: string;
  serviceDelegator?: string | false;
  outwayDomain?: string;
  outwayCert?: string;
  passwordStdin?: boolean;
  properties?: JsonObject;
}

const DECISIONS = {
  accept: "sign one or more Contracts",
  reject: "turn down a Contract that is not valid yet",
  revoke: "end a Contract for good",
};

export function addContractCommands(program: Command): void {
  const contract = program.command("contract").description("propose, inspect and sign Contracts");
  // A hash may start with a hyphen.
  const byHash = (name: string): Command => contract.command(`${name} <hash>`).allowUnknownOption();

  manages<ConnectOptions>(
    withReference(withTerms(contract.command("connect <peer> <service>").description("ask for access to a Service")))
      .option("--on-behalf-of <peer>", "call for another Peer, which has to accept too")
      .option("--service-delegator <peer>", "the Peer for which it is offered (default: as the Directory says)")
      .option("--no-service-delegator", "it is offered for no other Peer, so do not ask the Directory")
      .option("--outway-domain <name>", "identify the Outway by a DNS name in its certificate, not by its key")
      .addOption(
        new Option("--outway-cert <file>", "identify the Outway by this certificate's key").conflicts("outwayDomain"),
      )
      .addOption(passwordOption())
      .option("--properties <json>", "an object for the prp claim of its tokens", jsonObjectOption),
    async (admin, [peer, service], options) => {
      const { serviceDelegator, properties } = options;
      const request = {
        outway: await outwayOf(options),
        externalReference: referenceOf(options),
        peerId: await peerIdOf(admin, peer),
        onBehalfOf: await peerIdOf(admin, options.onBehalfOf),
        serviceDelegator: serviceDelegator && (await peerIdOf(admin, serviceDelegator)),
        ...{ service, properties, ...termsOf(options) },
      };
      return progress(admin, await admin.request("POST /connections", { body: request }));
    },
  );

  manages<TermOptions>(
    withTerms(contract.command("create <file>").description("propose the Contract in a file; only grants is required")),
    async (admin, [file], options) => {
      const { contentToPropose } = await import("./contract-file.ts");
      const request = { content: contentToPropose(file, options.fscVersion), ...termsOf(options) };
      const json = await admin.request("POST /contracts", { body: request });
      print(json.warnings ?? [], process.stderr);
      return progress(admin, json);
    },
  );

  manages<{ state?: string }>(
    contract
      .command("list")
      .description("show the Contracts, newest first")
      .addOption(new Option("--state <state>", "only those in this state").choices(CONTRACT_STATES)),
    async (admin, _args, { state }) => {
      const json = await admin.list("GET /contracts", { query: { state } });
      return named(admin, json, (names) => contractTable(json, names));
    },
  );

  manages(byHash("show").description("show one Contract, by its hash or a Grant's"), async (admin, [hash]) => {
    const json = await admin.request("GET /contracts/{hash}", { path: [hashInPath(hash)] });
    return named(admin, json, (names) => describeContract(json, names));
  });

  for (const decision of SIGNATURE_TYPES) {
    const command = byHash(decision).argument("[more...]", "further hashes").description(DECISIONS[decision]);
    manages(command, async (admin, [hash]) => {
      const decide = (each: string): Promise<ContractView> =>
        admin.request(`POST /contracts/{hash}/${decision}`, { path: [hashInPath(each)] });
      return command.args.length === 1 ? progress(admin, await decide(hash)) : decideEach(admin, command.args, decide);
    });
  }

  manages<TermOptions>(
    withTerms(byHash("renew").description("propose a successor, to which links move once it is valid")),
    async (admin, [hash], options) =>
      progress(
        admin,
        await admin.request("POST /contracts/{hash}/renew", { path: [hashInPath(hash)], body: termsOf(options) }),
      ),
  );

  manages(byHash("pull").description("compare a Contract with the other Peers' copies now"), async (admin, [hash]) => {
    const json = await admin.request("POST /contracts/{hash}/pull", { path: [hashInPath(hash)] });
    return named(admin, json, (names) => [
      ...json.pulled.map(
        ({ peerId, error }) => `${names.full(peerId)}: ${names.within(error ?? "its copy was read.")}`,
      ),
      ...describeProgress(json, names),
    ]);
  });

  does<TermOptions>(
    contract
      .command("hash <file>")
      .description("compute a Contract's hashes, offline; exits with 1 if the file states others")
      .addOption(
        new Option("--fsc-version <version>", "the version of Core, if the file does not tell").choices(FSC_VERSIONS),
      ),
    async ([file], { fscVersion }) => (await import("./contract-file.ts")).hashFile(file, fscVersion),
  );
}

function progress(admin: Admin, contract: ContractView): Outcome {
  return named(admin, contract, (names) => describeProgress(contract, names));
}

/** One that is refused does not stop the others. But a mistyped option must not pass for a hash that is not known. */
async function decideEach(
  admin: Admin,
  hashes: string[],
  decide: (hash: string) => Promise<ContractView>,
): Promise<Outcome> {
  const option = hashes.find((hash) => /^--[a-z-]+(=|$)/.test(hash));
  if (option) throw new InvalidRequest(`${quote(option)} is not an option of this command.`);
  const json: ContractView[] = [];
  for (const hash of hashes) {
    try {
      json.push(await decide(hash));
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      print(`error: ${hash}: ${error.message}`, process.stderr);
      process.exitCode = 1;
    }
  }
  return named(admin, json, (names) => json.flatMap((contract) => describeProgress(contract, names)));
}

/** Names are not unique, so a Contract that is yet to be decided on has the IDs too. */
function contractTable(contracts: ContractView[], { full, short }: Names): string[] {
  return table(
    contracts,
    {
      HASH: ({ hash }) => shortHash(hash),
      STATE: ({ state, accesses }) => (accesses?.some(({ request }) => request?.renews) ? `${state} renewal` : state),
      UNTIL: ({ notAfter }) => notAfter.split("T")[0],
      GRANTS: ({ state, grants: [first, ...more] }) =>
        first &&
        describeGrant(first, state === "proposed" ? full : short) + (more[0] ? `, and ${more.length} more` : ""),
    },
    "There are no such Contracts.",
  );
}

async function outwayOf({
  outwayDomain,
  outwayCert,
  passwordStdin,
}: ConnectOptions): Promise<OutwayIdentity | undefined> {
  if (outwayDomain !== undefined) return { domainName: outwayDomain };
  if (outwayCert === undefined) return undefined;
  const [leaf] = (await readCredentials({ cert: outwayCert }, { passwordStdin })).chain;
  return { publicKeyThumbprint: publicKeyThumbprint(leaf.publicKey) };
}
