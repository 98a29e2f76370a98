import { connect, isIP, type Socket } from "node:net";
import { checkServerIdentity, connect as connectTls } from "node:tls";
import { outOfBasePath, underBasePath } from "../../shared/fsc/calls/base-path.ts";
import type { Admission } from "../../shared/fsc/calls/inway.ts";
import { assertAllowed, type Upstream } from "../../shared/fsc/calls/upstream.ts";
import { FscError } from "../../shared/fsc/errors.ts";
import { isFunction } from "../../shared/fsc/store/records.ts";
import { hostOf } from "../../shared/platform/group/address.ts";
import { describeFailure } from "../../shared/platform/http/connection-failure.ts";
import { connected, connectOptions, type SocketOptions } from "../../shared/platform/http/sockets.ts";
import { InvalidRequest } from "../../shared/platform/input/refusal.ts";
import { quote } from "../../shared/platform/input/text.ts";
import { headerValue, removeHeader } from "../message/headers.ts";
import { rewriteReferences } from "../message/references.ts";
import type { NextHop } from "../message/request-references.ts";
import type { Destination } from "../upstream/connection.ts";
import type { Fault, UpstreamFailure } from "../upstream/transport.ts";
import { restatePublicReferences } from "./public-references.ts";

const REDIRECTS = new Set([301, 302, 303, 307, 308]);

const OF_THE_BODY = ["length", "type", "encoding", "digest", "md5"]
  .map((name) => `content-${name}`)
  .concat("digest", "repr-digest", "etag", "trailer");

const WHAT_IT_DID: Record<Fault, string> = {
  unreachable: "cannot be reached",
  unsendable: "cannot be sent this request",
  refused: "turned the call away without processing it",
  closed: "closed the connection without an answer",
  lost: "stopped responding",
  broken: "broke off its reply",
  uninvoked: "cannot be invoked",
  failed: "failed",
  invalid: "sent a reply that is not valid HTTP",
  timeout: "did not answer in time",
};

export function destinationOf({ claims, upstream }: Admission): Destination {
  const { origin, revision, isHttp2 } = upstream;
  return {
    kind: "service",
    origin,
    host: hostFor(upstream),
    revision,
    party: claims.sub,
    isHttp2,
    connect: (options) => connectTo(upstream, options),
  };
}

/** The public host for `Host`, if any. AWS finds an API by its own host name, which the signature covers too. */
function hostFor({ service, publicAddress }: Upstream): string | undefined {
  return service.sigv4 ? undefined : publicAddress?.host;
}

/** A WebSocket needs an HTTP/1.1 connection of its own, on which the Inway signs nothing. */
export function assertTakesWebSockets({ claims, upstream: { service, isHttp2 } }: Admission): void {
  if (!isHttp2 && !isFunction(service) && !service.sigv4) return;
  throw new InvalidRequest(`The Service ${quote(claims.svc)} is offered in a way that cannot carry WebSockets.`);
}

/** What the Inway adds to a request: the token, who has called and for whom, and the Service's secrets. */
export function headersFor({ claims: { sub, act, pdi }, upstream }: Admission, authorization: string): string[] {
  const headers = ["Fsc-Authorization", authorization, "Peerway-Caller", asHeader(sub), ...upstream.secretHeaders];
  if (upstream.publicAddress) headers.push(...upstream.publicAddress.headers);
  if (act?.sub) headers.push("Peerway-On-Behalf-Of", asHeader(act.sub));
  if (pdi) headers.push("Peerway-Offered-For", asHeader(pdi));
  return headers;
}

// A Peer ID may be any text, so it is percent-encoded. Servers trim header values, which could make two IDs equal.
function asHeader(peerId: string): string {
  return peerId.replace(/[^\x21-\x24\x26-\x7e]+/g, encodeURIComponent);
}

/** A reference in a request may have any host, since an Outway of another make passes on the one that its client used. */
export function nextHopOf(upstream: Upstream, method: string): NextHop {
  const host = hostFor(upstream);
  return {
    // A WebDAV server refuses a `Destination` on another host than the one in `Host`.
    origin: host ? `${new URL(upstream.origin).protocol}//${host}` : upstream.origin,
    targetFor(target, _host, header): string {
      if (header === "Destination") assertAllowed(upstream, method, target);
      return underBasePath(upstream, target);
    },
  };
}

/** FSC has one error code for every failure of a Service, so the message says which failure it was. */
export function explain(admission: Admission, { fault, cause }: UpstreamFailure): FscError {
  return atFault(admission, WHAT_IT_DID[fault], cause === undefined ? fault : detailOf(cause));
}

/** Removes the Service's address and base path from a response's headers. Returns false to drop the body too. */
export function conceal(admission: Admission, target: string, status: number, headers: string[]): boolean {
  const { upstream } = admission;
  // AWS's own refusal names the Inway's role, and may quote its session token.
  const ofAws = upstream.service.sigv4 && status === 403 ? headerValue(headers, "x-amzn-errortype") : undefined;
  if (ofAws !== undefined) throw atFault(admission, "turned the Inway's signature down", quote(ofAws));
  if (upstream.publicAddress) restatePublicReferences(headers, upstream, upstream.publicAddress);
  const pathFor = (path: string): string | undefined => outOfBasePath(upstream, path, target);
  const location = rewriteReferences(headers, { origin: upstream.origin, address: upstream.address, target, pathFor });
  if (!location || !REDIRECTS.has(status)) return true;
  if (location === "out of reach") {
    throw atFault(
      admission,
      `answered ${status}, with a redirect to a place that it does not offer`,
      "outside its URL",
    );
  }
  // A redirect's body is only a note for people, and usually repeats the Service's address, so it is dropped.
  for (const name of OF_THE_BODY) removeHeader(headers, name);
  headers.push("Content-Length", "0");
  return false;
}

// The Service's address is private, so it goes in the cause, which is logged but not sent to the caller.
function atFault({ claims, upstream }: Admission, what: string, detail: string): FscError {
  return new FscError("ERROR_CODE_SERVICE_UNREACHABLE", `The Service ${quote(claims.svc)} ${what}.`, {
    cause: `${upstream.service.url}: ${detail}`,
  });
}

/** Why a Service failed, as a clause for its provider. */
export function detailOf(cause: unknown): string {
  return typeof cause === "string" ? cause : describeFailure(cause);
}

/** Connects to a Service. Without TLS there is no ALPN, so HTTP/2 is used with prior knowledge. */
export function connectTo({ address, origin, secureContext }: Upstream, options: SocketOptions): Promise<Socket> {
  const isTls = address.startsWith("https:");
  const where = { ...options, ...connectOptions(hostOf(address), Number(new URL(address).port || (isTls ? 443 : 80))) };
  if (!isTls) return connected(connect(where));
  const name = hostOf(origin);
  return connected(
    connectTls({
      ...where,
      secureContext,
      servername: isIP(name) ? undefined : name,
      checkServerIdentity: (_host, certificate) => checkServerIdentity(name, certificate),
    }),
  );
}
