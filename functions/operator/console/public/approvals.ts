import canonicalize from "canonicalize";
import { digestOf as digestOfHash } from "../../../../shared/fsc/contract/contract.ts";
import type { ContractView } from "../../../../shared/fsc/operator/contracts.ts";
import { Conflict, NotFound, Refusal } from "../../../../shared/platform/input/refusal.ts";
import { digestOf } from "../../../../shared/platform/keys/secrets.ts";
import { type Item, type Key, REMOVE } from "../../../../shared/platform/table/table.ts";
import { SECONDS_PER_DAY } from "../../../../shared/platform/time/time.ts";
import { recorded } from "../../../runtime/audited.ts";
import { assertMay, type Person } from "../../../runtime/caller.ts";
import type { ConsoleUse } from "../../../runtime/operation.ts";
import type { Runtime } from "../../../runtime/runtime.ts";
import { part } from "../../../runtime/settings.ts";
import type { AdminRelay, Call } from "./admin-relay.ts";
import { rulesOf } from "./sessions.ts";

/** The call that the first of two people has agreed to. */
export interface Approval {
  /** One Contract, or one Service, has one approval at a time. */
  id: string;
  /** Of the Contract, if the call names one. */
  hash?: string;
  call: Call & { body?: Terms };
  by: Person;
  /** Unix seconds. */
  at: number;
}

/** What the bodies of such calls may hold. */
interface Terms {
  days?: number;
  peerId?: string;
  service?: string;
  serviceDelegator?: string | false;
}

type Stored = Approval & { rules: string };

const PARTITION = "console#approvals";
const KEPT_SECONDS = 7 * SECONDS_PER_DAY;
const MAX_LISTED = 1000;

/** Has an acceptance signed only when two different people have asked for the very same. */
export class Approvals {
  readonly #runtime: Runtime;
  readonly #admin: AdminRelay;
  readonly #rules: string;

  constructor(runtime: Runtime, admin: AdminRelay) {
    this.#runtime = runtime;
    this.#admin = admin;
    this.#rules = rulesOf(part(runtime.settings, "console"));
  }

  /** The admin API's reply if `person` is the second. Otherwise their approval is noted, and there is none. */
  async approve(asked: Approval["call"], use: ConsoleUse, person: Person, now: number): Promise<string | undefined> {
    const { table } = this.#runtime;
    const hash = asked.parameters.hash === undefined ? undefined : await this.#openContract(asked, person);
    const { route, body } = asked;
    const parameters = hash ? { hash: digestOfHash(hash) } : asked.parameters;
    const id = digestOf(hash ?? JSON.stringify([route, parameters, body?.peerId, body?.service]));
    const call = { route, parameters, body };

    // It is taken before it is used, so that it is used once.
    let first: Stored | undefined;
    await table.update<Stored>(keyOf(id), (held) => {
      first = held && this.#holds(held, now) && canonicalize(held.call) === canonicalize(call) ? held : undefined;
      if (first?.by.sub !== person.sub) return first && REMOVE;
      throw new Refusal(409, "ERROR_CODE_SAME_PERSON", "You have approved this already. Somebody else has to, too.");
    });
    if (first) return this.#use(first, person);

    assertMay(person.role, use, body);
    const data: Stored = { id, hash, call, by: person, at: now, rules: this.#rules };
    await this.#record("approve", data, person, () => table.put(itemOf(data)));
    return undefined;
  }

  async withdraw(id: string, person: Person): Promise<void> {
    const { table } = this.#runtime;
    const held = await table.get<Stored>(keyOf(id));
    if (!held) throw new NotFound("There is no such approval.");
    await this.#record("withdraw", held, person, () => table.delete(keyOf(id)));
  }

  async list(now: number): Promise<Approval[]> {
    const approvals: Stored[] = [];
    for await (const batch of this.#runtime.table.query<Stored>(PARTITION, { batchSize: MAX_LISTED })) {
      approvals.push(...batch.flatMap(({ data }) => (this.#holds(data, now) ? data : [])));
      if (approvals.length >= MAX_LISTED) break;
    }
    return approvals.map(({ rules: _, ...approval }) => approval);
  }

  /** The whole hash of the Contract that a call names, since the start of one and a Grant's hash name it too. */
  async #openContract({ route, parameters }: Call, person: Person): Promise<string> {
    const read = { route: "GET /contracts/{hash}", parameters };
    const { hash, state, awaiting }: ContractView = JSON.parse(await this.#admin.send(read, person));
    if (route.endsWith("/renew")) {
      if (state === "valid" || state === "expired") return hash;
      throw new Conflict(`This Contract is ${state}, so it cannot be renewed.`);
    }
    if (state === "proposed" && awaiting.includes(part(this.#runtime.settings, "fsc").peerId)) return hash;
    throw new Conflict("This Contract does not await your decision.");
  }

  async #use(first: Stored, second: Person): Promise<string> {
    return this.#admin.send(first.call, second, first.by).catch(async (error: unknown) => {
      // After any other failure it may have been signed.
      if (error instanceof Refusal && error.status < 500) await this.#runtime.table.create(itemOf(first));
      throw error;
    });
  }

  #holds({ rules, at }: Stored, now: number): boolean {
    return rules === this.#rules && now < at + KEPT_SECONDS;
  }

  #record(what: string, { hash, call }: Approval, by: Person, run: () => Promise<unknown>): Promise<unknown> {
    const { route, parameters, body: { service, ...terms } = {} } = call;
    const detail = route.split("/").at(-1);
    const facts = Object.fromEntries(Object.entries(terms).map(([name, value]) => [name, String(value)]));
    const subject = hash ?? parameters.name ?? service;
    const entry = { actor: by.name, person: by.sub, action: `console ${what}`, subject, detail, facts };
    return recorded(this.#runtime, entry, run, () => ({}));
  }
}

function keyOf(id: string): Key {
  return { pk: PARTITION, sk: id };
}

function itemOf(data: Stored): Item<Stored> {
  return { ...keyOf(data.id), data, ttl: data.at + KEPT_SECONDS };
}
