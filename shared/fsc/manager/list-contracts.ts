import { InvalidRequest } from "../../platform/input/refusal.ts";
import {
  collectPage,
  MAX_PAGE_BYTES,
  type Page,
  type PageRequest,
  type ReadBudget,
  SEARCH_BATCH,
} from "../../platform/table/paging.ts";
import type { Content } from "../contract/content.ts";
import type { GrantType } from "../contract/contract.ts";
import type { ContractRecord, SignatureType } from "../contract/record.ts";
import type { LocalPeer } from "../local-peer.ts";

/** The `contract` object of the OpenAPI files. */
export interface ContractListing {
  content: Content;
  signatures: Record<SignatureType, Record<string, string>>;
}

export interface ContractQuery extends PageRequest {
  /** Only Contracts that this Peer is on. */
  peerId: string;
  grantType?: GrantType;
}

const MAX_GRANT_HASHES = 100;
const SEARCH_TIME = 15_000;

/** One page of Contracts by creation date. `present` turns each into a result, or leaves it out. */
export function listContracts<T>(
  peer: LocalPeer,
  query: ContractQuery,
  present: (record: ContractRecord, budget: ReadBudget) => T | undefined | Promise<T | undefined>,
): Promise<Page<T>> {
  const { peerId, grantType } = query;
  return collectPage("contracts", query, async function* (range, budget) {
    const batchSize = grantType ? SEARCH_BATCH : range.batchSize;
    for await (const batch of peer.contracts.listing(peerId, { ...range, batchSize, growing: true })) {
      const pointers = batch.filter(({ data }) => !grantType || data.grantTypes.includes(grantType));
      for await (const [{ sk }, record] of peer.contracts.follow(pointers, budget)) {
        const value = record.contract.peers.includes(peerId) ? await present(record, budget) : undefined;
        if (value !== undefined) yield { position: sk, value };
        if (budget.isSpent) yield { position: sk };
      }
      yield* budget.afterBatch(batch);
    }
  });
}

/** Looks through our Contracts, newest first, until `present` has given `enough` results or the time is up. */
export async function searchContracts<T>(
  peer: LocalPeer,
  enough: number,
  present: (record: ContractRecord) => T | undefined,
): Promise<{ found: T[]; sawAll: boolean }> {
  const found: T[] = [];
  const deadline = Date.now() + SEARCH_TIME;
  let cursor: string | undefined;
  while (cursor !== "" && found.length < enough && Date.now() < deadline) {
    const page = await listContracts(peer, { peerId: peer.id, cursor, limit: 100, descending: true }, present);
    found.push(...page.items);
    cursor = page.nextCursor;
  }
  return { found, sawAll: cursor === "" };
}

/** The Contracts of `peerId` that hold one of these Grants, newest first. This list has no pages. */
export async function contractsWithGrants(
  peer: LocalPeer,
  peerId: string,
  grantHashes: string[],
): Promise<Page<ContractListing>> {
  if (grantHashes.length > MAX_GRANT_HASHES) throw new InvalidRequest("grant_hash may hold at most 100 hashes.");
  const grants = await Promise.all(grantHashes.map((hash) => peer.contracts.grant(hash)));
  const records = new Map(grants.flatMap((found) => (found ? [[found.record.contract.iv, found.record]] : [])));
  const items = [...records.values()]
    .filter(({ contract }) => contract.peers.includes(peerId))
    .sort((one, other) => other.contract.createdAt - one.contract.createdAt)
    .map(toListing);
  if (Buffer.byteLength(JSON.stringify(items)) > MAX_PAGE_BYTES) {
    throw new InvalidRequest("These Contracts are too large for one reply. Ask for fewer Grant hashes at a time.");
  }
  return { items, nextCursor: "" };
}

export function toListing({ contract, signatures }: ContractRecord): ContractListing {
  const byPeer = (wanted: SignatureType): Record<string, string> =>
    Object.fromEntries(signatures.filter(({ type }) => type === wanted).map(({ peerId, jws }) => [peerId, jws]));
  return {
    content: contract.content,
    signatures: { accept: byPeer("accept"), reject: byPeer("reject"), revoke: byPeer("revoke") },
  };
}
