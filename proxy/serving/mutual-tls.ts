import { constants, randomBytes } from "node:crypto";
import type { Server, TlsOptions } from "node:tls";
import type { Group } from "../../shared/platform/group/group.ts";
import { HANDSHAKE_TIMEOUT } from "./handshakes.ts";

/** TLS options that turn session tickets off, for a server that does not resume sessions. */
export const NO_TICKETS = { secureOptions: constants.SSL_OP_NO_TICKET };

const TICKET_KEY_TIME = 3_600_000;

/** Options of a server that only members of the Group can connect to, once it has been given its own certificate. */
export function mutualTlsOptions(group: Group): TlsOptions {
  return { ...group.tlsOptions(), requestCert: true, rejectUnauthorized: true, handshakeTimeout: HANDSHAKE_TIMEOUT };
}

/** Rotates the session ticket keys each hour, which limits how long a stolen ticket or ticket key can be used. */
export function renewTicketKeys(server: Server): void {
  let renewedAt = Date.now();
  server.prependListener("connection", () => {
    if (Math.abs(Date.now() - renewedAt) < TICKET_KEY_TIME) return;
    renewedAt = Date.now();
    server.setTicketKeys(randomBytes(48));
  });
}
