import { Unreachable } from "../platform/http/client.ts";
import type { GuardedFetcher } from "../platform/http/guarded-fetcher.ts";
import { decodeText } from "../platform/input/files.ts";
import { parseJson } from "../platform/input/json.ts";
import { InvalidRequest, Refusal, TooLarge } from "../platform/input/refusal.ts";
import { parseWith } from "../platform/input/schema.ts";
import { SECONDS_PER_DAY } from "../platform/time/time.ts";
import { allFinished } from "../platform/time/work.ts";
import { apiUrlOf, type Rsd, rsdSchema } from "./rsd.ts";
import { serviceAt } from "./services.ts";
import type { EduIdStore, Service } from "./store.ts";
import { handleOf } from "./tokens.ts";
import { comparable } from "./urls.ts";

export interface StoredRsd {
  /** The last good copy, as JSON text, and when it was fetched. */
  text?: string;
  fetchedAt?: number;
  /** Why the latest attempt failed. */
  error?: string;
}

const RSDS = "eduid#rsds";
const MAX_RSD_BYTES = 128 * 1024;
const MAX_REPLY_BYTES = 2_500_000;
const RETRY_SECONDS = 3600;
const PER_RUN = 200;

/** Protocol discovery: the services' RSDs, kept fresh. */
export class Protocols {
  readonly #store: EduIdStore;

  constructor(store: EduIdStore) {
    this.#store = store;
  }

  stateOf({ uuid }: Service): Promise<StoredRsd | undefined> {
    return this.#store.table.get({ pk: RSDS, sk: handleOf(uuid) });
  }

  /** Fetches a service's RSD. A failure is noted, and leaves the last good copy. */
  async refresh(fetcher: GuardedFetcher, service: Service, now: number): Promise<void> {
    const save = (change: (held?: StoredRsd) => StoredRsd, delay: number): Promise<unknown> =>
      this.#store.table.update<StoredRsd>({ pk: RSDS, sk: handleOf(service.uuid) }, (held) => ({
        data: change(held),
        queue: RSDS,
        dueAt: (now + delay) * 1000,
      }));
    try {
      const text = await this.#fetch(fetcher, service);
      await save(() => ({ text, fetchedAt: now }), SECONDS_PER_DAY);
    } catch (error) {
      if (!(error instanceof Refusal || error instanceof Unreachable)) throw error;
      const stillGood = (held?: StoredRsd): StoredRsd =>
        held?.text && isOwn(JSON.parse(held.text), service) ? held : {};
      await save((held) => ({ ...stillGood(held), error: error.message }), RETRY_SECONDS);
    }
  }

  async refreshDue(fetcher: GuardedFetcher, now: number): Promise<void> {
    const { table, services } = this.#store;
    await allFinished(
      (await table.due(RSDS, now * 1000, PER_RUN)).map(async (key) => {
        const service = await services.get(key.sk);
        await (service ? this.refresh(fetcher, service, now) : table.put({ ...key, data: {}, ttl: now }));
      }),
    );
  }

  async forget({ uuid }: Service): Promise<void> {
    await this.#store.table.delete({ pk: RSDS, sk: handleOf(uuid) });
  }

  /** "Service Mode": the RSDs of those among these home pages that have one. */
  async ofServices(urls: string[]): Promise<Rsd[]> {
    const services = await Promise.all(urls.map((url) => serviceAt(this.#store, url)));
    const distinct = new Map(services.flatMap((service) => (service ? [[service.uuid, service]] : [])));
    const texts = await Promise.all(
      [...distinct.values()].map(async (each) => withHomePage((await this.stateOf(each))?.text, each)),
    );
    return withinLimit(texts.flat()).map((text) => JSON.parse(text));
  }

  /** "Protocol Mode": the RSDs that have all of these protocols. */
  async withProtocols(protocols: string[]): Promise<Rsd[]> {
    const texts: string[] = [];
    for await (const batch of this.#store.table.query<StoredRsd>(RSDS)) {
      const matching = batch.filter(({ data: { text } }) => {
        const rsd: Rsd | undefined = text && JSON.parse(text);
        return rsd && protocols.every((protocol) => apiUrlOf(rsd, protocol) !== undefined);
      });
      const live = await this.#store.services.getMany(matching.map(({ sk }) => sk));
      const byHandle = new Map(matching.map(({ sk, data }) => [sk, data.text]));
      texts.push(...live.flatMap((service) => withHomePage(byHandle.get(handleOf(service.uuid)), service)));
      withinLimit(texts);
    }
    return texts.map((text) => JSON.parse(text));
  }

  async #fetch(fetcher: GuardedFetcher, service: Service): Promise<string> {
    const { status, body } = await fetcher.fetch(service.rsdUrl, {
      method: "GET",
      headers: { accept: "application/x-rsd+json, application/json" },
    });
    if (status !== 200) throw new InvalidRequest(`Its server answered ${status}.`);
    if (body.length > MAX_RSD_BYTES) throw new TooLarge("The RSD is larger than the limit of 128 KiB.");
    const document = parseJson(decodeText(body, "The RSD"), "The RSD");
    if (!isOwn(parseWith(rsdSchema, document, "The RSD"), service))
      throw new InvalidRequest("The RSD: homePageLink: must be the service's own mainurl.");
    const text = JSON.stringify(document);
    if (Buffer.byteLength(text) > 2 * MAX_RSD_BYTES) throw new TooLarge("The RSD is larger than the limit of 128 KiB.");
    return text;
  }
}

/**
 * Fills in an RSD's `homePageLink`, which is optional. An app needs it to tell whose RSD this is, and to resolve its
 * links.
 */
function withHomePage(text: string | undefined, { mainUrl }: Service): string[] {
  return text ? [JSON.stringify({ homePageLink: mainUrl, ...JSON.parse(text) })] : [];
}

// Apps identify a service by `homePageLink`, so a false one would send one service's credentials to another's
// endpoints.
function isOwn({ homePageLink }: Rsd, { mainUrl }: Service): boolean {
  return comparable(homePageLink ?? mainUrl) === comparable(mainUrl);
}

function withinLimit(texts: string[]): string[] {
  if (texts.reduce((bytes, text) => bytes + Buffer.byteLength(text), 0) <= MAX_REPLY_BYTES) return texts;
  throw new TooLarge("These RSDs are larger than the limit of 2.5 MB for one reply. Ask for less.");
}
