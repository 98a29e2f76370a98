import { type Command, Option } from "commander";
import type { TrafficRow } from "../../shared/fsc/traffic/tally.ts";
import { manages } from "../action.ts";
import { moment } from "../moment.ts";
import { table } from "../output.ts";
import { peerIdOf } from "./peer-choice.ts";
import { named } from "./peer-names.ts";

export function addTrafficCommand(program: Command): void {
  manages<Record<"after" | "before" | "by" | "service" | "peer", string | undefined>>(
    program
      .command("traffic")
      .description("show calls, errors and latency by Service and Peer")
      .option("--after <time>", "such as 2h, 7d or 2026-03-01T12:00Z (default: an hour ago)", moment)
      .option("--before <time>", "the same", moment)
      .addOption(new Option("--by <step>", "a row for each minute or hour").choices(["minute", "hour"]))
      .option("--service <name>", "only this Service")
      .option("--peer <peer>", "only this Peer"),
    async (admin, _args, { after, before, by, service, peer }) => {
      const json = await admin.list("GET /traffic", {
        query: {
          after,
          before,
          by,
          service,
          peer_id: await peerIdOf(admin, peer),
        },
      });
      return named(admin, json, ({ short }) =>
        table(
          json,
          {
            ...(by && { TIME: ({ time }: TrafficRow) => time }),
            WAY: ({ direction }) => (direction === "incoming" ? "in" : "out"),
            SERVICE: ({ service }) => service,
            PEER: ({ peerId }) => short(peerId),
            CALLS: ({ calls }) => String(calls),
            "4XX": ({ statuses }) => String(statuses["4xx"]),
            ERRORS: ({ errors }) => String(errors),
            "MEAN MS": ({ latency }) => String(latency.mean),
            "P95 MS": ({ latency }) => `<${latency.p95}`,
            BYTES: ({ requestBytes, replyBytes }) => String(requestBytes + replyBytes),
          },
          "There were no such calls. New ones take some seconds to show.",
        ),
      );
    },
  );
}
