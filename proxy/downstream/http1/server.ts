import { createServer, ServerResponse } from "node:http";
import type { Socket } from "node:net";
import { FscError } from "../../../shared/fsc/errors.ts";
import { codeOf, Refusal } from "../../../shared/platform/input/refusal.ts";
import type { Refusals } from "../../call/refusals.ts";
import { serveWithoutListening, UnbufferedRequest } from "../../internals/http-server.ts";
import { MAX_FIELDS } from "../../message/headers.ts";
import type { Client } from "../../serving/clients.ts";
import { SERVER_OPTIONS } from "../../serving/listener.ts";
import type { Exchange } from "../exchange.ts";
import { ClientConnection, type Http1Context, notHttp, tooManyHeaders } from "./connection.ts";

export interface Http1Server {
  /** Serves a connection as HTTP/1.1. */
  accept(client: Client): void;
  close(): void;
}

export function noConnect(): FscError {
  return new FscError("ERROR_CODE_METHOD_UNSUPPORTED", "CONNECT is not supported.");
}

/** Node's HTTP server, for the connections that turn out not to be HTTP/2. `timing` replaces its time limits. */
export function createHttp1Server(
  refusals: Refusals,
  onExchange: (exchange: Exchange) => void,
  timing?: { headersTimeout: number; connectionsCheckingInterval: number },
): Http1Server {
  const context: Http1Context = { refusals, onExchange, pipelining: new Set() };
  const connections = new WeakMap<object, ClientConnection>();
  const server = createServer({
    ...SERVER_OPTIONS,
    ...timing,
    IncomingMessage: UnbufferedRequest,
    // A request without a body then emits no events, which a proxy does not need.
    optimizeEmptyRequests: true,
    // Node's own timeout sets and clears a timer for every request. `Clients` closes idle connections.
    keepAliveTimeout: 0,
    // The proxy checks this itself, so that the refusal has FSC's form.
    requireHostHeader: false,
  });
  // Node silently drops the headers past this count, so it has to be past our own limit.
  server.maxHeadersCount = MAX_FIELDS + 1;
  serveWithoutListening(server);

  // Whether the body is wanted is for the Service to say.
  for (const event of ["request", "checkContinue", "checkExpectation"]) {
    server.on(event, (request: UnbufferedRequest, response: ServerResponse) =>
      connections.get(request.socket)?.onRequest(request, response),
    );
  }
  server.on("upgrade", (request: UnbufferedRequest, socket, early) => {
    // Whatever follows a handshake stays unread until the Service has accepted it.
    socket.pause().unshift(early);
    connections.get(socket)?.onRequest(request, new ServerResponse(request), true);
  });
  server.on("connect", (_request, socket) => connections.get(socket.resume())?.refuse(noConnect()));
  server.on("clientError", (error, socket) => {
    const refusal = refusalFor(codeOf(error));
    if (refusal) connections.get(socket)?.refuse(refusal);
    else socket.destroy();
  });

  return {
    accept(client): void {
      const socket: Socket = client.socket;
      server.emit("connection", socket);
      connections.set(socket, new ClientConnection(client, context));
      socket.resume();
    },
    close: () => void server.close(),
  };
}

/** Undefined for an error of the socket, which nobody can be told of. */
function refusalFor(code: string | undefined): Refusal | undefined {
  if (code === "HPE_HEADER_OVERFLOW") return tooManyHeaders();
  if (code === "ERR_HTTP_REQUEST_TIMEOUT") {
    return new Refusal(408, "ERROR_CODE_TIMEOUT", "The request's headers did not arrive within 20 s.");
  }
  return code?.startsWith("HPE_") ? notHttp(code) : undefined;
}
