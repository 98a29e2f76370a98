import type { Socket } from "node:net";
import type { TLSSocket } from "node:tls";

/**
 * The TCP socket under a server's TLS socket, for which Node has no documented name. After a failed handshake the TLS
 * socket has lost its address, and only this one can still say whose handshake that was.
 */
export function tcpSocketOf(socket: TLSSocket): Socket {
  return (socket as TLSSocket & { _parent: Socket })._parent;
}

/**
 * Whether a socket that has just emitted `end` was reset. Node may report a reset right behind data as a plain end.
 * A reset socket has lost its address, which it otherwise keeps until we have closed our side too.
 */
export function wasReset(socket: Socket): boolean {
  return !socket.writableEnded && socket.remoteAddress === undefined;
}

/** Whether a socket that is not being read has been reset. `remoteAddress` cannot tell, as Node keeps its first answer. */
export function isDisconnected(socket: Socket): boolean {
  const { _handle: handle } = socket as Socket & { _handle: { getpeername(address: object): number } | null };
  return handle?.getpeername({}) !== 0;
}
