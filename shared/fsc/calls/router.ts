import type { PeerConnections } from "../../platform/http/peer-connections.ts";
import { messageOf } from "../../platform/input/refusal.ts";
import { quote } from "../../platform/input/text.ts";
import { RefreshingCache, recent } from "../../platform/time/cache.ts";
import { JobQueue, SharedReads } from "../../platform/time/queue.ts";
import { formatTime, unixNow } from "../../platform/time/time.ts";
import { accessIdOf } from "../access/access.ts";
import { bind } from "../access/binding.ts";
import type { ConnectionGrant } from "../contract/contract.ts";
import { SERVICE_NAME } from "../contract/service.ts";
import { FscError } from "../errors.ts";
import type { LocalPeer } from "../local-peer.ts";
import { ManagerClient } from "../manager/client.ts";
import type { Link } from "../store/records.ts";
import { assertOpens, type KnownClient, notItsLink } from "./clients.ts";
import { type Choice, chooseByHash, chooseByLink, type PointerSource } from "./grants.ts";
import { type AccessToken, obtainToken } from "./obtain-token.ts";
import { type Loaded, TableCache, type TableWatcher } from "./table-cache.ts";

/** The parts of a request that select a Grant, and the client that its key identified. */
export interface RouteRequest {
  grantHash?: string;
  link?: string;
  target: string;
  client?: KnownClient;
}

export interface GrantRoute {
  grant: ConnectionGrant;
  /** The request target at the Inway, and the path prefix, if any, by which the client named a link. */
  target: string;
  prefix: string;
  /** The link's name if the client chose by one, and its public URL if it has one. */
  link?: string;
  publicUrl?: string;
}

type LinkChoice = Choice & Pick<Link, "createdAt" | "publicUrl">;

const LINK = /^\/([^/?]*)(.*)$/s;
const MIN_TOKEN_SECONDS = 5;
const MAX_TOKEN_SECONDS = 3600;

/** Each provider's Manager has a queue of its own, so one that stalls holds up no other's tokens. */
const TOKENS_AT_ONCE = 16;
const MAX_PROVIDERS = 2000;

/** Finds the Grant and the token for a call. Tokens are bound to a certificate, so each certificate has a router. */
export class OutwayRouter {
  readonly connections: PeerConnections;
  readonly #byHash: TableCache<Choice>;
  readonly #byLink: TableCache<LinkChoice | undefined>;
  readonly #tokens: RefreshingCache<AccessToken>;

  constructor(peer: LocalPeer, connections: PeerConnections, watcher: TableWatcher) {
    const { certificate } = connections;
    const context = { peer, client: new ManagerClient(peer, () => connections) };
    const pointers = new SharedReads<Awaited<ReturnType<PointerSource>>>();
    const pointersTo: PointerSource = (service, endingAfter) =>
      pointers.read(JSON.stringify([service.peerId, service.name, endingAfter]), () =>
        peer.contracts.connectionPointers(service, endingAfter),
      );
    const queues = recent<JobQueue>(MAX_PROVIDERS);
    this.connections = connections;
    this.#byHash = new TableCache(watcher, async (hash) =>
      loaded(await chooseByHash(peer, hash, certificate, unixNow())),
    );
    this.#byLink = new TableCache<LinkChoice | undefined>(watcher, async (name) => {
      const stored = SERVICE_NAME.test(name) ? await peer.links.get(name) : undefined;
      const link = stored && (await bind(peer, stored, unixNow()));
      if (!link) return { value: undefined };
      const choice = await chooseByLink(peer, link, certificate, unixNow(), pointersTo);
      return loaded({ ...choice, createdAt: link.createdAt, publicUrl: link.publicUrl }, peer.links.subjectOf(name));
    });
    this.#tokens = new RefreshingCache({
      load: async (hash) => {
        const grant = usable(await this.#byHash.get(hash), unixNow());
        const queue = queues.get(grant.service.peerId) ?? new JobQueue(TOKENS_AT_ONCE);
        queues.set(grant.service.peerId, queue);
        return queue.run(() => obtainToken(context, grant));
      },
      lifetime: ({ lifetime }) => {
        const milliseconds = Math.min(lifetime, MAX_TOKEN_SECONDS) * 1000;
        return { refreshAfter: milliseconds * 0.6, expireAfter: milliseconds * 0.9 - 1000 };
      },
      onRefreshError: (error) => peer.log.warn("Could not renew a token", { reason: messageOf(error) }),
    });
  }

  /** The client chooses by `Fsc-Grant-Hash`, or else by `Peerway-Link`, or else by the first segment of `target`. */
  async choose({ grantHash, link, target, client }: RouteRequest, now: number): Promise<GrantRoute> {
    if (grantHash !== undefined) {
      const grant = usable(await this.#byHash.get(grantHash.slice(0, 200)), now);
      if (client) assertOpens(client, grant);
      return { grant, target, prefix: "" };
    }
    const [, name = "", rest = ""] = link === undefined ? (LINK.exec(target) ?? []) : [undefined, link, target];
    const own = client?.links.find((each) => each.name === name);
    if (client && !own) throw notItsLink(client);
    const choice = await this.#byLink.get(name.slice(0, 200));
    if (!choice) {
      const message = `There is no link ${quote(name)}. Start the path with a link's name, or send Fsc-Grant-Hash.`;
      throw new FscError("ERROR_CODE_NO_SERVICE_CHOSEN", message);
    }
    // Clients and links are cached separately, so the client's link may be an earlier link with the same name.
    if (client && own?.createdAt !== choice.createdAt) throw notItsLink(client);
    const prefix = link === undefined ? `/${name}` : "";
    return {
      grant: usable(choice, now),
      target: rest.startsWith("/") ? rest : `/${rest}`,
      prefix,
      link: name,
      publicUrl: choice.publicUrl,
    };
  }

  tokenFor(grant: ConnectionGrant): AccessToken | Promise<AccessToken> {
    return this.#tokens.get(grant.hash);
  }

  /** Whether a call that is under way may go on. */
  async isStillValid(grant: ConnectionGrant): Promise<boolean> {
    return "grant" in (await this.#byHash.get(grant.hash));
  }

  /** Drops a token that the Inway refused, so that the next call gets a new one. */
  forget(grant: ConnectionGrant, token: AccessToken): void {
    // A new token is kept: a Service can imitate the Inway's refusal, and each token costs its Peer a signature.
    if (unixNow() - token.obtainedAt >= MIN_TOKEN_SECONDS) this.#tokens.forget(grant.hash, token);
  }
}

function loaded<T extends Choice>(value: T, ...more: string[]): Loaded<T> {
  const choice: Choice = value;
  if (!("grant" in choice)) return { value };
  const { grant, notAfter, nextStart = notAfter } = choice;
  return { value, subjects: [accessIdOf(grant), ...more], until: Math.min(notAfter, nextStart) };
}

function usable(choice: Choice, now: number): ConnectionGrant {
  if ("grant" in choice && now < choice.notAfter) return choice.grant;
  const problem =
    "grant" in choice ? `The Grant's Contract expired at ${formatTime(choice.notAfter)}.` : choice.problem;
  throw new FscError("UNKNOWN_GRANT_HASH_IN_HEADER", problem);
}
