import { randomUUID } from "node:crypto";
import { collectPage, type Page, type PageRequest, SEARCH_BATCH } from "../table/paging.ts";
import type { Table } from "../table/table.ts";
import type { Facts } from "./audit-facts.ts";

/** Who did what. It never holds a secret, a token or a request's body. */
export interface AuditEntry {
  /** ISO 8601. */
  at: string;
  /** An operator's IAM identity, `Peer` and a Peer ID, or the name of a person in the hosted console. */
  actor: string;
  /** That person's `sub` at the OpenID provider. Only this marks a person, as a name can be any text. */
  person?: string;
  /** Where it took two people, the name and `sub` of the other. */
  firstApprover?: string;
  action: string;
  /** What it was done to: a hash or a name. */
  subject?: string;
  /** Text for people, such as the reason for a refusal. An entry that is read back also has its facts written here. */
  detail?: string;
  facts?: Facts;
  /** An operator's change stays `started` if the function died during it. */
  outcome: "started" | "done" | "refused" | "failed";
}

/** The facts are a list, since the table does not keep the order of a map. */
type StoredEntry = Omit<AuditEntry, "facts"> & { facts?: [name: string, value: string][] };

const PARTITION = "audit";

let sequence = 0;

/** The audit trail. An entry is written before the change that it records, so that nothing happens unrecorded. */
export class AuditTrail {
  readonly #table: Table;

  constructor(table: Table) {
    this.#table = table;
  }

  /** Writes an entry, and returns a function that writes it again with more members. */
  async record(entry: Omit<AuditEntry, "at">): Promise<(more: Partial<AuditEntry>) => Promise<void>> {
    const at = new Date(Date.now()).toISOString();
    const key = { pk: PARTITION, sk: `${at} ${String(sequence++ % 1e6).padStart(6, "0")} ${randomUUID()}` };
    const write = (more: Partial<AuditEntry>): Promise<void> =>
      this.#table.put({ ...key, data: stored({ at, ...entry, ...more }) });
    await write({});
    return write;
  }

  /** Removes the entries from before a time, oldest first, as far as it gets before `until`. Returns how many. */
  async removeBefore(time: number, until: number): Promise<number> {
    const between: [string, string] = ["0", new Date(time * 1000).toISOString()];
    let count = 0;
    for await (const batch of this.#table.query(PARTITION, { between, batchSize: 500 })) {
      await this.#table.deleteMany(batch);
      count += batch.length;
      if (Date.now() >= until) break;
    }
    return count;
  }

  /** With `subject`, only the entries whose subject ends in that, so that a hash may be given without its prefix. */
  page(request: PageRequest, subject?: string): Promise<Page<AuditEntry>> {
    const table = this.#table;
    return collectPage(PARTITION, request, async function* (range, budget) {
      const batchSize = subject ? SEARCH_BATCH : range.batchSize;
      for await (const batch of table.query<StoredEntry>(PARTITION, { ...range, batchSize })) {
        const wanted = batch.filter(({ data }) => !subject || data.subject?.endsWith(subject));
        yield* wanted.map(({ sk, data }) => ({ position: sk, value: opened(data) }));
        yield* budget.afterBatch(batch);
      }
    });
  }
}

function stored({ facts = {}, ...entry }: AuditEntry): StoredEntry {
  const pairs = Object.entries(facts);
  return pairs.length > 0 ? { ...entry, facts: pairs } : entry;
}

function opened({ facts, ...entry }: StoredEntry): AuditEntry {
  if (!facts) return entry;
  const detail = [entry.detail ?? [], facts.map((fact) => fact.join(" "))].flat().join(", ");
  return { ...entry, detail, facts: Object.fromEntries(facts) };
}
