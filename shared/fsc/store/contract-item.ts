// How a Contract is kept in the table.
import type { Attributes, Key } from "../../platform/table/table.ts";
import { contractOf, type Hashes } from "../contract/contract.ts";
import type { ContractRecord } from "../contract/record.ts";

interface StoredContract extends Omit<ContractRecord, "contract"> {
  /** JSON text, because DynamoDB would reorder members and refuse some numbers. */
  content: string;
  hashes: Hashes;
}

/** What is left of an ended Contract that was removed before its validity ran out, so that it cannot come back. */
interface Tombstone {
  endedHash: string;
}

export type Stored = StoredContract | Tombstone;

export const CONTRACT = "contract#";
export const DELIVERY_QUEUE = "deliveries";
export const PULL_QUEUE = "pulls";

export function contractKey(iv: string): Key {
  return { pk: CONTRACT + iv, sk: "contract" };
}

export function toRecord({ content, hashes, ...rest }: StoredContract): ContractRecord {
  return { contract: contractOf(JSON.parse(content), hashes), ...rest };
}

export function toAttributes({ contract, ...rest }: ContractRecord): Attributes<StoredContract> {
  const hashes = { hash: contract.hash, grants: contract.grants.map(({ hash }) => hash) };
  const work = [...rest.deliveries, ...(rest.pull ? [rest.pull] : [])].map(({ dueAt }) => dueAt);
  return {
    data: { content: JSON.stringify(contract.content), hashes, ...rest },
    ...(work.length > 0 && {
      queue: rest.deliveries.length > 0 ? DELIVERY_QUEUE : PULL_QUEUE,
      dueAt: Math.min(...work),
    }),
  };
}
