import { randomUUID } from "node:crypto";
import * as z from "zod";
import type { JsonObject } from "../platform/input/json.ts";
import { Conflict, Forbidden, InvalidRequest, NotFound } from "../platform/input/refusal.ts";
import { parseWith } from "../platform/input/schema.ts";
import { quote } from "../platform/input/text.ts";
import { digestOf, isSame, newSecret } from "../platform/keys/secrets.ts";
import { Collection } from "../platform/table/collection.ts";
import type { Page } from "../platform/table/paging.ts";
import type { Table } from "../platform/table/table.ts";
import { formatTime } from "../platform/time/time.ts";
import { type EarlierKey, type Participant, parseOnboarding, publicKeyOf, status } from "./participant.ts";
import { type ParticipantType, UUID } from "./vocabulary.ts";

/** The entry and its credentials are one item, so that one delete ends both. */
interface Stored {
  participant: Participant;
  /**
   * The client ID differs from the participant's ID. Other participants know that one, and could get it blocked by
   * failing with it.
   */
  clientId: string;
  /** The newest first. `until` is in Unix seconds. */
  secrets: { digest: string; until?: number }[];
  /** The earlier keys are kept outside the entry, so that a lookup's reply stays small. */
  earlierKeys?: EarlierKey[];
}

// Past these limits a change of key is refused, and no earlier key is dropped. The operator's limit is what fits in an
// item.
const MAX_EARLIER_KEYS = { participant: 100, operator: 120 };

/** Who makes a change. With `fixedIps`, a participant's addresses are the operator's to change. */
export type Actor = { by: "operator" } | { by: "participant"; fixedIps: boolean };

export interface Credentials {
  id: string;
  client_id: string;
  client_secret: string;
}

/** OCEN's participant registry. */
export class Participants {
  readonly #stored: Collection<Stored>;
  readonly #byClientId: Collection<string>;

  constructor(table: Table) {
    this.#stored = new Collection(table, "ocen");
    this.#byClientId = new Collection(table, "ocen-clients");
  }

