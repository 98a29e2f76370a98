import { Resolver } from "node:dns/promises";
import { isIP } from "node:net";
import { rootCertificates } from "node:tls";
import { Agent } from "undici";
import { hostOf } from "../group/address.ts";
import { quote } from "../input/text.ts";
import { exchange, type IncomingReply, type OutgoingRequest, TIMEOUT, Unreachable } from "./client.ts";
import { isLoopbackAddress, isLoopbackHost, isPublicAddress } from "./public-address.ts";

/** The `fetch` part of the configuration, with its certificates as PEM text. */
export interface FetchSettings {
  addresses: "public" | "loopback";
  /** The root certificates that are trusted besides the system's. */
  trustAnchors: string[];
}

export type Resolve = (host: string) => Promise<string[]>;

// `lookup` has no time limit, and holds one of the few threads that the whole process shares.
const resolveByDns: Resolve = async (host) => {
  const resolver = new Resolver({ timeout: 1500, tries: 2 });
  const answers = await Promise.allSettled([resolver.resolve4(host), resolver.resolve6(host)]);
  return answers.flatMap((answer) => (answer.status === "fulfilled" ? answer.value : []));
};

/** Fetches URLs that other people chose: https only, bounded, without redirects, and never from inside our network. */
export class GuardedFetcher {
  readonly #settings: FetchSettings;
  readonly #resolve: Resolve;

  constructor(settings: FetchSettings, resolve = resolveByDns) {
    this.#settings = settings;
    this.#resolve = resolve;
  }

  /** Whether this fetcher reaches only loopback addresses. */
  get isLocal(): boolean {
    return this.#settings.addresses === "loopback";
  }

  /** Throws Unreachable when there is no reply. */
  async fetch(
    url: string,
    request: Omit<OutgoingRequest, "origin" | "path"> = { method: "GET" },
  ): Promise<IncomingReply> {
    const { protocol, origin, pathname, search, username, password } = URL.canParse(url)
      ? new URL(url)
      : new URL("invalid:");
    if (protocol !== "https:" || username || password)
      throw new Unreachable(`${quote(url)} is not an https URL without credentials`);
    const signal = request.signal ?? AbortSignal.timeout(TIMEOUT);
    const addresses = (await this.addressesOf(hostOf(origin))).map((address) => ({ address, family: isIP(address) }));
    const { trustAnchors } = this.#settings;
    const dispatcher = new Agent({
      connect: {
        ca: trustAnchors.length > 0 ? [...rootCertificates, ...trustAnchors] : undefined,
        autoSelectFamily: true,
        // The name is not resolved again, since its owner could answer differently the second time.
        lookup: (_host, _options, done) => done(null, addresses),
      },
    });
    try {
      return await exchange(dispatcher, { maxMebibytes: 1, ...request, signal, origin, path: pathname + search });
    } finally {
      await dispatcher.destroy();
    }
  }

  /** Where a host is, provided that all its addresses are allowed. */
  async addressesOf(host: string): Promise<string[]> {
    const kind = this.#settings.addresses;
    const byName = async (): Promise<string[]> => {
      if (isLoopbackHost(host)) return ["127.0.0.1"];
      return kind === "public" ? this.#resolve(host).catch(() => []) : [];
    };
    const addresses = isIP(host) ? [host] : await byName();
    if (addresses.length > 0 && addresses.every(kind === "public" ? isPublicAddress : isLoopbackAddress))
      return addresses;
    throw new Unreachable(`${quote(host)} does not lead to ${kind} addresses only`);
  }
}
