import { once } from "node:events";
import type { Server, ServerOptions } from "node:http";
import { type Socket, Server as SocketServer } from "node:net";
import { Server as TlsServer } from "node:tls";
import { TCP_KEEP_ALIVE } from "../../shared/platform/http/sockets.ts";
import { Conflict, codeOf } from "../../shared/platform/input/refusal.ts";
import { MAX_HEAD_BYTES } from "../message/headers.ts";
import { Clients, KEEP_ALIVE_SECONDS } from "./clients.ts";

export interface Endpoint {
  host: string;
  port: number;
}

/** Something that runs until it is closed. */
export interface Running {
  /** Stops accepting work, and gives the work in progress `grace` milliseconds to finish. */
  close(grace?: number): Promise<void>;
}

/** Milliseconds from a request's first byte to the end of its headers. */
export const HEADERS_TIMEOUT = 20_000;

export const SERVER_OPTIONS: ServerOptions = {
  maxHeaderSize: MAX_HEAD_BYTES,
  headersTimeout: HEADERS_TIMEOUT,
  // Bodies are streamed and may take any time, so a request has no overall timeout.
  requestTimeout: 0,
  keepAliveTimeout: KEEP_ALIVE_SECONDS * 1000,
  connectionsCheckingInterval: 2000,
};

const MAX_CLIENTS = 2000;

/** Binds a server, and throws a clear error if the port is in use. */
export async function bind(server: SocketServer, { host, port }: Endpoint): Promise<void> {
  server.listen({ host, port, backlog: 1024 });
  await once(server, "listening").catch((error: unknown) => {
    throw codeOf(error) === "EADDRINUSE" ? new Conflict(`Port ${port} on ${host} is in use.`) : error;
  });
}

/** The event with which a server hands over a connection that is ready for HTTP. */
export function connectionEvent(server: SocketServer): "secureConnection" | "connection" {
  return server instanceof TlsServer ? "secureConnection" : "connection";
}

/** Binds an HTTP server, and returns a way to drain it. */
export function listen(server: Server, endpoint: Endpoint): Promise<Running> {
  return listenWith(server, endpoint, clientsOf(server));
}

/** Like {@link listen}, for a server that itself tracks its connections and their calls in `clients`. */
export async function listenWith(server: SocketServer, endpoint: Endpoint, clients: Clients): Promise<Running> {
  const sockets = new Set<Socket>();
  server.on("connection", (socket) => {
    sockets.add(socket.setKeepAlive(true, TCP_KEEP_ALIVE));
    socket.once("close", () => sockets.delete(socket));
  });
  await bind(server, endpoint);
  return {
    async close(grace = 0): Promise<void> {
      clients.drain(grace);
      const deadline = setTimeout(() => {
        for (const socket of sockets) socket.destroy();
      }, grace);
      // The HTTP server's `close` destroys every connection that it considers idle, so `net.Server`'s runs first.
      await new Promise((resolve) => SocketServer.prototype.close.call(server, resolve));
      server.close();
      clearTimeout(deadline);
      clients.close();
    },
  };
}

/** Closes several things at once. */
export function together(...parts: Running[]): Running {
  return { close: async (grace) => void (await Promise.all(parts.map((part) => part.close(grace)))) };
}

function clientsOf(server: Server): Clients {
  const clients = new Clients(MAX_CLIENTS);
  server.on(connectionEvent(server), (socket: Socket) => clients.add(socket));
  server.prependListener("request", ({ socket }, response) => {
    const client = clients.of(socket);
    client?.begin();
    response.on("close", () => client?.finish());
    if (client?.isRetiring) response.setHeader("connection", "close");
  });
  return clients;
}
