import type { Server, Socket } from "node:net";
import { TLSSocket, type TlsOptions } from "node:tls";
import type { ErrorDomain } from "../../shared/fsc/errors.ts";
import type { LocalPeer } from "../../shared/fsc/local-peer.ts";
import { InvalidRequest } from "../../shared/platform/input/refusal.ts";
import type { JobQueue } from "../../shared/platform/time/queue.ts";
import { OpenCalls } from "../call/open-calls.ts";
import { Outcomes } from "../call/outcomes.ts";
import { Refusals } from "../call/refusals.ts";
import type { Decide } from "../call/route.ts";
import { closingNotice } from "../message/closing-notice.ts";
import { assertNoNtlm } from "../message/connection-auth.ts";
import { MAX_FIELDS, MAX_HEAD_BYTES } from "../message/headers.ts";
import { Clients } from "../serving/clients.ts";
import { HANDSHAKE_TIMEOUT } from "../serving/handshakes.ts";
import { connectionEvent, type Endpoint, HEADERS_TIMEOUT, listenWith, type Running } from "../serving/listener.ts";
import { reportMetrics } from "../serving/metrics.ts";
import { endOfTurn } from "../serving/turn.ts";
import type { Exchange } from "./exchange.ts";
import { tooManyHeaders } from "./http1/connection.ts";
import { createHttp1Server, noConnect } from "./http1/server.ts";
import { acceptHttp2, sniff } from "./http2/accept.ts";

/** How much a paused socket still reads. */
export const READ_AHEAD = { highWaterMark: 16 * 1024 };

export const PROXY_TLS_OPTIONS: TlsOptions = {
  ...READ_AHEAD,
  ALPNProtocols: ["h2", "http/1.1"],
  handshakeTimeout: HANDSHAKE_TIMEOUT,
  noDelay: true,
};

export interface Proxy {
  domain: ErrorDomain;
  peer: LocalPeer;
  decide: Decide;
  /** Tells when the queued table reads of `decide` last made progress, so that a waiting call does not time out. */
  loads: Pick<JobQueue, "movedAt">;
}

/**
 * Runs a server as a proxy, for HTTP/1.1 and HTTP/2 on one port. What is malformed is refused here, and the rest is
 * decided and then forwarded.
 */
export async function serveAsProxy(server: Server, endpoint: Endpoint, proxy: Proxy): Promise<Running> {
  const { domain, peer, decide } = proxy;
  const refusals = new Refusals(domain, peer);
  const outcomes = new Outcomes(peer, domain === "ERROR_DOMAIN_INWAY" ? "incoming" : "outgoing");
  const calls = new OpenCalls(refusals, outcomes, proxy.loads, peer.settings);
  const clients = new Clients(2 * peer.settings.maxOpenCalls);

  const onExchange = async (exchange: Exchange): Promise<void> => {
    const start = performance.now();
    const call = calls.add(exchange);
    await endOfTurn();
    try {
      call.about.target = targetOf(exchange);
      call.forward(await decide(call, call.about.target));
    } catch (error) {
      call.refuse(error);
    }
    // The metric is the proxy's own latency, so it leaves out the time that the Service takes.
    peer.meter.request(performance.now() - start);
  };

  const http1 = createHttp1Server(refusals, onExchange);
  // Only the Inway sends a closing notice. An Outway understands it, while ordinary clients expect a plain close.
  const notice = domain === "ERROR_DOMAIN_INWAY" ? refusals.format(closingNotice()) : "";
  server.on(connectionEvent(server), (socket: Socket) => {
    const client = clients.add(socket);
    const serve = (isHttp2: boolean): void => (isHttp2 ? acceptHttp2(client, onExchange) : http1.accept(client));
    client.closingNotice = notice;
    client.isShared = domain === "ERROR_DOMAIN_INWAY";
    if (socket.destroyed) return;
    if (socket instanceof TLSSocket) serve(socket.alpnProtocol === "h2");
    else sniff(socket, HEADERS_TIMEOUT, (isHttp2) => (socket.writable ? serve(isHttp2) : socket.destroy()));
  });

  const listener = await listenWith(server, endpoint, clients);
  const metrics = reportMetrics(peer.meter, () => outcomes.report());
  return {
    async close(grace = 0): Promise<void> {
      const deadline = performance.now() + grace;
      calls.webSockets.drain();
      await listener.close(grace);
      http1.close();
      await calls.close(deadline);
      await outcomes.close();
      await metrics.close();
    },
  };
}

function targetOf({ method, url, headers, rawHeaders, isHttp2, takesInterim }: Exchange): string {
  if (isHttp2 && isTooLarge(url, rawHeaders)) throw tooManyHeaders();
  if (method === "CONNECT") throw noConnect();
  const codings = headers["transfer-encoding"];
  // Any other coding would be lost along with the header that names it.
  if (codings !== undefined && (codings.toLowerCase() !== "chunked" || !takesInterim)) {
    throw new InvalidRequest("The only Transfer-Encoding that is supported is chunked, in HTTP/1.1.");
  }
  if (headers.host === undefined && takesInterim && !isHttp2) throw new InvalidRequest("The request has no Host.");
  // RFC 9112, section 3.2. The values of a repeated header are joined by a comma, which no host has.
  if (headers.host?.includes(",")) throw new InvalidRequest("The request has more than one Host.");
  if (headers.authorization !== undefined) assertNoNtlm(headers.authorization);
  if (url.startsWith("/")) return url;
  // A client that has the Outway set as its HTTP proxy sends a whole URL. The Grant says where it goes, not the host.
  const rest = /^https?:\/\/[^/?]*(.*)$/is.exec(url)?.[1];
  if (rest === undefined) throw new InvalidRequest("The request's target must be a path.");
  return rest.startsWith("/") ? rest : `/${rest}`;
}

/** Measures a request's head as Node's HTTP/1.1 parser does. */
function isTooLarge(url: string, headers: string[]): boolean {
  return (
    headers.length > 2 * MAX_FIELDS || headers.reduce((size, text) => size + text.length, url.length) >= MAX_HEAD_BYTES
  );
}
