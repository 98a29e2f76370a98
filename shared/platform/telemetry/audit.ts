import { randomUUID } from "node:crypto";
import { collectPage, type Page, type PageRequest, SEARCH_BATCH } from "../table/paging.ts";
import type { Table } from "../table/table.ts";

/** Who did what. It never holds a secret, a token or a request's body. */
export interface AuditEntry {
  /** ISO 8601. */
  at: string;
  /** An operator's IAM identity, `Peer` and a Peer ID, or the name of a person in the hosted console. */
  actor: string;
  /** That person's `sub` at the OpenID provider. Only this tells that it is a person: a name can be anything. */
  person?: string;
  /** Where it took two people, the name and `sub` of the other. */
  firstApprover?: string;
  action: string;
  /** What it was done to: a hash or a name. */
  subject?: string;
  detail?: string;
  /** An operator's change stays `started` if the function died during it. */
  outcome: "started" | "done" | "refused" | "failed";
}

const PARTITION = "audit";

let sequence = 0;

/** The audit trail. An entry is written before what it tells of is stored, so that nothing happens unrecorded. */
export class AuditTrail {
  readonly #table: Table;

  constructor(table: Table) {
    this.#table = table;
  }

  /** Returns a way to complete the entry. */
  async record(entry: Omit<AuditEntry, "at">): Promise<(more: Partial<AuditEntry>) => Promise<void>> {
    const at = new Date(Date.now()).toISOString();
    const key = { pk: PARTITION, sk: `${at} ${String(sequence++ % 1e6).padStart(6, "0")} ${randomUUID()}` };
    const write = (more: Partial<AuditEntry>): Promise<void> =>
      this.#table.put({ ...key, data: { at, ...entry, ...more } });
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
      for await (const batch of table.query<AuditEntry>(PARTITION, { ...range, batchSize })) {
        const wanted = batch.filter(({ data }) => !subject || data.subject?.endsWith(subject));
        yield* wanted.map(({ sk, data }) => ({ position: sk, value: data }));
        yield* budget.afterBatch(batch);
      }
    });
  }
}
