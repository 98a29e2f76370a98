// What the proxies in this process hold.
import { readdirSync, readFileSync, readlinkSync } from "node:fs";
import { ReplayBuffer } from "../../proxy/message/replay-buffer.ts";

/** How many more calls could keep a large body for a retry. */
export function freeReplaySlots() {
  const buffers = Array.from({ length: 100 }, () => new ReplayBuffer());
  for (const each of buffers) each.onTaken(100_000);
  const count = buffers.filter(({ chunks }) => chunks).length;
  for (const each of buffers) each.release();
  return count;
}

/** This process's sockets that Linux no longer lists as connections, or that are connected to or from one of `ports`. */
export function descriptorsFor(ports) {
  const rows = (file) =>
    readFileSync(`/proc/net/${file}`, "utf8")
      .split("\n")
      .map((line) => line.trim().split(/\s+/));
  const isOurs = (address) => ports.includes(Number.parseInt(address?.split(":")[1], 16));
  const others = new Set([
    ...rows("tcp").flatMap((row) => (row[3] !== "0A" && (isOurs(row[1]) || isOurs(row[2])) ? [] : [row[9]])),
    ...rows("unix").map((row) => row[6]),
  ]);
  return readdirSync("/proc/self/fd").flatMap((descriptor) => {
    try {
      const inode = /^socket:\[(\d+)]$/.exec(readlinkSync(`/proc/self/fd/${descriptor}`))?.[1];
      return inode && !others.has(inode) ? [inode] : [];
    } catch {
      // The descriptor was closed while the list was read.
      return [];
    }
  });
}
