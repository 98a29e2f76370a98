import * as z from "zod";
import { hostOf } from "../platform/group/address.ts";
import { isLoopbackHost } from "../platform/http/public-address.ts";
import { Forbidden, InvalidRequest } from "../platform/input/refusal.ts";
import { parseWith } from "../platform/input/schema.ts";
import { digestOf } from "../platform/keys/secrets.ts";
import { type Key, REMOVE } from "../platform/table/table.ts";
import type { EduIdStore, Service } from "./store.ts";
import { handleOf, type MacToken, mint } from "./tokens.ts";
import { appended, comparable } from "./urls.ts";

/**
 * Reserves a home page for one service. The claim is written before the service, and holds without it for
 * `CLAIM_SECONDS`.
 */
interface Claim {
  handle: string;
  at: number;
}

const CLAIM_SECONDS = 60;
const ENDPOINTS = "eduid#endpoints";

// Apps send grant tokens to these URLs, so plain HTTP is allowed only for a loopback host.
const safeUrl = z
  .string()
  .max(1000)
  .refine(
    (url) =>
      /^https?:\/\/[^\s#@\\\p{Cc}]+$/iu.test(url) &&
      URL.canParse(url) &&
      (/^https/i.test(url) || isLoopbackHost(hostOf(url))),
    "must be an https URL, without credentials or a fragment",
  );

const registration = z.object({
  service_uuid: z.guid("must be a UUID").toLowerCase(),
  name: z.string().min(1).max(255),
  mainurl: safeUrl,
  token_endpoint: safeUrl,
  rsdurl: z.string().min(1).max(1000),
  info: z
    .unknown()
    .optional()
    .refine((info) => (JSON.stringify(info) ?? "").length <= 4096, "is larger than the limit of 4 KiB"),
  audience: z.enum(["mainurl", "token_endpoint"]).default("mainurl"),
});

/** "Federation mode". The same `service_uuid` again, from the same admin, replaces the service, and its token. */
export async function registerService(
  store: EduIdStore,
  document: unknown,
  registeredBy: string,
  now: number,
): Promise<{ service: Service; token: MacToken }> {
  const given = parseWith(registration, document, "The service");
  const { service_uuid: uuid, name, mainurl: mainUrl, token_endpoint: tokenEndpoint } = given;
  const handle = handleOf(uuid);
  const assertOwn = (held: Service | undefined): void => {
    if (held && held.registeredBy !== registeredBy)
      throw new Forbidden("The service: service_uuid: it is another admin's.");
  };
  const before = await store.services.get(handle);
  assertOwn(before);
  await store.table.update<Claim>(claimKey(mainUrl), async (held) => {
    const isTaken =
      held &&
      held.handle !== handle &&
      (now - held.at < CLAIM_SECONDS || isAt(await store.services.get(held.handle), mainUrl));
    if (isTaken) throw new InvalidRequest("The service: mainurl: another service has it.");
    return { data: { handle, at: now } };
  });
  await store.table.put({ ...endpointKey(tokenEndpoint, handle), data: handle });

  const { token, stored } = await mint(store.sealer, "service", handle);
  const more = {
    rsdUrl: appended(mainUrl, given.rsdurl),
    info: JSON.stringify(given.info),
    audience: given[given.audience],
  };
  const service = { uuid, name, mainUrl, tokenEndpoint, ...more, registeredBy, token: stored };
  await store.services.update(handle, (held) => {
    assertOwn(held);
    return service;
  });
  if (before && comparable(before.tokenEndpoint) !== comparable(tokenEndpoint)) {
    await store.table.delete(endpointKey(before.tokenEndpoint, handle));
  }
  if (before && !isAt(before, mainUrl)) await release(store, before);
  return { service, token };
}

export async function removeService(store: EduIdStore, service: Service): Promise<void> {
  await store.services.delete(handleOf(service.uuid));
  await release(store, service);
  await store.table.delete(endpointKey(service.tokenEndpoint, handleOf(service.uuid)));
}

/** The service whose home page this is. */
export async function serviceAt(store: EduIdStore, url: string): Promise<Service | undefined> {
  const claim = await store.table.get<Claim>(claimKey(url));
  const service = claim && (await store.services.get(claim.handle));
  return isAt(service, url) ? service : undefined;
}

/** The service whose token endpoint this is, unless several share it. */
export async function serviceWithEndpoint(store: EduIdStore, url: string): Promise<Service | undefined> {
  const pointers = await store.table.list<string>(ENDPOINTS, { prefix: endpointKey(url, "").sk });
  const services = await store.services.getMany(pointers.map(({ data }) => data));
  const [only, other] = services.filter(({ tokenEndpoint }) => comparable(tokenEndpoint) === comparable(url));
  return other ? undefined : only;
}

/** The four entries by which discovery describes a service. */
export function describeService({ name, mainUrl, tokenEndpoint, info = "{}" }: Service): object {
  return { name, link: mainUrl, token_endpoint: tokenEndpoint, info: JSON.parse(info) };
}

async function release(store: EduIdStore, { uuid, mainUrl }: Service): Promise<void> {
  await store.table.update<Claim>(claimKey(mainUrl), (held) => (held?.handle === handleOf(uuid) ? REMOVE : undefined));
}

function isAt(service: Service | undefined, url: string): boolean {
  return service !== undefined && comparable(service.mainUrl) === comparable(url);
}

function claimKey(url: string): Key {
  return { pk: "eduid#home-pages", sk: digestOf(comparable(url)) };
}

function endpointKey(url: string, handle: string): Key {
  return { pk: ENDPOINTS, sk: `${digestOf(comparable(url))} ${handle}` };
}
