import { TLSSocket } from "node:tls";
import type { GrantRoute } from "../../../shared/fsc/calls/router.ts";
import { InvalidRequest } from "../../../shared/platform/input/refusal.ts";
import { quote } from "../../../shared/platform/input/text.ts";
import { recent } from "../../../shared/platform/time/cache.ts";
import type { Exchange } from "../../downstream/exchange.ts";
import { Buffers } from "../../message/buffers.ts";
import type { Transport } from "../../upstream/transport.ts";
import { CpuShare } from "./cpu-share.ts";
import { rewriting } from "./transport.ts";

// The host is written into JSON and XML as it is, so it may hold nothing that those would have to escape.
const PLAIN_HOST = /^(?:[\w.-]{1,253}|\[[\da-f:.]{2,45}\])(?::\d{1,5})?$/i;

/** Rewrites the calls on the links that have a public URL, within the memory budgets of one task. */
export class LinkRewriter {
  // A Brotli window may take 16 MiB. There is room for two, so that one Peer cannot take it all.
  readonly #budgets = { bodies: new Buffers(24 << 20), windows: new Buffers(32 << 20) };
  readonly #shares = recent<CpuShare>(2000);

  /** Returns the function that wraps the call's transport, or undefined if its link has no public URL. */
  wrapperFor(
    exchange: Exchange,
    { grant, prefix, publicUrl }: GrantRoute,
  ): ((next: Transport) => Transport) | undefined {
    if (publicUrl === undefined) return undefined;
    const { name, peerId } = grant.service;
    const linkUrl = originOf(exchange) + prefix;
    const cpu = this.#shares.get(peerId) ?? new CpuShare();
    this.#shares.set(peerId, cpu);
    return (next) =>
      rewriting(next, {
        publicUrl,
        linkUrl,
        service: `The Service ${quote(name)} of Peer ${quote(peerId)}`,
        cpu,
        claim: (budget, most, signal) => this.#budgets[budget].claim(peerId, most, signal),
      });
  }
}

/** The Outway's origin as this client names it. */
function originOf({ headers: { host = "" }, socket }: Exchange): string {
  const url = `${socket instanceof TLSSocket ? "https" : "http"}://${host}`;
  if (PLAIN_HOST.test(host) && URL.canParse(url)) return new URL(url).origin;
  throw new InvalidRequest("This link has a public URL, so a request needs a Host with a plain host name and port.");
}
