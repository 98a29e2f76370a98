import { Refusal } from "../../platform/input/refusal.ts";
import { SECONDS_PER_DAY } from "../../platform/time/time.ts";
import { listPeers } from "./list-peers.ts";
import type { ClientContext } from "./manager.ts";

const JOB = "announce-move";
const PER_RUN = 100;

/** After our Manager's address has changed, tells each Peer that we know, and keeps trying for a day. */
export async function announceMove({ peer, client }: ClientContext, now: number): Promise<void> {
  const goal = peer.settings.managerAddress;
  const held = await peer.jobs.get(JOB);
  if (!held) return peer.jobs.put(JOB, { goal, startedAt: now });
  const job = held.goal === goal ? held : { goal, startedAt: now, cursor: "" };
  const retry = now - job.startedAt < SECONDS_PER_DAY ? (job.retry ?? []) : [];
  if (job.cursor === undefined && retry.length === 0) return;

  const page =
    job.cursor === undefined
      ? undefined
      : await listPeers(peer, { cursor: job.cursor, limit: PER_RUN, descending: false });
  const due = [...retry.slice(0, PER_RUN), ...(page?.items ?? []).map(({ id }) => id)].filter((id) => id !== peer.id);
  const failed = await Promise.all(
    due.map((peerId) =>
      client
        .at(peerId, (manager) => client.send(manager, { method: "PUT", path: "/announce" }))
        .then(
          () => [],
          (error: unknown) => (error instanceof Refusal ? [peerId] : Promise.reject(error)),
        ),
    ),
  );
  const left = [...retry.slice(PER_RUN), ...failed.flat()].slice(0, 1000);
  await peer.jobs.put(JOB, { ...job, cursor: page?.nextCursor || undefined, retry: left });
  peer.log.info("Announced a new address", { tried: due.length, left: left.length });
}
