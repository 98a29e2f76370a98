import dns, { type LookupAddress } from "node:dns";
import { once } from "node:events";
import { isIP, type LookupFunction, type OnReadOpts, type Socket } from "node:net";
import { TLSSocket } from "node:tls";

/** Milliseconds of silence before TCP asks whether the other end is there. A load balancer drops a flow at 350 s. */
export const TCP_KEEP_ALIVE = 30_000;

export const CONNECT_TIMEOUT = 10_000;

export interface SocketOptions {
  ALPNProtocols?: string[];
  onread?: OnReadOpts;
}

const lookups = new Map<string, Promise<LookupAddress[]>>();

// The resolver runs on a few threads that all names share, so one name that hangs must not take more than one.
const lookup: LookupFunction = (host, options, done) => {
  const answer =
    lookups.get(host) ??
    new Promise<LookupAddress[]>((resolve, reject) =>
      dns.lookup(host, { ...options, all: true }, (error, all) => (error ? reject(error) : resolve(all))),
    ).finally(() => lookups.delete(host));
  lookups.set(host, answer);
  answer.then(
    (all) => (options.all ? done(null, all) : done(null, all[0]?.address ?? "", all[0]?.family)),
    (error) => done(error, ""),
  );
};

/** The options that tell `connect`, with or without TLS, which host and port to reach. */
export function connectOptions(
  host: string,
  port: number,
): { host: string; port: number; servername?: string; lookup: LookupFunction } {
  return { host, port, servername: isIP(host) ? undefined : host, lookup };
}

/** Waits for a new socket to connect, and to finish its handshake if it has one. */
export async function connected<T extends Socket>(socket: T): Promise<T> {
  socket.on("error", () => undefined);
  const timer = setTimeout(() => socket.destroy(timedOut()), CONNECT_TIMEOUT);
  await once(socket, socket instanceof TLSSocket ? "secureConnect" : "connect").finally(() => clearTimeout(timer));
  return socket.setNoDelay().setKeepAlive(true, TCP_KEEP_ALIVE);
}

export function timedOut(): Error {
  return new DOMException("Timed out", "TimeoutError");
}
