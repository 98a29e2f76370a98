import type { IncomingMessage, Server, ServerResponse } from "node:http";
import type { Socket } from "node:net";
import { type ErrorDomain, FscError } from "../shared/fsc/errors.ts";
import type { LocalPeer } from "../shared/fsc/local-peer.ts";
import { codeOf, InvalidRequest, Refusal } from "../shared/platform/refusal.ts";
import type { Exchange } from "./exchange.ts";
import { Forwarding, type Route } from "./forward.ts";
import { Http1Exchange } from "./http1/exchange.ts";
import { acceptHttp2 } from "./http2/accept.ts";
import { MAX_CONNECTION_AGE } from "./listener.ts";
import { OpenCalls } from "./open-calls.ts";
import { Refusals } from "./refusals.ts";

/** Decides where a call goes, or throws a refusal. `target` is its path and query. */
export type Decide = (exchange: Exchange, target: string) => Promise<Route>;

const METRICS_PERIOD = 60_000;
const MAX_PIPELINED = 64;

/** Makes a server a proxy: what is malformed is refused here, and the rest is decided and then forwarded. */
export function serveAsProxy(server: Server, domain: ErrorDomain, peer: LocalPeer, decide: Decide): void {
  const refusals = new Refusals(domain, peer);
  const calls = new OpenCalls(refusals, peer.settings.idleSeconds);
  const refuse = (exchange: Exchange, error: unknown): void => calls.refuse(exchange, error);

  const onExchange = async (exchange: Exchange): Promise<void> => {
    const start = performance.now();
    try {
      const call = new Forwarding(exchange, await decide(exchange, targetOf(exchange)), refuse);
      if (!exchange.gone) {
        calls.add(call);
        call.start();
      }
    } catch (error) {
      refuse(exchange, error);
    }
    // What the Service takes is not ours to mend, so the latency ends here.
    peer.meter.request(performance.now() - start);
  };
  acceptHttp1(server, refusals, onExchange);
  acceptHttp2(server, onExchange);

  const report = setInterval(() => peer.meter.flush(), METRICS_PERIOD).unref();
  server.on("close", () => {
    clearInterval(report);
    calls.close();
    peer.meter.flush();
  });
}

function acceptHttp1(server: Server, refusals: Refusals, onExchange: (exchange: Exchange) => void): void {
  const connections = new WeakMap<object, { retireAt: number; waiting: number; response?: ServerResponse }>();
  const onRequest = (request: IncomingMessage, response: ServerResponse): void => {
    const now = Date.now();
    // Chance spreads the handshakes of connections that were made together.
    const connection = connections.get(request.socket) ?? {
      retireAt: now + MAX_CONNECTION_AGE * (1 - Math.random() / 2),
      waiting: 0,
    };
    if (!connection.response) connections.set(request.socket, connection);
    if (response.socket) {
      connection.response = response;
      if (!server.listening || now > connection.retireAt) response.shouldKeepAlive = false;
      onExchange(new Http1Exchange(request, response));
    } else if (++connection.waiting > MAX_PIPELINED) request.socket.destroy();
    else {
      // A pipelined request waits its turn, or one connection could open any number upstream.
      response.once("socket", () => {
        connection.waiting--;
        onRequest(request, response);
      });
    }
  };
  server.on("request", onRequest);
  // A client that asks first is spared its upload when the call is refused.
  server.on("checkContinue", onRequest);
  server.on("connect", (_request, socket) => refusals.answerAndClose(socket, noConnect()));
  server.on("clientError", (error, socket: Socket) => {
    const refusal = unreadable(codeOf(error));
    const response = connections.get(socket)?.response;
    const isAnswering = response?.headersSent && !response.writableFinished;
    if (refusal && socket.writable && !isAnswering) refusals.answerAndClose(socket, refusal);
    else socket.destroy();
  });
}

function targetOf({ method, url, headers }: Exchange): string {
  if (method === "CONNECT") throw noConnect();
  // Any other coding would be lost along with the header that names it.
  if (headers["transfer-encoding"] !== undefined && headers["transfer-encoding"].toLowerCase() !== "chunked") {
    throw new InvalidRequest("The only Transfer-Encoding that is supported is chunked.");
  }
  if (url.startsWith("/")) return url;
  // A client that has the Outway set as its HTTP proxy sends a whole URL. The Grant says where it goes, not the host.
  const rest = /^https?:\/\/[^/?]*(.*)$/is.exec(url)?.[1];
  if (rest === undefined) throw new InvalidRequest("The request's target must be a path.");
  return rest.startsWith("/") ? rest : `/${rest}`;
}

function noConnect(): FscError {
  return new FscError("ERROR_CODE_METHOD_UNSUPPORTED", "CONNECT is not supported.");
}

function unreadable(code: string | undefined): Refusal | undefined {
  if (code === "HPE_HEADER_OVERFLOW") {
    return new Refusal(431, "ERROR_CODE_TOO_LARGE", "The request's headers are larger than the limit of 32 KiB.");
  }
  if (code === "ERR_HTTP_REQUEST_TIMEOUT") {
    return new Refusal(408, "ERROR_CODE_TIMEOUT", "The request's headers did not arrive within 20 s.");
  }
  return code?.startsWith("HPE_") ? new InvalidRequest(`The request is not valid HTTP/1.1 (${code}).`) : undefined;
}
