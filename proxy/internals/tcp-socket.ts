import type { Socket } from "node:net";
import type { TLSSocket } from "node:tls";

/**
 * The TCP socket under a server's TLS socket, for which Node has no documented name. After a failed handshake the TLS
 * socket has lost its address, and only this one can still say whose handshake that was.
 */
export function tcpSocketOf(socket: TLSSocket): Socket {
  return (socket as TLSSocket & { _parent: Socket })._parent;
}
