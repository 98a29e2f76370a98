import { Refusal } from "../../platform/input/refusal.ts";
import { SECONDS_PER_DAY } from "../../platform/time/time.ts";
import type { DirectorySettings } from "../settings.ts";
import type { ClientContext } from "./manager.ts";

export interface AnnouncementResult {
  directory: string;
  /** Absent when the Directory has our address. */
  error?: string;
}

/** Tells each Directory our address: when it is news, once a day in case it was lost there, or `always`. */
export async function announce(
  context: ClientContext,
  now: number,
  { always = false } = {},
): Promise<AnnouncementResult[]> {
  const { peer } = context;
  if (peer.settings.directory && (await peer.certificates.get("signing"))) await peer.remember(await peer.describe());
  return Promise.all(
    peer.settings.directories.map(async (directory) => {
      try {
        if (always || (await isDue(context, directory, now))) await announceTo(context, directory, now);
        return { directory: directory.peerId };
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        peer.log.warn("Could not announce this peer", { directory: directory.peerId, reason: error.message });
        return { directory: directory.peerId, error: error.message };
      }
    }),
  );
}

async function isDue({ peer }: ClientContext, directory: DirectorySettings, now: number): Promise<boolean> {
  const last = await peer.announcements.get(directory.peerId);
  return (
    last?.address !== peer.settings.managerAddress ||
    last.directoryAddress !== directory.address ||
    now - last.announcedAt >= SECONDS_PER_DAY
  );
}

async function announceTo({ peer, client }: ClientContext, directory: DirectorySettings, now: number): Promise<void> {
  await client.send(directory, { method: "PUT", path: "/announce" });
  await peer.announcements.put(directory.peerId, {
    address: peer.settings.managerAddress,
    directoryAddress: directory.address,
    announcedAt: now,
  });
  peer.log.info("Announced this peer", { directory: directory.peerId });
}
