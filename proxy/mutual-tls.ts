import { constants, X509Certificate } from "node:crypto";
import { createServer, type Server } from "node:https";
import type { DetailedPeerCertificate, SecureContextOptions, TLSSocket } from "node:tls";
import type { Group, TlsCredentials } from "../shared/platform/group.ts";
import { CertificateError, type Chain } from "../shared/platform/pki/certificate.ts";
import { SERVER_OPTIONS } from "./listener.ts";

/** TLS options of a server in the Group. There is no resumption, as a resumed session has no chain to check. */
export function serverTlsOptions(group: Group, credentials?: TlsCredentials): SecureContextOptions {
  return { ...group.tlsOptions(credentials), secureOptions: constants.SSL_OP_NO_TICKET };
}

/** A server that only members of the Group can connect to, once it has been given its own certificate. */
export function createMutualTlsServer(group: Group): Server {
  return createServer({
    ...SERVER_OPTIONS,
    ...serverTlsOptions(group),
    requestCert: true,
    rejectUnauthorized: true,
    handshakeTimeout: 10_000,
  });
}

/** The chain that the other end of a connection presented. */
export function chainOf(socket: TLSSocket): Chain {
  const chain: X509Certificate[] = [];
  const seen = new Set<DetailedPeerCertificate>();
  for (let link = socket.getPeerCertificate(true); link?.raw && !seen.has(link); link = link.issuerCertificate) {
    seen.add(link);
    chain.push(new X509Certificate(link.raw));
  }
  const [leaf, ...rest] = chain;
  if (!leaf) throw new CertificateError("there is none");
  return [leaf, ...rest];
}
