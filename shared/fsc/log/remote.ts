import * as z from "zod";
import { jsonObject, lenientListOf } from "../../platform/input/schema.ts";
import { pagination } from "../manager/client.ts";
import { type ForeignPage, foreignPage } from "../manager/foreign-page.ts";
import type { ClientContext } from "../manager/manager.ts";
import type { LogRecord } from "./record.ts";

const text = z.string().max(255);
const delegator = text.nullish().transform((peerId) => peerId || undefined);

const record = z.object({
  transaction_id: text,
  direction: z.enum(["DIRECTION_INCOMING", "DIRECTION_OUTGOING"]),
  grant_hash: text,
  source: z.object({ type: text, outway_peer_id: text, delegator_peer_id: delegator }),
  destination: z.object({ type: text, service_peer_id: text, delegator_peer_id: delegator }),
  service_name: text,
  additional_data: jsonObject.nullish().transform((data) => data ?? undefined),
  created_at: z.number(),
});

const page = z.object({ records: lenientListOf(record, 1000), pagination });

/** One page of the records that another Peer holds about us. `query` has the parameters of FSC Logging's `GET /logs`. */
export async function logRecordsAt(
  { client }: ClientContext,
  peerId: string,
  query: URLSearchParams,
): Promise<ForeignPage<LogRecord>> {
  // A Lambda function's reply has room for no more.
  const request = { method: "GET", path: `/logs?${query}`, maxMebibytes: 3 } as const;
  const reply = await client.at(peerId, (manager) => client.read(manager, request, page));
  return foreignPage(reply.records, reply.pagination, query.get("cursor") ?? undefined);
}
