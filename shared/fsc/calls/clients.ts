import { quote } from "../../platform/input/text.ts";
import { digestOf } from "../../platform/keys/secrets.ts";
import { unixNow } from "../../platform/time/time.ts";
import { accessId, accessIdOf, termsOf } from "../access/access.ts";
import { withBinding } from "../access/binding.ts";
import { boundAccess, takesTerms } from "../access/link.ts";
import type { ConnectionGrant } from "../contract/contract.ts";
import { FscError } from "../errors.ts";
import type { LocalPeer } from "../local-peer.ts";
import type { Link, OutwayClient } from "../store/records.ts";
import { TableCache, type TableWatcher } from "./table-cache.ts";

/** A client key consists of this prefix, the client's name, a dot and a secret. */
export const KEY_PREFIX = "pwk_";

/** A client whose key has been checked. */
export interface KnownClient {
  name: string;
  keys: OutwayClient["keys"];
  links: Link[];
}

/** How long a client with an unbound link is cached. The feed of changes does not tell when that link is bound. */
const UNBOUND_SECONDS = 2;

const KEY = /^(?:Bearer +)?(pwk_([\w.-]{1,100})\.[\w-]{43})$/i;

/** Authenticates our own clients at the Outway by their keys. */
export class ClientGuard {
  readonly #isRequired: boolean;
  readonly #clients: TableCache<KnownClient | undefined>;

  constructor(peer: LocalPeer, watcher: TableWatcher) {
    this.#isRequired = peer.settings.outwayAuth === "required";
    this.#clients = new TableCache(watcher, async (name) => {
      const client = await peer.clients.get(name);
      if (!client) return { value: undefined };
      const stored = await peer.links.getMany(client.links);
      const links = await Promise.all(stored.map((link) => withBinding(peer, link, unixNow())));
      const subjects = [peer.clients.subjectOf(name), ...client.links.map((link) => peer.links.subjectOf(link))];
      const until = links.every(({ bound }) => bound) ? undefined : Date.now() / 1000 + UNBOUND_SECONDS;
      return { value: { name, keys: client.keys, links }, subjects, until };
    });
  }

  /**
   * The key that has to be checked, if any, from `Peerway-Key` and `Proxy-Authorization`. Where keys are optional, the
   * latter may be meant for another proxy, and is ignored unless it has our prefix.
   */
  keyIn(own: string | undefined, ofProxy: string | undefined): string | undefined {
    return own ?? (this.#isRequired || ofProxy?.includes(KEY_PREFIX) ? (ofProxy ?? "") : undefined);
  }

  async identify(header: string, now: number): Promise<KnownClient> {
    const [, key = "", name] = KEY.exec(header) ?? [];
    const client = name === undefined ? undefined : await this.#clients.get(name);
    // The comparison need not be constant-time, because the timing of comparing digests reveals nothing about a key.
    const digest = digestOf(key);
    if (client?.keys.some((held) => held.digest === digest && now < (held.until ?? Number.POSITIVE_INFINITY)))
      return client;
    const message = header
      ? "The client's key is not, or no longer, valid."
      : "This Outway needs a key, as Peerway-Key: KEY.";
    throw new FscError("ERROR_CODE_CLIENT_KEY_REQUIRED", message);
  }
}

// Caches the results of `mayUse`, which each cost several digests, until the client is reloaded from the table.
const verdicts = new WeakMap<KnownClient, Map<string, boolean>>();

/** Whether one of a client's links is bound to this Grant's access, and takes its properties. */
function mayUse(client: KnownClient, grant: ConnectionGrant): boolean {
  const known = verdicts.get(client) ?? new Map<string, boolean>();
  let verdict = known.get(grant.hash);
  if (verdict === undefined) {
    const [id, terms] = [accessIdOf(grant), termsOf(grant)];
    verdict = client.links.some((link) => {
      const access = boundAccess(link, grant.outway.peerId);
      return access !== undefined && accessId(access) === id && takesTerms(link, terms);
    });
    verdicts.set(client, known.set(grant.hash, verdict));
  }
  return verdict;
}

/** Refuses a client whose key does not open this link, or for a call without one, this Grant. */
export function assertOpens(client: KnownClient, grant: ConnectionGrant, link?: string): void {
  const opens = link === undefined ? mayUse(client, grant) : client.links.some(({ name }) => name === link);
  if (!opens) throw notItsLink(client);
}

export function notItsLink({ name }: KnownClient): FscError {
  return new FscError(
    "ERROR_CODE_LINK_NOT_ALLOWED",
    `The key of the client ${quote(name)} opens only its own links, and this call is for none of them.`,
  );
}
