import { InvalidRequest, Refusal } from "../../platform/input/refusal.ts";
import { digestOf } from "../../platform/keys/secrets.ts";
import { Collection } from "../../platform/table/collection.ts";
import { CLOCK_SKEW, formatTime } from "../../platform/time/time.ts";
import type { AuthService } from "../auth-service.ts";
import { derivedKey, isMacOf, macBaseOf, macOf } from "../protocol/mac.ts";
import { formatMasterSec, type MasterSec, parseSec } from "../protocol/message.ts";
import { decodeRedirect, encodeRedirect, isRecent, REDIRECT_SECONDS } from "../protocol/redirect.ts";
import type { AuthInfo } from "../protocol/types.ts";
import type { BoundGroup } from "./access.ts";

/** What a Service asks of its users, and the one URL that they are sent back to. */
export interface Template {
  id: string;
  service: AuthInfo;
  groups: BoundGroup[];
  resultUrl: string;
}

/** The parameters of the key that signed a Service's redirect. The redirect back is signed with the same key. */
export type Signing = Omit<MasterSec, "sig">;

/** What a Service's signed redirect asks for. */
export interface AuthQuery {
  template: Template;
  nonce: string;
  signing: Signing;
}

/** A refusal that is shown to a person on a page. */
export class PageError extends Refusal {
  constructor(message: string, status = 400) {
    super(status, "ERROR_CODE_PAGE", message);
  }
}

const MAX_TEMPLATES = 100;

export function templatesOf({ table }: AuthService): Collection<Template> {
  return new Collection(table, "futoin#templates");
}

export async function saveTemplate(auth: AuthService, template: Template): Promise<void> {
  await templateIdsOf(auth).update(template.service.local_id, (held = []) => {
    if (held.includes(template.id)) return undefined;
    if (held.length >= MAX_TEMPLATES)
      throw new InvalidRequest(`A Service can have ${MAX_TEMPLATES} templates. Use one of their names again.`);
    return [...held, template.id];
  });
  await templatesOf(auth).put(template.id, template);
}

export async function removeTemplates(auth: AuthService, localId: string): Promise<void> {
  for (const id of (await templateIdsOf(auth).get(localId)) ?? []) await templatesOf(auth).delete(id);
  await templateIdsOf(auth).delete(localId);
}

/** The IDs of each Service's templates, by its local ID. Templates that release d288d9a stored are not listed. */
function templateIdsOf({ table }: AuthService): Collection<string[]> {
  return new Collection(table, "futoin#template-ids");
}

/** Whether a Service sends its visitors here, each of whom then sees the ID of its master secret. */
export async function usesSignOn(auth: AuthService, localId: string): Promise<boolean> {
  if (await templateIdsOf(auth).get(localId)) return true;
  for await (const batch of templatesOf(auth).query({})) {
    if (batch.some(({ data }) => data.service.local_id === localId)) return true;
  }
  return false;
}

/** Derives a template's ID from its Service and name, so that using a name again replaces the template. */
export function templateId(service: string, name: string): string {
  return Buffer.from(digestOf(`${service} ${name}`), "base64url")
    .subarray(0, 16)
    .toString("base64")
    .slice(0, 22);
}

/** Checks the signed redirect that brings a user here, and uses it up. */
export async function acceptQuery(auth: AuthService, value: string | undefined, now: number): Promise<AuthQuery> {
  const query = decodeRedirect(value) ?? {};
  // A failure counts against nobody: any page can make its visitors' browsers ask this, and a MAC cannot be guessed.
  const found = await verified(auth, query);
  if (!found) throw new PageError("This sign-in link is not valid.");
  if (!isRecent(query.ts, now, CLOCK_SKEW)) throw new PageError("This sign-in link has expired.");
  if (
    !(await auth.table.claim(
      { pk: `futoin#nonces#${found.template.id}`, sk: digestOf(found.nonce) },
      now + 2 * REDIRECT_SECONDS,
    ))
  ) {
    throw new PageError("This sign-in link has been used already.");
  }
  return found;
}

/** The template's own URL, with `fields` signed for its Service. */
export async function signedResultUrl(
  auth: AuthService,
  { resultUrl }: Template,
  signing: Signing,
  fields: Record<string, string>,
  now: number,
): Promise<string> {
  const signer = await keyOf(auth, signing);
  if (!signer) throw new PageError("The service that sent you here can no longer take this sign-in.");
  const payload = { ...fields, ts: formatTime(now), msid: signing.msid };
  const sec = formatMasterSec({ ...signing, sig: macOf(signer, macBaseOf(payload)) });
  return `${resultUrl}${resultUrl.endsWith("=") ? "" : "?q="}${encodeRedirect({ ...payload, sec })}`;
}

async function verified(auth: AuthService, query: Record<string, string>): Promise<AuthQuery | undefined> {
  const sec = parseSec(query.sec);
  if (!sec || !("msid" in sec) || sec.msid !== query.msid || !query.nonce || query.id?.length !== 22) return undefined;
  const [template, signer] = await Promise.all([templatesOf(auth).get(query.id), keyOf(auth, sec)]);
  const isOwn = template && signer?.owner === template.service.local_id && isMacOf(signer, macBaseOf(query), sec.sig);
  const { sig: _, ...signing } = sec;
  return isOwn ? { template, nonce: query.nonce, signing } : undefined;
}

async function keyOf(
  { masters, principals, settings }: AuthService,
  signing: Signing,
): Promise<{ owner: string; algo: Signing["algo"]; key: Buffer } | undefined> {
  const secret = signing.algo !== "HMD5" || settings.allowHmd5 ? await masters.find(signing.msid) : undefined;
  if (!secret || !(await principals.find(secret.owner))?.isEnabled) return undefined;
  return {
    owner: secret.owner,
    algo: signing.algo,
    key: derivedKey(await masters.open(secret), signing, settings.id, "EXPOSED"),
  };
}
