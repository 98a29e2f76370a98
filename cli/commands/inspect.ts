import type { Command } from "commander";
import type { Item } from "../../functions/admin-client.ts";
import { digestOf } from "../../shared/fsc/contract/contract.ts";
import { referenceIn } from "../../shared/fsc/contract/external-reference.ts";
import { shorten } from "../../shared/platform/input/text.ts";
import { formatTime } from "../../shared/platform/time/time.ts";
import { manages, pageOf, withLimit } from "../action.ts";
import type { Admin } from "../admin.ts";
import { linesOf } from "../fsc/findings.ts";
import { peerIdOf } from "../fsc/peer-choice.ts";
import { type Names, named } from "../fsc/peer-names.ts";
import { hashInPath } from "../fsc/waiting.ts";
import { moment } from "../moment.ts";
import { table } from "../output.ts";

type LogRecord = Item<"GET /logs">;

interface LogOptions {
  after?: string;
  before?: string;
  service?: string;
  grant?: string;
  id?: string;
  from?: string;
  limit: number;
}

export function addInspectCommands(program: Command): void {
  manages<LogOptions>(
    withLimit(program.command("logs").description("show the transaction log, newest first"))
      .option("--after <time>", "such as 2h, 7d or 2026-03-01T12:00Z", moment)
      .option("--before <time>", "the same", moment)
      .option("--service <names>", "only these Services, separated by commas")
      .option("--grant <hash>", "only this Grant, or this Contract's")
      .option("--id <ids>", "only these transactions")
      .option("--from <peer>", "the records that this Peer holds about us, such as those of calls on our behalf"),
    async (admin, _args, { after, before, service, grant, id, from, limit }) => {
      const filters = {
        service_name: service,
        grant_hash: grant && (await grantHashes(admin, grant)),
        transaction_ids: id,
      };
      const holder = await peerIdOf(admin, from);
      const query = { after, before, ...filters, limit: pageOf(limit) };
      const json =
        holder === undefined
          ? await admin.list("GET /logs", { query }, limit)
          : await admin.list("GET /peers/{id}/logs", { path: [holder], query }, limit);
      return named(admin, json, (names) => logTable(json, names));
    },
  );

  manages(
    program.command("doctor").description("check all that calls depend on; exits with 1 on a problem"),
    async (admin) => {
      const json = await admin.request("GET /doctor");
      if (json.some(({ status }) => status === "problem")) process.exitCode = 1;
      return named(admin, json, (names) => linesOf(json, names));
    },
  );
}

function logTable(records: LogRecord[], { short }: Names): string[] {
  const party = (peerId: string, delegator?: string, claimed?: string): string => {
    const principal = delegator ? short(delegator) : claimed;
    return principal ? `${short(peerId)} for ${principal}` : short(peerId);
  };
  return table(
    records,
    {
      TIME: ({ created_at }) => formatTime(created_at),
      WAY: ({ direction }) => (direction === "DIRECTION_INCOMING" ? "in" : "out"),
      SERVICE: ({ service_name }) => service_name,
      FROM: ({ source, additional_data }) =>
        party(source.outway_peer_id, source.delegator_peer_id, claimedIn(additional_data)),
      TO: ({ destination }) => party(destination.service_peer_id, destination.delegator_peer_id),
      ...(records.some(({ client }) => client) && { CLIENT: ({ client }: LogRecord) => client }),
      TRANSACTION: ({ transaction_id }) => transaction_id,
    },
    "There are no such records.",
  );
}

function claimedIn(data: object | undefined): string | undefined {
  const claim = referenceIn("connection", data);
  return claim && `${JSON.stringify(shorten(claim.delegatorName, 60))} (by reference)`;
}

async function grantHashes(admin: Admin, typed: string): Promise<string> {
  const hashes = (await admin.request("GET /contracts/{hash}", { path: [hashInPath(typed)] })).grants.map(
    ({ hash }) => hash,
  );
  return hashes.find((hash) => digestOf(hash).startsWith(digestOf(typed))) ?? hashes.join(",");
}
