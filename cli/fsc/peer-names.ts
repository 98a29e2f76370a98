import { setTimeout as sleep } from "node:timers/promises";
import type { Query } from "../../functions/admin-client.ts";
import type { KnownPeer } from "../../shared/fsc/store/records.ts";
import { escapeInvisible, hasInvisible, shorten } from "../../shared/platform/input/text.ts";
import type { Admin } from "../admin.ts";
import type { Outcome } from "../output.ts";

const MAX_IDS = 100;
const MAX_ID_LENGTH = 255;
// API Gateway takes 10 KB for the request line and the headers together.
const MAX_QUERY = 4000;
const MAX_SHOWN = 60;
const TIMEOUT = 5000;

/** What could make a name pass for an ID, or for the end of one name and the start of another. */
const MISLEADING = /["()]|\p{Nd}{6}|^\s*$/u;

/** Writes Peers for people. One whose name is not known is written by its ID. */
export class Names {
  /** The Peers that have been written so far. */
  readonly asked = new Set<string>();
  readonly #names: Map<string, string>;
  readonly #uses = new Map<string, number>();

  constructor(peers: Pick<KnownPeer, "id" | "name">[] = []) {
    this.#names = new Map(peers.map(({ id, name }) => [id, shorten(name, MAX_SHOWN)]));
    for (const text of [...this.#names].flat().map(folded)) this.#uses.set(text, (this.#uses.get(text) ?? 0) + 1);
  }

  /** The name and the ID, for wherever somebody decides. */
  readonly full = (id: string): string => {
    this.asked.add(id);
    const name = this.#names.get(id);
    if (name === undefined) return `Peer ${id}`;
    return `${MISLEADING.test(name) ? JSON.stringify(name) : name} (${id})`;
  };

  /** The name alone, unless it could be taken for another Peer in the same output. */
  readonly short = (id: string): string => {
    this.asked.add(id);
    const name = this.#names.get(id);
    if (name === undefined) return id;
    return MISLEADING.test(name) || this.#uses.get(folded(name)) !== 1 ? this.full(id) : name;
  };

  /** A sentence of the admin API, with names. Only an ID of digits, such as an OIN, can be told from the words around it. */
  readonly within = (sentence: string): string =>
    sentence.replace(/\b(Peer|[Dd]irectory) ('?)(\d{3,})\2(?=[.,:;]?(?:\s|$))/g, (whole, noun, _quote, id) => {
      const named = this.full(id);
      if (!this.#names.has(id)) return whole;
      return noun === "Peer" ? named : `${noun} ${named}`;
    });
}

/** Runs `write` twice: to learn which Peers it mentions, and with their names. A failing lookup leaves the IDs. */
export async function withNames<T>(admin: Admin, write: (names: Names) => T): Promise<T> {
  const unnamed = new Names();
  const plain = write(unnamed);
  if (unnamed.asked.size === 0) return plain;
  const found: KnownPeer[] = [];
  const deadline = Date.now() + TIMEOUT;
  const lookUp = async (): Promise<void> => {
    for (const query of queriesFor([...unnamed.asked])) {
      if (Date.now() < deadline) found.push(...(await admin.request("GET /peers", { query })));
    }
  };
  await Promise.race([lookUp().catch(() => {}), sleep(TIMEOUT, undefined, { ref: false })]);
  return write(new Names(found.filter(({ id }) => unnamed.asked.has(id))));
}

/** An outcome whose text has names. They are not looked up for `--json`. */
export function named(admin: Admin, json: unknown, write: (names: Names) => string | string[]): Outcome {
  return { json, text: () => withNames(admin, write) };
}

function queriesFor(asked: string[]): Query<"GET /peers">[] {
  const ids = asked.filter((id) => id.length <= MAX_ID_LENGTH && !hasInvisible(id));
  const batches: string[][] = [];
  for (const id of ids.filter((each) => !each.includes(","))) {
    const last = batches.at(-1);
    if (last && last.length < MAX_IDS && encodeURIComponent([...last, id].join()).length <= MAX_QUERY) last.push(id);
    else batches.push([id]);
  }
  return [
    ...batches.map((batch) => ({ peer_id: batch.join() })),
    // peer_id is split at commas, and name takes a whole ID too.
    ...ids.filter((id) => id.includes(",")).map((name) => ({ name })),
  ];
}

function folded(text: string): string {
  return escapeInvisible(text)
    .normalize("NFKC")
    .toLowerCase()
    .replace(/[\s\p{Cf}]/gu, "");
}
