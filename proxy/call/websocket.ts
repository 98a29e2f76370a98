import type { Socket } from "node:net";
import { Refusal } from "../../shared/platform/input/refusal.ts";
import type { Exchange } from "../downstream/exchange.ts";
import { NOT_IN_RESPONSES, trailersOf } from "../message/headers.ts";
import { acceptsHandshake, CLOSE_CODES, UPGRADE_HEADERS } from "../message/websocket.ts";
import { Forwarding, type ForwardingOwner } from "./forward.ts";
import type { Route } from "./route.ts";
import { Tunnel, type TunnelOwner } from "./tunnel.ts";

/** A proxy's open WebSockets. They do not end by themselves, so a task that drains has to close them. */
export class WebSockets {
  readonly #tunnels = new Set<Tunnel>();
  #isDraining = false;

  add(tunnel: Tunnel): void {
    this.#tunnels.add(tunnel);
    if (this.#isDraining) this.drain();
  }

  delete(tunnel: Tunnel): void {
    this.#tunnels.delete(tunnel);
  }

  drain(): void {
    this.#isDraining = true;
    for (const tunnel of this.#tunnels) tunnel.close(CLOSE_CODES.goingAway, "The proxy is stopping. Connect again.");
    this.#tunnels.clear();
  }
}

/** Forwards a WebSocket's handshake as an ordinary call, which becomes a tunnel only if the server accepts it. */
export class WebSocketForwarding extends Forwarding implements TunnelOwner {
  readonly #exchange: Exchange;
  readonly #all: WebSockets;
  #tunnel: Tunnel | undefined;

  constructor(exchange: Exchange, route: Route, owner: ForwardingOwner, all: WebSockets) {
    const upgrading: Route = {
      ...route,
      headers: [...route.headers, ...UPGRADE_HEADERS],
      onUpgrade: (headers, socket) => this.#open(headers, socket),
      // Silence on an open WebSocket is no failure of the Service.
      explain: (failure) => (this.#tunnel ? idle() : route.explain(failure)),
    };
    super(exchange, upgrading, owner);
    this.#exchange = exchange;
    this.#all = all;
  }

  override get requestBytes(): number {
    return this.#tunnel?.client.bytes ?? 0;
  }

  override stop(refusal?: unknown): void {
    if (refusal === undefined) this.#tunnel?.destroy();
    else this.#tunnel?.close(...closeFor(refusal));
    super.stop(refusal);
  }

  override onClientHalfClose(): void {
    if (!this.#tunnel) super.onClientHalfClose();
  }

  override onClientClose(): void {
    if (!this.#tunnel) super.onClientClose();
  }

  onProgress(): void {
    this.progress++;
    this.isPaused = this.#tunnel?.client.isFull ?? false;
    this.replyBytes = this.#tunnel?.server.bytes ?? 0;
  }

  onClosed(): void {
    if (this.#tunnel) this.#all.delete(this.#tunnel);
    this.stop();
  }

  #open(received: string[], server: Socket): (bytes: Buffer) => void {
    const exchange = this.#exchange;
    if (exchange.gone || !exchange.socket.writable) throw new Error("The client has gone");
    if (!acceptsHandshake(exchange.rawHeaders, received)) throw new Error("The 101 does not accept this WebSocket");
    const headers = trailersOf(received, NOT_IN_RESPONSES);
    this.route.onResponse(101, headers);
    exchange.switchProtocols?.([...UPGRADE_HEADERS, ...headers]);
    this.status = 101;
    this.answeredAt = performance.now();
    this.progress++;
    const tunnel = new Tunnel(exchange.socket, server, this);
    this.#tunnel = tunnel;
    this.#all.add(tunnel);
    return (bytes) => tunnel.fromServer(bytes);
  }
}

function idle(): Refusal {
  return new Refusal(408, "ERROR_CODE_TIMEOUT", "Nothing has moved on this WebSocket for too long.");
}

/** The reason is only the error's code, because the Service is told too. */
function closeFor(error: unknown): [code: number, reason: string] {
  if (!(error instanceof Refusal)) return [CLOSE_CODES.internalError, ""];
  if (error.status >= 500) return [CLOSE_CODES.internalError, error.code];
  return [error.status === 408 ? CLOSE_CODES.goingAway : CLOSE_CODES.policyViolation, error.code];
}