  async find(id: string): Promise<Participant | undefined> {
    return UUID.test(id) ? (await this.#stored.get(id))?.participant : undefined;
  }

  async get(id: string, type?: ParticipantType): Promise<Participant> {
    const { participant, earlierKeys } = (UUID.test(id) && (await this.#stored.get(id))) || {};
    if (!participant || (type && participant.type !== type)) throw unknown(id);
    return { ...participant, earlierKeys };
  }

  async all(): Promise<Participant[]> {
    return (await this.#stored.all()).map(({ participant }) => participant);
  }

  page(cursor: string | undefined): Promise<Page<Participant & { client_id: string }>> {
    return this.#stored.page(cursor, async ({ participant, clientId }) => ({ ...participant, client_id: clientId }));
  }

  /**
   * The participant whose credentials these are, whatever its status. An expired secret gives `"replaced"`, which does
   * not count as a guess.
   */
  async authenticate(clientId: string, secret: string, now: number): Promise<Participant | "replaced" | undefined> {
    const id = UUID.test(clientId) ? await this.#byClientId.get(clientId) : undefined;
    const stored = id === undefined ? undefined : await this.#stored.get(id);
    const held = stored?.secrets.find(({ digest }) => isSame(digest, digestOf(secret)));
    if (!held) return undefined;
    return now < (held.until ?? Number.POSITIVE_INFINITY) ? stored?.participant : "replaced";
  }

  /** `id` is for a participant that has one from another registry. */
  async onboard(
    type: ParticipantType,
    document: unknown,
    now: number,
    id: string = randomUUID(),
  ): Promise<Credentials> {
    const [clientId, secret] = [randomUUID(), newSecret()];
    const times = { createdOn: formatTime(now), updatedOn: formatTime(now) };
    const participant: Participant = { id, type, status: "ACTIVE", ...parseOnboarding(type, document), ...times };
    await this.#byClientId.put(clientId, id);
    const fresh = { participant, clientId, secrets: [{ digest: digestOf(secret) }] };
    if ((await this.#stored.update(id, (held) => (held ? undefined : fresh)))?.clientId !== clientId) {
      await this.#byClientId.delete(clientId);
      throw new Conflict(`There is a participant ${id} already.`);
    }
    return { id, client_id: clientId, client_secret: secret };
  }

  /** Replaces the fields in `changes`. An entry that was read may be sent back whole. */
  async change(id: string, changes: JsonObject, actor: Actor, now: number): Promise<Participant> {
    const { participant } = await this.#update(id, (held) => {
      const before = held.participant;
      const {
        id: sameId,
        type,
        status: wanted,
        createdOn: _,
        updatedOn: __,
        earlierKeys: ___,
        ...fields
      } = { ...before, ...changes };
      if (sameId !== id || type !== before.type)
        throw new InvalidRequest("The document: id and type cannot be changed.");
      const checked = parseWith(z.object({ status }), { status: wanted }, "The document");
      // The stored status is checked too, since the participant may have been blocked after its request was admitted.
      if (actor.by === "participant" && (checked.status !== "ACTIVE" || before.status !== "ACTIVE")) {
        throw new Forbidden("The document: status: only the registry's operator may change it.");
      }
      const { createdOn } = before;
      const after = { id, type, ...checked, ...parseOnboarding(type, fields), createdOn, updatedOn: formatTime(now) };
      const fixed = actor.by === "operator" ? [] : actor.fixedIps ? (["name", "ips"] as const) : (["name"] as const);
      const touched = fixed.find((field) => JSON.stringify(after[field]) !== JSON.stringify(before[field]));
      if (touched) throw new Forbidden(`The document: ${touched}: only the registry's operator may change it.`);
      return { ...held, participant: after, earlierKeys: keysBefore(held, after, MAX_EARLIER_KEYS[actor.by]) };
    });
    return participant;
  }

  /** Makes a new secret. The one before it works for `overlap` more seconds, and any earlier one no longer. */
  async rotateSecret(id: string, overlap: number, now: number): Promise<Credentials> {
    const secret = newSecret();
    const fresh = { digest: digestOf(secret) };
    const { clientId } = await this.#update(id, (held) => {
      const before = held.secrets.filter(({ digest }) => digest !== fresh.digest).slice(0, 1);
      return { ...held, secrets: [fresh, ...before.map(({ digest }) => ({ digest, until: now + overlap }))] };
    });
    return { id, client_id: clientId, client_secret: secret };
  }

  async offboard(id: string): Promise<Participant> {
    const held = UUID.test(id) ? await this.#stored.get(id) : undefined;
    if (!held) throw unknown(id);
    await this.#stored.delete(id);
    await this.#byClientId.delete(held.clientId);
    return held.participant;
  }

  async #update(id: string, change: (held: Stored) => Stored): Promise<Stored> {
    const stored = UUID.test(id) ? await this.#stored.update(id, (held) => held && change(held)) : undefined;
    if (!stored) throw unknown(id);
    return stored;
  }
}

/** What a participant once signed must stay verifiable, so a key that is replaced is kept. */
function keysBefore({ participant, earlierKeys }: Stored, after: Participant, most: number): EarlierKey[] | undefined {
  const key = publicKeyOf(participant.certificate);
  if (key.equals(publicKeyOf(after.certificate))) return earlierKeys;
  const held = earlierKeys ?? [];
  if (held.length >= most) throw new Conflict(`The participant has had ${most} keys. Ask the registry's operator.`);
  const certificate = { ...key.export({ format: "jwk" }), kid: participant.certificate.kid } as JsonObject;
  return [...held, { certificate, from: held.at(-1)?.until ?? participant.createdOn, until: after.updatedOn }];
}

function unknown(id: string): NotFound {
  return new NotFound(`There is no such participant as ${quote(id)}.`);
}
