import { TABLE_TIMEOUT } from "../../shared/fsc/calls/table-cache.ts";
import type { LocalPeer } from "../../shared/fsc/local-peer.ts";
import type { Direction } from "../../shared/fsc/log/record.ts";
import { LogWriter } from "../../shared/fsc/log/writer.ts";
import { TableShortcut } from "./shortcut.ts";

export type TransactionLog = Pick<LogWriter, "write"> & { close(): void };

/** A proxy's transaction log, unless it is off. */
export function transactionLogOf(
  { table, meter, settings }: LocalPeer,
  direction: Direction,
): TransactionLog | undefined {
  if (!settings.transactionLog) return undefined;
  const shortcut = new TableShortcut(table, meter, TABLE_TIMEOUT);
  const writer = new LogWriter(shortcut, direction, settings.transactionLogDays);
  return { write: writer.write.bind(writer), close: () => shortcut.close() };
}
