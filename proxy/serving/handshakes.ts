import type { Socket } from "node:net";
import type { Server } from "node:tls";
import { describeRefusedHandshake } from "../../shared/platform/http/connection-failure.ts";
import { codeOf } from "../../shared/platform/input/refusal.ts";
import type { Log } from "../../shared/platform/telemetry/log.ts";
import type { Meter } from "../../shared/platform/telemetry/metrics.ts";
import { tcpSocketOf } from "../internals/tcp-socket.ts";
import { HandshakeQueue } from "./handshake-queue.ts";
import { LogBudget } from "./log-budget.ts";
import { PerParty } from "./per-party.ts";

/** How long a client gets to begin its handshake, and again to finish it. */
export const HANDSHAKE_TIMEOUT = 10_000;

const MAX_UNPROVEN = 1024;

/** Paces a server's handshakes, and reports those that fail. */
export function guardHandshakes<T extends Server>(server: T, peer: { log: Log; meter: Meter }): T {
  paceHandshakes(server);
  reportHandshakes(server, peer);
  return server;
}

/** Bounds the connections of clients that have yet to prove who they are, and takes their addresses in turn. */
export function paceHandshakes(server: Server): void {
  const [handshake] = server.listeners("connection") as ((socket: Socket) => void)[];
  const unproven = new PerParty<Socket>();
  const queue = new HandshakeQueue();
  const forget = (socket: Socket): void => unproven.delete(addressOf(socket), socket);

  server.removeAllListeners("connection").on("connection", (socket: Socket) => {
    const timer = setTimeout(() => socket.destroy(), HANDSHAKE_TIMEOUT).unref();
    const start = (): void => {
      clearTimeout(timer);
      if (!socket.destroyed) handshake?.call(server, socket);
    };
    socket.on("error", () => undefined);
    socket.once("close", () => {
      clearTimeout(timer);
      forget(socket);
      queue.delete(addressOf(socket), start);
    });
    // A port scan or a health check says nothing, and is no handshake.
    socket.once("readable", () => (socket.readableLength > 0 ? queue.add(addressOf(socket), start) : socket.destroy()));
    unproven.add(addressOf(socket), socket);
    const surplus = unproven.size > MAX_UNPROVEN ? unproven.surplus() : undefined;
    if (surplus) forget(surplus.destroy());
  });
  server.on("secureConnection", (socket) => forget(tcpSocketOf(socket)));
}

/** Logs and counts the handshakes that fail. A wrong chain is the commonest fault of a new Peer. */
function reportHandshakes(server: Server, { log, meter }: { log: Log; meter: Meter }): void {
  const budget = new LogBudget();
  server.on("tlsClientError", (error, socket) => {
    const address = addressOf(tcpSocketOf(socket));
    // Node hangs up on a chain that it does not trust, and reports no more than that.
    const code = String(socket.authorizationError ?? codeOf(error) ?? "unknown error");
    meter.add("RefusedHandshakes");
    if (!budget.allows(address)) return;
    log.warn("Refused a TLS handshake", { address, code, reason: describeRefusedHandshake(code) });
  });
}

/** Node keeps the address once it has been asked for, so it is still there when the socket has closed. */
function addressOf(socket: Socket): string {
  return socket.remoteAddress ?? "unknown";
}
