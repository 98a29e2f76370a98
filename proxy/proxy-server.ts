import type { IncomingMessage, Server, ServerResponse } from "node:http";
import type { Socket } from "node:net";
import { type ErrorDomain, FscError } from "../shared/fsc/errors.ts";
import type { LocalPeer } from "../shared/fsc/local-peer.ts";
import { codeOf, InvalidRequest, Refusal } from "../shared/platform/refusal.ts";
import { Forwarding, type Route } from "./forward.ts";
import { Refusals } from "./refusals.ts";

/** Decides where a call goes, or throws a refusal. `target` is its path and query. */
export type Decide = (request: IncomingMessage, target: string) => Promise<Route>;

/** A load balancer moves only new connections, so none may live for long. */
const MAX_CONNECTION_AGE = 60_000;

const METRICS_PERIOD = 60_000;

/** Makes a server a proxy: what is malformed is refused here, and the rest is decided and then forwarded. */
export function serveAsProxy(server: Server, domain: ErrorDomain, peer: LocalPeer, decide: Decide): void {
  const refusals = new Refusals(domain, peer);
  const connections = new WeakMap<object, { since: number; response: ServerResponse }>();

  const onRequest = async (request: IncomingMessage, response: ServerResponse): Promise<void> => {
    const now = performance.now();
    const connection = connections.get(request.socket);
    if (connection) connection.response = response;
    else connections.set(request.socket, { since: now, response });
    if (!server.listening || now - (connection?.since ?? now) > MAX_CONNECTION_AGE) response.shouldKeepAlive = false;
    try {
      const route = await decide(request, targetOf(request));
      if (!response.destroyed)
        new Forwarding(request, response, route, (why) => refusals.answer(response, why)).start();
    } catch (error) {
      refusals.answer(response, error);
    }
    // What the Service takes is not ours to mend, so the latency ends here.
    peer.meter.request(performance.now() - now);
  };
  server.on("request", onRequest);
  // A client that asks first is spared its upload when the call is refused.
  server.on("checkContinue", onRequest);
  server.on("connect", (_request, socket) =>
    refusals.answerAndClose(socket, new FscError("ERROR_CODE_METHOD_UNSUPPORTED", "CONNECT is not supported.")),
  );
  server.on("clientError", (error, socket: Socket) => {
    const refusal = unreadable(codeOf(error));
    const response = connections.get(socket)?.response;
    const isAnswering = response?.headersSent && !response.writableFinished;
    if (refusal && socket.writable && !isAnswering) refusals.answerAndClose(socket, refusal);
    else socket.destroy();
  });

  const report = setInterval(() => peer.meter.flush(), METRICS_PERIOD).unref();
  server.on("close", () => {
    clearInterval(report);
    peer.meter.flush();
  });
}

function targetOf({ url = "", headers }: IncomingMessage): string {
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

function unreadable(code: string | undefined): Refusal | undefined {
  if (code === "HPE_HEADER_OVERFLOW") {
    return new Refusal(431, "ERROR_CODE_TOO_LARGE", "The request's headers are larger than the limit of 32 KiB.");
  }
  if (code === "ERR_HTTP_REQUEST_TIMEOUT") {
    return new Refusal(408, "ERROR_CODE_TIMEOUT", "The request's headers did not arrive within 20 s.");
  }
  return code?.startsWith("HPE_") ? new InvalidRequest(`The request is not valid HTTP/1.1 (${code}).`) : undefined;
}
