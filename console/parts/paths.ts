import type { Contract, Item } from "../api.ts";

export type Traffic = Item<"GET /traffic">;

/** One Peer's way to one Service. */
export interface Path {
  key: string;
  caller: string;
  provider: string;
  service: string;
  /** Absent if there is a Contract, and nobody called. */
  traffic?: Traffic;
}

/** The busiest come first. */
export function pathsOf(ownPeerId: string, rows: Traffic[], contracts: Contract[]): Path[] {
  const paths = new Map<string, Path>();
  const add = (caller: string, provider: string, service: string, traffic?: Traffic): void => {
    const key = JSON.stringify([caller, provider, service]);
    // A call from our Outway to our own Inway is counted by both.
    if (!paths.has(key)) paths.set(key, { key, caller, provider, service, traffic });
  };
  for (const row of rows) {
    if (row.direction === "incoming") add(row.peerId, ownPeerId, row.service, row);
    else add(ownPeerId, row.peerId, row.service, row);
  }
  for (const grant of contracts.flatMap(({ grants }) => grants)) {
    const isOurs = grant.kind === "connection" && [grant.outway.peerId, grant.service.peerId].includes(ownPeerId);
    if (isOurs) add(grant.outway.peerId, grant.service.peerId, grant.service.name);
  }
  return [...paths.values()];
}
